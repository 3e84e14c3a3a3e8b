"""Three large real data sets, from raw arrays to scored predictions, with no starting values.

--data names a folder with heaton_satellite_train.csv, heaton_satellite_test.csv, jason3.csv and
us_precip_anomalies.csv. Without it, the satellite analysis runs on a small simulated field.
"""

import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from _study import LEVELS, options, print_table, scores

import lagwise as lw


def timed(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    began = time.perf_counter()
    return function(*arguments, **keywords), time.perf_counter() - began


def estimates(fit: lw.Fit, errors: bool = False) -> str:
    spread = {name: f" ± {error:.2g}" for name, error in (fit.stderr if errors else {}).items()}
    return ", ".join(f"{name} {fit.params[name]:.3g}{spread.get(name, '')}" for name in fit.free)


def satellite(train: np.ndarray, test: np.ndarray, seed: int) -> None:
    """Only the places of the test cells are seen before they are scored."""
    data, places, truth = lw.Data(train[:, :2], train[:, 2], lonlat=True), test[:, :2], test[:, 2]
    found, choosing = timed(lw.auto, data, targets=places, seed=seed)
    prediction, kriging = timed(found.predict, places)
    _, averaging = timed(lambda: prediction.mean)
    print(f"\n{found.summary()}")
    model = lw.Nugget() + lw.Anisotropic(lw.Matern() + lw.Exponential())
    plain, took = timed(lambda: lw.fit(data, model, trend="linear").predict(places))
    entrants = [("lw.auto", prediction, choosing + kriging + averaging), ("lw.fit", plain, took)]
    rows = [
        [name, np.abs(truth - x.mean).mean(), *scores(truth, x.mean, x.quantile(LEVELS)), seconds]
        for name, x, seconds in entrants
    ]
    header = ["", "MAE", "CRPS", "RMSE", "Coverage", "Seconds in all"]
    print_table("Satellite: test cells", header, rows)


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
        satellite(field[:500], field[500:], given.seed)
        return
    paths = [given.data / f"heaton_satellite_{part}.csv" for part in ("train", "test")]
    train, test = (np.loadtxt(path, delimiter=",", skiprows=1) for path in paths)
    satellite(train, test, given.seed)
    header = ["Data", "Model", "Method", "Seconds", "Estimates", "RMSE", "Coverage", "Notes"]
    print_table("On the globe, scored by leave-one-out", header, global_fits(given.data))


if __name__ == "__main__":
    main()
