"""Three large real data sets, from raw arrays to scored predictions, with no starting values.

--data names a folder with heaton_satellite_train.csv, heaton_satellite_test.csv, jason3.csv and
us_precip_anomalies.csv. Without it, the satellite analysis runs on a small simulated field.
"""

import time
import warnings
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from _study import options, print_table
from scipy.stats import norm

import lagwise as lw

# The satellite case is analysed with each list of families. The first is the quicker.
FAMILIES = [[lw.Exponential()], [lw.Exponential(), lw.Matern()]]
COUNTS = [25, 50, 100, 200]  # of neighbours; the models are compared with the second
SCORES = ["MAE", "RMSE", "CRPS", "Coverage"]


def timed(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    began = time.perf_counter()
    return function(*arguments, **keywords), time.perf_counter() - began


def scores(prediction: lw.Prediction, truth: np.ndarray) -> list[float]:
    missed = truth - prediction.mean
    z = missed / prediction.std
    crps = prediction.std * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5)
    covered = np.abs(z) <= norm.ppf(0.975)
    return [np.abs(missed).mean(), np.sqrt(np.mean(missed**2)), crps.mean(), covered.mean()]


def estimates(fit: lw.Fit, errors: bool = False) -> str:
    spread = {name: f" ± {error:.2g}" for name, error in (fit.stderr if errors else {}).items()}
    return ", ".join(f"{name} {fit.params[name]:.3g}{spread.get(name, '')}" for name in fit.free)


def candidates(families: list[lw.Model]) -> list[lw.Model]:
    """A nugget with one or two structures of a family, isotropic or not."""
    structures = [*families, *map(lw.Anisotropic, families)]
    return [lw.Nugget() + x for x in structures] + [lw.Nugget() + x + x for x in structures]


def best(label: str, trials: dict[str, list[float]]) -> int:
    """Print the scores, and return the place of the least CRPS."""
    rows = ([f"`{name}`", *trial] for name, trial in trials.items())
    print_table("Satellite: hidden blocks of training cells", [label, *SCORES], rows)
    return int(np.argmin([trial[SCORES.index("CRPS")] for trial in trials.values()]))


def choose(train: np.ndarray, models: list[lw.Model], seed: int) -> tuple[lw.Model, int]:
    """A model and a count of neighbours. The test cells lie under clouds, so blocks are hidden."""
    xy, values, rng = train[:, :2], train[:, 2], np.random.default_rng(seed)
    side = np.ptp(xy[:, 0]) / 16
    block = np.unique((xy - xy.min(axis=0)) // side, axis=0, return_inverse=True)[1]
    hidden = (rng.random(block.max() + 1) < 0.2)[block.ravel()]
    scored = rng.permutation(np.flatnonzero(hidden))[:4000]
    shown = lw.Data(xy[~hidden], values[~hidden])

    def trial(fit: lw.Fit, count: int) -> list[float]:
        return scores(fit.predict(xy[scored], neighbors=count), values[scored])

    fits = [lw.fit(shown, model) for model in models]
    k = best("Model", {str(m): trial(f, COUNTS[1]) for m, f in zip(models, fits, strict=True)})
    j = best("Neighbours", {f"neighbors={count}": trial(fits[k], count) for count in COUNTS})
    return models[k], COUNTS[j]


def satellite(train: np.ndarray, test: np.ndarray, models: list[lw.Model], seed: int) -> None:
    (model, count), choosing = timed(choose, train, models, seed)

    def rows(method: lw.Pairwise | lw.Vecchia) -> Iterator[list[object]]:
        fit, fitting = timed(lw.fit, lw.Data(train[:, :2], train[:, 2]), model, method)
        for neighbors in (count, None):
            prediction, kriging = timed(fit.predict, test[:, :2], neighbors=neighbors)
            labels = [f"`{method}`", neighbors or "default"]
            found = [*scores(prediction, test[:, 2]), f"{choosing + fitting + kriging:.1f}"]
            yield [*labels, *found, estimates(fit) if neighbors else ""]

    print_table(
        f"Satellite: test cells, `{model}`, chosen in {choosing:.1f} s",
        ["Method", "Neighbours", *SCORES, "Seconds in all", "Estimates"],
        chain(rows(lw.Pairwise()), rows(lw.Vecchia())),
    )


def global_fits(folder: Path) -> Iterator[list[object]]:
    winds = lw.read(
        folder / "jason3.csv", coords=["lon", "lat"], value="windspeed", time="time", lonlat=True
    )
    rain = lw.read(
        folder / "us_precip_anomalies.csv", coords=["lon", "lat"], value="anomaly", lonlat=True
    )
    for name, data, model in [
        ("Jason-3", winds, lw.Nugget() + lw.Metric(lw.Matern())),
        ("precipitation", rain, lw.Nugget() + lw.Exponential()),
    ]:
        for method in (lw.Pairwise(), lw.Vecchia()):
            fit, took = timed(lw.fit, data, model, method)
            check = fit.cross_validate()
            found = [check.rmse, check.coverage, " ".join(fit.notes)]
            yield [name, f"`{model}`", f"`{method}`", f"{took:.2g}", estimates(fit, True), *found]


def main() -> None:
    given = options(__doc__)
    warnings.simplefilter("ignore", lw.FitWarning)
    if given.data is None or given.quick:
        xy = np.random.default_rng(given.seed).random((700, 2))
        field = np.column_stack([xy, lw.simulate(lw.Exponential(1, 0.1), xy, seed=given.seed)])
        print("\nA simulated field stands in for the satellite data.")
        satellite(field[:500], field[500:], candidates(FAMILIES[0]), given.seed)
        return
    paths = [given.data / f"heaton_satellite_{part}.csv" for part in ("train", "test")]
    train, test = (np.loadtxt(path, delimiter=",", skiprows=1) for path in paths)
    for families in FAMILIES:
        satellite(train, test, candidates(families), given.seed)
    header = ["Data", "Model", "Method", "Seconds", "Estimates", "RMSE", "Coverage", "Notes"]
    print_table("On the globe, scored by leave-one-out", header, global_fits(given.data))


if __name__ == "__main__":
    main()
