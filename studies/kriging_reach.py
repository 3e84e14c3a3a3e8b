"""How far kriging's default neighbourhood should reach across a gap, from training data alone.

Square blocks of each data set are hidden, a model is fitted to the rest, and the blocks are
predicted with each reach. --data names a folder with heaton_satellite_train.csv and
us_precip_anomalies.csv. Without it there is only a simulated field.
"""

import warnings
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import numpy as np
from _study import LEVELS, options, print_table, scores

import lagwise as lw
from lagwise._inference.prediction import local_kriging

REACHES = [1.0, 1.05, 1.25, 1.5, 2.0, 3.0, np.inf]
BLOCKS = [16, 8]  # across the data
MODELS = [lw.Nugget() + lw.Exponential(), lw.Nugget() + lw.Exponential() + lw.Exponential()]


def data_sets(folder: Path | None, n: int, seed: int) -> Iterator[tuple[str, np.ndarray]]:
    xy = np.random.default_rng(seed).random((n, 2))
    truth = lw.Nugget(0.05) + lw.Exponential(1, 0.1)
    yield "simulated", np.column_stack([xy, lw.simulate(truth, xy, seed=seed)])
    if folder is not None:
        for name in ("heaton_satellite_train", "us_precip_anomalies"):
            yield name, np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1)[:, :3]


def crps(table: np.ndarray, across: int, targets: int, rng: np.random.Generator) -> np.ndarray:
    """For each model and reach, at some of the rows in a fifth of the blocks."""
    xy, values = table[:, :2], table[:, 2]
    cells = (xy - xy.min(axis=0)) // (np.ptp(xy[:, 0]) / across)
    block = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
    hidden = (rng.permutation(block.max() + 1) % 5 == 0)[block]
    scored, found = rng.permutation(np.flatnonzero(hidden))[:targets], []
    for model in MODELS:
        fit = lw.fit(lw.Data(xy[~hidden], values[~hidden]), model, lw.Vecchia(10))
        for reach in REACHES:
            with patch.object(local_kriging, "REACH", reach):
                own = fit.predict(xy[scored])
                found.append(scores(values[scored], own.mean, own.quantile(LEVELS))[0])
    return np.reshape(found, (len(MODELS), -1))


def main() -> None:
    given = options(__doc__)
    warnings.simplefilter("ignore", lw.FitWarning)
    n, splits, targets = (4000, 1, 50) if given.quick else (20_000, 4, 1000)
    rng, rows = np.random.default_rng(given.seed), []
    for name, table in data_sets(None if given.quick else given.data, n, given.seed):
        for across in BLOCKS:
            mean = np.mean([crps(table, across, targets, rng) for _ in range(splits)], axis=(0, 1))
            rows.append([name, across, *(100 * (mean / mean[0] - 1))])
    rows.append(["mean", "", *np.mean([row[2:] for row in rows], axis=0)])
    header = ["data", "blocks across", *map(str, REACHES)]
    print_table("CRPS by reach, in % above that of the nearest cells alone", header, rows)


if __name__ == "__main__":
    main()
