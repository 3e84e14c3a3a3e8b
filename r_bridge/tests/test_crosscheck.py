"""Right results pass, altered ones fail, and what R cannot do is said."""

from dataclasses import replace

import numpy as np
import pytest

import lagwise as lw
from lagwise_r import crosscheck
from lagwise_r._checks import rivals
from lagwise_r._suite import meuse, nested, wind

pytestmark = pytest.mark.filterwarnings("ignore::lagwise.FitWarning")

RNG = np.random.default_rng(1)
KNOWN = lw.Nugget(0.2) + lw.Exponential(1, 2)
TURNED = lw.Nugget(0.2) + lw.Anisotropic(lw.Exponential(1, 3), 60, 0.4)
FREE = lw.Nugget() + lw.Exponential()
XY, TARGETS = 10 * RNG.random((70, 2)), 10 * RNG.random((5, 2))
Z = np.linalg.cholesky(KNOWN.covariance(XY[:, None] - XY)) @ RNG.normal(size=(70, 3))
DATA = lw.Data(XY, Z[:, 0])
NOISY = lw.Data(XY, Z[:, 0], error_variance=0.2 * RNG.random(70))
REPEATED = lw.Data(np.vstack([XY[:60], XY[:10]]), Z[:, 0])
SOLID = lw.Data(10 * RNG.random((70, 3)), Z[:, 0])
GLOBE = lw.Data(XY / 100, Z[:, 0], lonlat=True)
GRID = lw.Data.from_grid(Z[:, 0].reshape(7, 10))
TWO = lw.Data(XY, Z[:, :2] @ [[1, 30], [0, 40]])
PATCHY = lw.Data(XY, np.where(RNG.random((70, 2)) < 0.15, np.nan, TWO.values))
STRUCTURES = lw.Nugget() + lw.Spherical(range=4)
JOINT = lw.Coregionalization(STRUCTURES, [[[0.2, 2], [2, 500]], [[1, 25], [25, 2000]]])
WIND = wind(10)
IN_TIME = lw.Separable(lw.Nugget(0.05) + lw.Exponential(0.5, 500), lw.Exponential(1, 2))
LATER = {"coords": [[0, 10], [40, -30]], "time": [7.5, 2]}
AT_SITES = np.vstack([TARGETS, XY[[3, 30]]])

CASES = {
    "variogram": lambda: lw.variogram(DATA, trend="quadratic"),
    "robust": lambda: lw.variogram(DATA, bins=[1, 2, 4], estimator="cressie"),
    "replicates": lambda: lw.variogram(REPEATED, azimuths=[10, 280], tolerance=30),
    "ties": lambda: lw.variogram(GRID, bins="exact", azimuths=[0, 90], tolerance=45),
    "3D": lambda: lw.variogram(SOLID, azimuths=[0, 90]),
    "line": lambda: lw.variogram(lw.Data(XY[:, :1], Z[:, 0])),
    "lon/lat": lambda: lw.variogram(GLOBE),
    "cross": lambda: lw.variogram(PATCHY),
    "network": lambda: lw.variogram(WIND, time_lags=[0, 2]),
    "pairwise": lambda: lw.fit(DATA, FREE),
    "marginal": lambda: lw.fit(NOISY, FREE, lw.Pairwise(3, kind="marginal"), trend="linear"),
    "conditional": lambda: lw.fit(REPEATED, FREE, lw.Pairwise(neighbors=4, kind="conditional")),
    "turned": lambda: lw.fit(DATA, lw.Nugget(0.2) + lw.Anisotropic(lw.Exponential(1))),
    "tilted": lambda: lw.fit(SOLID, lw.Anisotropic(KNOWN, 30, 0.5, -20, 25, 0.3)),
    "pooled": lambda: lw.fit([lw.Data(XY, z) for z in Z.T], FREE),
    "row nugget": lambda: lw.fit(WIND, lw.Nugget() + IN_TIME),
    "Gneiting": lambda: lw.fit(WIND, lw.Nugget(0.02) + lw.Gneiting(None, None, 1.5, 0.8, 0.4, 0.6)),
    "advected": lambda: lw.fit(WIND, lw.Nugget(0.02) + lw.Advected(IN_TIME, velocity_y=40)),
    "ML": lambda: lw.fit(DATA, lw.Nugget() + lw.Matern(smoothness=1.5), lw.ML(), trend="linear"),
    "known mean": lambda: lw.fit(NOISY, FREE, lw.ML(), trend=0.1),
    "REML": lambda: lw.fit(DATA, FREE, lw.REML(), trend="linear"),
    "power": lambda: lw.fit(DATA, lw.Nugget() + lw.Power(), lw.REML()),
    "bounded": lambda: lw.fit(DATA, FREE, lw.REML(), bounds={"range": (5, 9)}),
    "Vecchia": lambda: lw.fit(
        DATA, lw.Nugget() + lw.Anisotropic(JOINT.marginal(0), 9), lw.Vecchia(5)
    ),
    "MIVQ": lambda: lw.fit(DATA, lw.Nugget() + lw.Exponential(range=2), lw.MIVQ(KNOWN)),
    "blocks": lambda: lw.fit(WIND, lw.Nugget() + IN_TIME, lw.TimeBlocks(3)),
    **{
        weights: lambda weights=weights: lw.fit(DATA, FREE, lw.LeastSquares(weights, bins=8))
        for weights in ("equal", "cressie", "cressie-direct", "gls")
    },
    "sectors": lambda: lw.fit(REPEATED, TURNED, lw.LeastSquares(azimuths=[0, 60, 120])),
    "ordinary": lambda: lw.krige(DATA, TURNED, AT_SITES),
    "simple": lambda: lw.krige(DATA, KNOWN, TARGETS, trend=0.3, neighbors=8),
    "universal": lambda: lw.krige(DATA, KNOWN, TARGETS, trend="quadratic"),
    "signal": lambda: lw.krige(DATA, KNOWN, AT_SITES, signal=True),
    "block": lambda: lw.krige(DATA, KNOWN, TARGETS, block=[1, 2], block_points=4),
    "finer block": lambda: lw.krige(DATA, KNOWN, TARGETS, block=[1, 2]),
    "offsets": lambda: lw.krige(DATA, KNOWN, TARGETS, block=[[0, 0.5], [0.25, -0.5]]),
    "noisy": lambda: lw.krige(NOISY, KNOWN, AT_SITES, trend="linear"),
    "repeated": lambda: lw.krige(REPEATED, lw.Nugget(0.2) + lw.Power(1, 1), AT_SITES),
    "krigeST": lambda: lw.krige(WIND, IN_TIME, **LATER),
    "downwind": lambda: lw.krige(
        WIND, lw.Advected(lw.Gneiting(1, 500, 1, 1, 0.5, 1), 90, -30), **LATER
    ),
    "cokriging": lambda: lw.krige(PATCHY, JOINT, TARGETS, trend="linear"),
    "folds": lambda: lw.cross_validate(DATA, KNOWN, folds=4, neighbors=10),
    "noisy folds": lambda: lw.cross_validate(NOISY, KNOWN, folds=4),
    "sites": lambda: lw.cross_validate(WIND, IN_TIME, folds="sites"),
    "co-validation": lambda: lw.cross_validate(PATCHY, JOINT, folds=3),
    "lmc": lambda: lw.fit_lmc(TWO, STRUCTURES, weights="pairs", bins=8),
    "lmc by gls": lambda: lw.fit_lmc(PATCHY, STRUCTURES, bins=8),
    "lmc range": lambda: lw.fit_lmc(TWO, FREE, weights="cressie", bins=8),
    **{method: lambda method=method: nested(method) for method in ("reml", "ems", "mspd")},
}


