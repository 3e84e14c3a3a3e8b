"""Ranges and anisotropy that are left out."""

import numpy as np
import pytest

import lagwise as lw
from lagwise._descriptions.structures import unit_structures
from lagwise._estimation.multivariate.ranges import Ranges
from lagwise._estimation.multivariate.sills import Standardised
from multivariate.dense import EXACT, GRID, THREE, TWO, Dense, draw, truth

FREE = lw.Nugget() + lw.Spherical()
LARGE = np.indices((40, 40), dtype=float).reshape(2, -1).T.copy()


def test_the_gradient_by_finite_differences():
    values = draw(truth(THREE, 3), GRID, 0)[0]
    values[:30, 2] = np.nan
    variogram = lw.variogram(lw.Data(GRID, values), azimuths=[0, 60, 120], bins=5)
    structures = unit_structures(lw.Nugget() + lw.Anisotropic(lw.Exponential()) + lw.Gaussian())
    ranges, free = (
        Ranges(Standardised(variogram, np.ones(3)), structures),
        np.array([1, 30, 0.6, 4]),
    )
    groups = ranges._frozen(free, "gls")
    precisions = [g.multiples[:, None, None] * np.linalg.inv(g.weights.first) for g in groups]
    up, down = (
        np.array([ranges.evaluate(x, groups, precisions)[0] for x in free + step * np.eye(4)])
        for step in (1e-5, -1e-5)
    )
    gradient = ranges.evaluate(free, groups, precisions)[1]
    np.testing.assert_allclose(gradient, (up - down) / 2e-5, rtol=1e-5, atol=1e-7)


def test_no_other_range_fits_better():
    variogram = lw.variogram(lw.Data(GRID, draw(truth(TWO, 3), GRID, 1)[0]), **EXACT)
    fit = lw.fit_lmc(variogram, FREE, weights="pairs")
    tried = [lw.Nugget() + lw.Spherical(range=r) for r in np.linspace(1.5, 12, 43)]
    best = min(lw.fit_lmc(variogram, s, weights="pairs").objective for s in tried)
    assert 0.95 * best < fit.objective <= best


def test_gls_ends_at_a_fixed_point_in_any_units():
    values = draw(truth(), GRID, 2)[0]
    fit = lw.fit_lmc(lw.Data(GRID, values), FREE, **EXACT)
    found = fit.params["range"]
    near = [lw.Nugget() + lw.Spherical(range=found * x) for x in (0.999, 1, 1.001)]
    below, at, above = (lw.fit_lmc(fit.variogram, s, weights=fit.model).objective for s in near)
    assert fit.converged
    assert at < min(below, above)
    assert at == pytest.approx(Dense(fit).criterion()(fit.sills)[0], rel=1e-6)
    other = lw.fit_lmc(
        lw.Data(1e6 * GRID, values * [1e-6, 1e4]), FREE, bins="exact", max_distance=6e6
    )
    assert other.params["range"] == pytest.approx(1e6 * found, rel=1e-5)
    np.testing.assert_allclose(other.correlations, fit.correlations, atol=1e-5)


def test_anisotropy_is_recovered():
    model = truth(lw.Nugget() + lw.Anisotropic(lw.Spherical(range=5), 60, 0.4), 3)
    data = lw.Data(LARGE, lw.simulate(model, LARGE, seed=0))
    structures = lw.Nugget() + lw.Anisotropic(lw.Spherical())
    fit = lw.fit_lmc(data, structures, bins=7, max_distance=7)
    for name, value in {"range": 5, "azimuth": 60, "ratio": 0.4}.items():
        assert abs(fit.params[name] - value) < 3 * fit.params_stderr[name] < 0.4 * value


def test_two_ranges_come_out_in_order():
    model = truth(lw.Nugget() + lw.Spherical(range=3) + lw.Spherical(range=9), 3)
    data = lw.Data(LARGE, lw.simulate(model, LARGE, seed=1))
    fit = lw.fit_lmc(data, FREE + lw.Spherical(), weights="pairs/distance2", bins=20)
    assert fit.params == pytest.approx({"range_1": 3, "range_2": 9}, rel=0.3)


def test_a_pure_trend_has_no_sill():
    values = GRID @ [[1, 2], [1, -1]] + 0.1 * draw(truth(), GRID, 3)[0]
    with pytest.warns(lw.FitWarning, match="No sill was found"):
        lw.fit_lmc(lw.Data(GRID, values), FREE, weights="pairs", **EXACT)
    assert lw.fit_lmc(lw.Data(GRID, values), TWO, trend="linear", **EXACT).sills.max() < 0.02
