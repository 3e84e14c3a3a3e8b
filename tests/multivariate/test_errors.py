"""Standard errors, correlations and principal components."""

import numpy as np
import pytest

import lagwise as lw
from multivariate.dense import EXACT, GRID, TWO, Dense, draw, truth

SITES = 8 * np.random.default_rng(1).random((60, 2))


@pytest.mark.parametrize("weights", ["pairs", "gls"])
@pytest.mark.parametrize("errors", [None, 0.05])
def test_the_dense_sandwich_with_variables_at_different_sites(weights, errors):
    values = draw(truth(TWO, 3), SITES, 0)[0] * [1, 3, 0.5]
    values[:15, 1] = values[10:22, 2] = np.nan
    fit = lw.fit_lmc(lw.Data(SITES, values, error_variance=errors), TWO, weights=weights, bins=5)
    np.testing.assert_allclose(fit.cov_params(), Dense(fit).sandwich().reshape(12, 12), atol=1e-6)


def test_errors_match_the_spread_of_estimates():
    model = lw.Coregionalization(TWO, [[[0.6, -0.2], [-0.2, 0.6]], [[0.4, 0.1], [0.1, 0.4]]])
    grid = np.indices((30, 30), dtype=float).reshape(2, -1).T.copy()
    fields = lw.simulate(model, grid, size=300, seed=0)
    fits = [lw.fit_lmc(lw.Data(grid, z), TWO, bins="exact", max_distance=4) for z in fields]
    for name, expected in [("sills", "stderr"), ("correlations", "correlations_stderr")]:
        spread = np.std([getattr(fit, name) for fit in fits], axis=0)
        typical = np.mean([getattr(fit, expected) for fit in fits[:20]], axis=0)
        np.testing.assert_allclose(spread, typical, rtol=0.15, atol=1e-12)
    np.testing.assert_allclose(np.mean([fit.sills for fit in fits], axis=0), model.sills, atol=0.02)


def test_errors_of_correlations_by_finite_differences():
    fit = lw.fit_lmc(lw.Data(GRID, draw(truth(), GRID, 1)[0] * [2, 0.1]), TWO, **EXACT)
    for s, (a, b, c) in enumerate(fit.sills[:, [0, 0, 1], [0, 1, 1]]):
        moved = np.array([a, b, c]) + 1e-8 * np.eye(3)
        slopes = (moved[:, 1] / np.sqrt(moved[:, 0] * moved[:, 2]) - b / np.sqrt(a * c)) / 1e-8
        variance = slopes @ fit.cov_params()[3 * s : 3 * s + 3, 3 * s : 3 * s + 3] @ slopes
        assert fit.correlations_stderr[s, 0, 1] ** 2 == pytest.approx(variance, rel=1e-4)


def test_one_very_noisy_row_is_nearly_left_out():
    values, errors = draw(truth(), GRID, 2)[0], np.zeros((144, 2))
    without = lw.fit_lmc(lw.Data(GRID[1:], values[1:]), TWO, **EXACT)
    values[0], errors[0] = [900, -1200], 1e6
    fit = lw.fit_lmc(lw.Data(GRID, values, error_variance=errors), TWO, **EXACT)
    np.testing.assert_allclose(fit.sills, without.sills, atol=1e-3)
    np.testing.assert_allclose(fit.stderr, without.stderr, atol=1e-3)


def test_principal_components():
    values = draw(truth(TWO, 3), GRID, 3)[0]
    plain, fit = (lw.fit_lmc(lw.Data(GRID, values * u), TWO, **EXACT) for u in (1, [1, 10, 100]))
    raw, standard = fit.principal_components(standardize=False), fit.principal_components()
    np.testing.assert_allclose(raw.loadings @ raw.loadings.swapaxes(1, 2), fit.sills, atol=1e-7)
    np.testing.assert_allclose(standard.loadings, plain.principal_components().loadings, atol=1e-6)
    assert (np.diff(standard.shares) <= 0).all()
    assert standard.shares.sum(axis=1) == pytest.approx(1)
    assert "Spherical(range=3.5)" in standard.summary()
