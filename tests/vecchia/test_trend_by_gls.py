import numpy as np
import pytest

import lagwise as lw
from lagwise._base.geometry import Sites
from lagwise._descriptions.models.layout import Layout
from lagwise._gaussian import gls

MODEL = lw.Nugget(0.1) + lw.Exponential(1, 20)
POWER = lw.Nugget(0.1) + lw.Power(0.05, 1)
RNG = np.random.default_rng(0)
SITES, DRIFT, ERRORS = 500 + 100 * RNG.random((500, 2)), RNG.normal(size=500), RNG.random(500) / 9
VALUES = 3 + 0.05 * SITES[:, 0] - 2 * DRIFT + lw.simulate(MODEL, SITES, seed=0)
DATA = lw.Data(SITES, VALUES, covariates=DRIFT, error_variance=ERRORS)


def by_numpy(model):
    """Any constant added to the covariance changes only the variance of the constant."""
    sill = 1.1 if model is MODEL else 100
    matrix = sill - model.variogram(SITES[:, None] - SITES) + np.diag(ERRORS)
    design = np.c_[np.ones(500), SITES, DRIFT]
    weighted = np.linalg.solve(matrix, design)
    covariance = np.linalg.inv(design.T @ weighted)
    return covariance @ weighted.T @ VALUES, covariance.diagonal() ** 0.5


@pytest.mark.parametrize("model", [MODEL, POWER])
@pytest.mark.parametrize("dense", [True, False])
def test_coefficients_are_those_of_a_dense_solve(model, dense, monkeypatch):
    monkeypatch.setattr(gls, "DENSE_ROWS", 500 if dense else 0)
    fit, (estimates, errors) = lw.fit(DATA, model, trend="linear"), by_numpy(model)
    known = slice(model is POWER, None)
    assert np.all((np.abs(fit.coefficients - estimates) / errors)[known] < (1e-8 if dense else 0.1))
    np.testing.assert_allclose(
        fit.coefficients_stderr[known], errors[known], 1e-8 if dense else 0.03
    )
    assert np.isinf(fit.coefficients_stderr[0]) == (model is POWER)


@pytest.mark.parametrize("dense", [True, False])
def test_contrasts_give_the_slopes_beside_an_unknown_constant(dense, monkeypatch):
    monkeypatch.setattr(gls, "DENSE_ROWS", 500 if dense else 0)
    given = (Layout.of(MODEL, 2), Sites(SITES), np.c_[SITES, DRIFT], VALUES, ERRORS)
    found, (estimates, errors) = gls.gls(*given, contrasts=True), by_numpy(MODEL)
    assert np.all(np.abs(found.estimates - estimates[1:]) < errors[1:] * (1e-8 if dense else 0.1))


def test_a_known_mean_has_no_coefficients():
    assert lw.fit(lw.Data(SITES, VALUES), MODEL, trend=30).coefficients.shape == (0,)


@pytest.mark.parametrize("rows", [500, 0])
def test_a_jitter_is_reported(rows, monkeypatch):
    monkeypatch.setattr(gls, "DENSE_ROWS", rows)
    fit = lw.fit(lw.Data(SITES, VALUES), lw.Gaussian(1, 100))
    with pytest.warns(lw.FitWarning, match="jitter"):
        assert np.isfinite(fit.coefficients).all()
