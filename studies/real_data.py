"""Three large real data sets, from raw arrays to scored predictions, with no starting values.

--data names a folder with heaton_satellite_train.csv, heaton_satellite_test.csv, jason3.csv and
us_precip_anomalies.csv. Without it, the satellite analysis runs on a small simulated field.
"""

import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from _study import options, print_table
from scipy.stats import norm

import lagwise as lw

NUGGET, EXPONENTIAL = lw.Nugget(), lw.Exponential()
TURNED = lw.Anisotropic(EXPONENTIAL)
CANDIDATES = [
    NUGGET + EXPONENTIAL,
    NUGGET + TURNED,
    NUGGET + lw.Anisotropic(lw.Matern()),
    NUGGET + TURNED + EXPONENTIAL,
]
SCORES = ["MAE", "RMSE", "CRPS", "coverage"]


def scores(prediction: lw.Prediction, truth: np.ndarray) -> list[float]:
    missed = truth - prediction.mean
    z = missed / prediction.std
    crps = prediction.std * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5)
    covered = np.abs(z) <= norm.ppf(0.975)
    return [np.abs(missed).mean(), np.sqrt(np.mean(missed**2)), crps.mean(), covered.mean()]


def estimates(fit: lw.Fit, errors: bool = False) -> str:
    spread = {name: f" ± {error:.2g}" for name, error in (fit.stderr if errors else {}).items()}
    return ", ".join(f"{name} {fit.params[name]:.3g}{spread.get(name, '')}" for name in fit.free)


def satellite(train: np.ndarray, test: np.ndarray, seed: int) -> None:
    """The test cells lie under clouds, so hidden blocks of training cells choose the model."""
    began, rng = time.perf_counter(), np.random.default_rng(seed)
    xy, values = train[:, :2], train[:, 2]
    side = np.ptp(xy[:, 0]) / 16
    block = np.unique((xy - xy.min(axis=0)) // side, axis=0, return_inverse=True)[1]
    hidden = (rng.random(block.max() + 1) < 0.2)[block.ravel()]
    scored = rng.permutation(np.flatnonzero(hidden))[:4000]
    shown = lw.Data(xy[~hidden], values[~hidden])
    trials = [scores(lw.fit(shown, m).predict(xy[scored]), values[scored]) for m in CANDIDATES]
    chosen = CANDIDATES[int(np.argmin([trial[SCORES.index("CRPS")] for trial in trials]))]
    choosing = time.perf_counter() - began
    table = [[f"`{model}`", *trial] for model, trial in zip(CANDIDATES, trials, strict=True)]
    print_table(f"Satellite: hidden training blocks ({choosing:.1f} s)", ["model", *SCORES], table)

    def final(method: lw.Pairwise | lw.Vecchia) -> list[object]:
        began = time.perf_counter()
        fit = lw.fit(lw.Data(xy, values), chosen, method)
        found = scores(fit.predict(test[:, :2]), test[:, 2])
        return [
            f"`{method}`",
            *found,
            f"{choosing + time.perf_counter() - began:.1f}",
            estimates(fit),
        ]

    header = ["method", *SCORES, "seconds in all", "estimates"]
    print_table(
        f"Satellite: test cells, `{chosen}`", header, map(final, [lw.Pairwise(), lw.Vecchia()])
    )


def global_fits(folder: Path) -> Iterator[list[object]]:
    winds = lw.read(
        folder / "jason3.csv", coords=["lon", "lat"], value="windspeed", time="time", lonlat=True
    )
    rain = lw.read(
        folder / "us_precip_anomalies.csv", coords=["lon", "lat"], value="anomaly", lonlat=True
    )
    for name, data, model in [
        ("Jason-3", winds, NUGGET + lw.Metric(lw.Matern())),
        ("precipitation", rain, NUGGET + EXPONENTIAL),
    ]:
        for method in (lw.Pairwise(), lw.Vecchia()):
            began = time.perf_counter()
            fit = lw.fit(data, model, method)
            took, check = time.perf_counter() - began, fit.cross_validate()
            found = [check.rmse, check.coverage, " ".join(fit.notes)]
            yield [name, f"`{model}`", f"`{method}`", f"{took:.2g}", estimates(fit, True), *found]


def main() -> None:
    given = options(__doc__)
    warnings.simplefilter("ignore", lw.FitWarning)
    if given.data is None or given.quick:
        xy = np.random.default_rng(given.seed).random((700, 2))
        field = np.column_stack([xy, lw.simulate(lw.Exponential(1, 0.1), xy, seed=given.seed)])
        print("\nA simulated field stands in for the satellite data.")
        return satellite(field[:500], field[500:], given.seed)
    paths = [given.data / f"heaton_satellite_{part}.csv" for part in ("train", "test")]
    satellite(*(np.loadtxt(path, delimiter=",", skiprows=1) for path in paths), given.seed)
    header = ["data", "model", "method", "seconds", "estimates", "RMSE", "coverage", "notes"]
    return print_table("On the globe, scored by leave-one-out", header, global_fits(given.data))


if __name__ == "__main__":
    main()