@pytest.mark.parametrize("name", CASES)
def test_a_right_result_passes(name):
    report = crosscheck(CASES[name]())
    assert report.passed, str(report)
    assert all(row.package and row.version for row in report.rows)


@pytest.mark.parametrize(
    ("name", "field"),
    [
        ("variogram", "gamma"),
        ("variogram", "distance"),
        ("variogram", "count"),
        ("cross", "gamma"),
        ("network", "gamma"),
        ("lmc", "sills"),
        ("reml", "components"),
        ("reml", "mean"),
        ("mspd", "components"),
    ],
)
def test_one_altered_number_fails(name, field):
    result = CASES[name]()
    altered = np.array(getattr(result, field), dtype=float)
    altered.flat[-1] *= 1.005
    report = crosscheck(replace(result, **{field: altered[()]}))
    assert report.failed
    assert not report.passed


@pytest.mark.parametrize("name", ["ordinary", "cokriging", "finer block", "folds"])
@pytest.mark.parametrize("field", ["centre", "spread"])
def test_one_altered_prediction_fails(name, field):
    result = CASES[name]()
    altered = getattr(result._law, field).copy()
    altered.flat[0] *= 1.005
    assert crosscheck(replace(result, _law=replace(result._law, **{field: altered}))).failed


@pytest.mark.parametrize("name", ["pairwise", "REML", "equal", "MIVQ"])
def test_one_altered_estimate_fails(name):
    fit = CASES[name]()
    nugget, structure = fit.model.parts
    altered = nugget + replace(structure, sill=1.01 * structure.sill)
    assert crosscheck(replace(fit, model=altered)).failed


def test_a_poor_optimum_fails_though_its_objective_is_right():
    fit, poor = CASES["REML"](), lw.fit(DATA, KNOWN, lw.REML(), trend="linear")
    optimum = replace(fit._optimum, objective=poor.objective, loglik=poor.loglik)
    rows = {
        row.quantity: row for row in crosscheck(replace(fit, model=KNOWN, optimum=optimum)).rows
    }
    assert rows["objective"].passed
    assert rows["criterion at each optimum"].verdict == "R'S IS BETTER"
    assert rows["range"].package == "nlme"
    assert not rows["range"].passed


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: lw.fit(DATA, lw.Cauchy(decay=1.5)), "no model for Cauchy"),
        (lambda: lw.variogram(NOISY), "error variances"),
        (lambda: lw.krige(DATA, KNOWN, TARGETS, structure=1), "one structure"),
        (lambda: lw.fit(NOISY, FREE, lw.LeastSquares()), "error variances"),
    ],
)
def test_what_is_not_checked_does_not_pass(make, cause):
    report = crosscheck(make())
    assert not report.passed
    assert not report.failed
    assert cause in report.unchecked[0].reason
    assert "NOT FULLY CHECKED" in str(report)
    assert not report.to_frame().passed.all()


def test_an_optimum_beyond_our_search_is_noted():
    report = crosscheck(lw.fit(meuse(), FREE, lw.REML()))
    assert report.passed, str(report)
    assert any(note.startswith("nlme took") for note in report.notes)


def test_a_failure_in_r_is_not_checked(monkeypatch):
    monkeypatch.setattr(rivals, "to_nlme", lambda model: {"correlation": "corNone"})
    report = crosscheck(CASES["REML"]())
    assert not report.passed
    assert not report.failed
    assert "corNone" in report.unchecked[0].reason


def test_only_results_are_checked():
    with pytest.raises(TypeError, match="not Data"):
        crosscheck(DATA)
