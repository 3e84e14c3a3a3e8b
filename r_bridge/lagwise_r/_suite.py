"""The standard suite: one result of each kind, on the example data."""

from collections.abc import Callable
from typing import Any

import numpy as np

import lagwise as lw

SPHERICAL = lw.Nugget(0.05) + lw.Spherical(0.59, 900)


def meuse(drift: bool = False) -> lw.Data:
    """Log zinc, perhaps with the root of the distance to the river as a covariate."""
    table = lw.datasets.meuse()
    covariates = {"root of dist": np.sqrt(table["dist"])} if drift else None
    places = np.column_stack([table["x"], table["y"]])
    return lw.Data(places, np.log(table["zinc"]), covariates=covariates)


def measured(metal: str, every: int = 1) -> lw.Data:
    """A metal by the Meuse, in whole mg/kg."""
    table = lw.datasets.meuse()
    return lw.Data(np.column_stack([table["x"], table["y"]])[::every], table[metal][::every])


def grid() -> Any:
    table = lw.datasets.meuse_grid()
    return np.column_stack([table["x"], table["y"]])[::10]


def jura() -> lw.Data:
    return lw.Data.from_frame(lw.datasets.jura(), coords=["Xloc", "Yloc"], value=["Cd", "Ni", "Zn"])


def wind(days: int = 30) -> lw.Data:
    residuals = lw.datasets.irish_wind_residuals()
    return lw.Data.from_network(residuals.sites, residuals.values[:days])


def nested(method: str = "reml") -> lw.NestedFit:
    """Log nickel in the Jura, in squares of 1 km and of 250 m."""
    table = lw.datasets.jura()
    levels = [table["Xloc"] // side * 1000 + table["Yloc"] // side for side in (1, 0.25)]
    return lw.fit_nested(np.log(table["Ni"]), levels, method=method)


def _lmc() -> lw.CoregionalizationFit:
    structures = lw.Nugget() + lw.Spherical(range=0.2) + lw.Spherical(range=1.3)
    return lw.fit_lmc(jura(), structures, weights="pairs/distance2")


def _in_time(method: Any) -> lw.Fit:
    return lw.fit(wind(), lw.Separable(lw.Nugget() + lw.Exponential(), lw.Exponential()), method)


def _with_drift(method: Any) -> lw.Fit:
    return lw.fit(meuse(drift=True), lw.Nugget() + lw.Exponential(), method)


CASES: dict[str, Callable[[], Any]] = {
    "Meuse, variogram": lambda: lw.variogram(meuse(), azimuths=[0, 45, 90, 135]),
    "Meuse, Pairwise": lambda: lw.fit(meuse(), lw.Nugget() + lw.Exponential()),
    "Meuse, ML": lambda: _with_drift(lw.ML()),
    "Meuse, REML": lambda: _with_drift(lw.REML()),
    "Meuse, Vecchia": lambda: _with_drift(lw.Vecchia(10)),
    "Meuse, MIVQ": lambda: _with_drift(lw.MIVQ()),
    "Meuse, LeastSquares": lambda: lw.fit(meuse(), lw.Nugget() + lw.Spherical(), lw.LeastSquares()),
    "Meuse, kriging": lambda: lw.krige(meuse(), SPHERICAL, grid()),
    "Meuse, cross-validation": lambda: lw.cross_validate(meuse(), SPHERICAL),
    "Meuse, Box-Cox": lambda: lw.fit(
        measured("zinc"), lw.Exponential(), lw.ML(), transform="boxcox"
    ),
    "Meuse, lognormal": lambda: lw.krige(measured("zinc"), SPHERICAL, grid(), transform="log"),
    "Meuse, Poisson": lambda: lw.fit(
        measured("copper", 2), lw.Exponential(), lw.ML(), family="poisson"
    ),
    "Jura, fit_lmc": _lmc,
    "Jura, cokriging": lambda: _lmc().predict([[2.5, 3.0], [4.0, 1.7], [1.2, 2.1]]),
    "Jura, fit_nested": nested,
    "Wind, variogram": lambda: lw.variogram(wind(), time_lags=range(3)),
    "Wind, Pairwise": lambda: _in_time(lw.Pairwise(max_time=2)),
    "Wind, TimeBlocks": lambda: _in_time(lw.TimeBlocks(2)),
}
