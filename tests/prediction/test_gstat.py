"""Agreement with gstat, whose values gstat_reference.R recorded."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lagwise as lw

LINES = Path(__file__).with_name("gstat_reference.txt").read_text().splitlines()[1:]
GSTAT = {name: np.array(numbers, dtype=float) for name, *numbers in map(str.split, LINES)}

MEUSE, GRID = lw.datasets.meuse(), lw.datasets.meuse_grid()
XY, ZINC = np.column_stack([MEUSE["x"], MEUSE["y"]]), np.log(MEUSE["zinc"])
TARGETS = np.column_stack(
    [np.r_[GRID[k][[0, 699, 1499, 2299, 3102]], MEUSE[k][9]] for k in ("x", "y", "dist")]
)
SPHERICAL = lw.Nugget(0.05) + lw.Spherical(0.59, 900)
POWER = lw.Nugget(0.05) + lw.Power(0.002, 0.8)


def check(name, *ours, tolerance=1e-10):
    flat = np.concatenate([np.ravel(part, order="F") for part in ours])
    assert_allclose(flat, GSTAT[name], rtol=1e-8, atol=tolerance)


@pytest.mark.parametrize(
    ("name", "model", "options"),
    [
        ("ordinary", SPHERICAL, {}),
        ("simple", SPHERICAL, {"trend": 5.9}),
        ("linear", SPHERICAL, {"trend": "linear"}),
        ("local", SPHERICAL, {"neighbors": 12}),
        ("local_simple", SPHERICAL, {"neighbors": 12, "trend": 5.9}),
        ("power", POWER, {}),
        ("local_power", POWER, {"neighbors": 12}),
        ("anisotropic", lw.Nugget(0.05) + lw.Anisotropic(lw.Exponential(0.6, 400), 40, 0.5), {}),
        ("signal", SPHERICAL, {"signal": True}),
        ("offsets", SPHERICAL, {"block": [[-30, 0], [30, 5], [0, 40], [10, -45]]}),
    ],
)
def test_krige(name, model, options):
    result = lw.krige(lw.Data(XY, ZINC), model, TARGETS[:, :2], **options)
    check(name, result.mean, result.variance)


@pytest.mark.parametrize(("name", "neighbors"), [("block", None), ("local_block", 12)])
def test_blocks(name, neighbors):
    data = lw.Data(XY, ZINC)
    result = lw.krige(data, SPHERICAL, TARGETS[:, :2], block=(200, 100), neighbors=neighbors)
    check(name, result.mean, result.variance, tolerance=1e-8)


def test_external_drift():
    data = lw.Data(XY, ZINC, covariates=MEUSE["dist"] ** 0.5)
    result = lw.krige(data, SPHERICAL, TARGETS[:, :2], covariates=TARGETS[:, 2] ** 0.5)
    check("drift", result.mean, result.variance)


@pytest.mark.parametrize(
    ("name", "covariates", "options"),
    [
        ("cv", None, {}),
        ("cv_drift", MEUSE["dist"] ** 0.5, {}),
        ("cv_local", None, {"neighbors": 12}),
        ("cv_folds", None, {"folds": np.arange(155) % 5}),
    ],
)
def test_cross_validation(name, covariates, options):
    cv = lw.cross_validate(lw.Data(XY, ZINC, covariates=covariates), SPHERICAL, **options)
    check(name, cv.residuals[:5], cv.variance[:5], cv.mean_z, cv.rms_z, cv.rmse)


SPACE, TIME = lw.Nugget(0.1) + lw.Exponential(0.9, 800), lw.Exponential(1, 2)
JOINT = lw.Nugget(0.1) + lw.Spherical(0.5, 2000)


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("separable", lw.Separable(lw.Nugget(0.2) + lw.Exponential(1.8, 800), TIME)),
        ("product_sum", lw.ProductSum(SPACE, TIME, 0.7)),
        ("metric", lw.Metric(JOINT, 500)),
        ("sum_metric", lw.SumMetric(SPACE, TIME, JOINT, 500)),
    ],
)
def test_space_and_time(name, model):
    data = lw.Data.from_network(XY[:144:13], np.sin(np.arange(1, 61) ** 2).reshape(5, 12))
    result = lw.krige(data, model, np.tile(TARGETS[:3, :2], (2, 1)), time=np.repeat([1.5, 5], 3))
    check(name, result.mean, result.variance)


JURA = lw.datasets.jura()
SITES = np.column_stack([JURA["Xloc"], JURA["Yloc"]])[:80]
METALS = np.column_stack([JURA["Cd"], JURA["Ni"]])[:80]
LMC = lw.Coregionalization(
    lw.Nugget() + lw.Spherical(range=1.2), [[[0.3, 0.6], [0.6, 11]], [[0.5, 3.4], [3.4, 65]]]
)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("co_ordinary", {}),
        ("co_simple", {"trend": [1.3, 20]}),
        ("co_linear", {"trend": "linear"}),
        ("co_local", {"neighbors": 10}),
    ],
)
def test_cokriging(name, options):
    metals = METALS.copy()
    metals[1::2, 0] = np.nan
    places = [[2.5, 3], [4, 1.7], [1.2, 2.1], *SITES[:2]]
    result = lw.krige(lw.Data(SITES, metals), LMC, places, **options)
    check(name, result.mean, result.variance)


@pytest.mark.parametrize(("name", "folds"), [("co_cv_rows", None), ("co_cv_values", "values")])
def test_cross_validation_of_cokriging(name, folds):
    cv = lw.cross_validate(lw.Data(SITES, METALS), LMC, folds=folds)
    check(name, cv.residuals[:5, 0], cv.variance[:5, 0])
