import numpy as np
import pytest

import lagwise as lw

MODEL = lw.Nugget(0.2) + lw.Exponential(1, 0.3)
RNG = np.random.default_rng(0)
SITES, TARGETS = RNG.random((40, 2)), 1.4 * RNG.random((6, 2))
VALUES = 7 + 3 * SITES[:, 0] + lw.simulate(MODEL, SITES, seed=1)
DATA = lw.Data(SITES, VALUES)
SIZE = 8000


def assert_moments(fields, mean, variance):
    assert np.all(np.abs(fields.mean(axis=0) - mean) < 4 * np.sqrt(variance / SIZE))
    np.testing.assert_allclose(fields.var(axis=0), variance, rtol=4 * np.sqrt(2 / SIZE))


def test_mean_and_covariance_are_those_of_a_dense_solve():
    errors = np.linspace(0, 1, 40)
    data, both = lw.Data(SITES, VALUES, error_variance=errors), np.vstack([SITES, TARGETS])
    matrix = MODEL.covariance(both[:, None] - both)
    weights = np.linalg.solve(matrix[:40, :40] + np.diag(errors), matrix[:40, 40:])
    wanted = matrix[40:, 40:] - matrix[40:, :40] @ weights
    fields = lw.simulate(MODEL, TARGETS, given=data, trend=8, size=SIZE, seed=0)
    assert_moments(fields, 8 + (VALUES - 8) @ weights, wanted.diagonal())
    np.testing.assert_allclose(np.cov(fields.T), wanted, atol=0.06)


@pytest.mark.parametrize("model", [MODEL, lw.Nugget(0.1) + lw.Power(1, 1.3)])
@pytest.mark.parametrize("options", [{}, {"trend": "linear"}, {"neighbors": 6}])
def test_moments_are_those_of_kriging(model, options):
    kriged = lw.krige(DATA, model, TARGETS, **options)
    fields = lw.simulate(model, TARGETS, given=DATA, size=SIZE, seed=0, **options)
    assert_moments(fields, kriged.mean, kriged.variance)


def test_in_space_and_time_with_a_covariate():
    model = lw.Nugget(0.1) + lw.Gneiting(1, 0.4, 2, 0.8, 0.5, 0.5)
    data = lw.Data(SITES, VALUES, time=np.arange(40) % 5, covariates=SITES[:, 0] ** 2)
    where = {"time": 4.5, "covariates": TARGETS[:, 0] ** 2}
    kriged = lw.krige(data, model, TARGETS, **where)
    fields = lw.simulate(model, TARGETS, given=data, size=SIZE, seed=0, **where)
    assert_moments(fields, kriged.mean, kriged.variance)


def test_two_variables_with_gaps():
    sills = [np.diag([0.1, 0.3]), [[1, 2], [2, 4]]]
    model = lw.Coregionalization(lw.Nugget() + lw.Spherical(range=0.6), sills)
    values = lw.simulate(model, SITES, seed=2)
    values[::2, 1] = np.nan
    data = lw.Data(SITES, values)
    kriged = lw.krige(data, model, TARGETS)
    fields = lw.simulate(model, TARGETS, given=data, size=SIZE, seed=0)
    assert_moments(fields, kriged.mean, kriged.variance)
    filled = lw.simulate(model, SITES, given=data, seed=0)
    np.testing.assert_allclose(filled[~np.isnan(values)], values[~np.isnan(values)], atol=1e-9)


@pytest.mark.parametrize("n", [40, 3500])
def test_fields_pass_through_the_data(n):
    sites = np.random.default_rng(1).random((n, 2))
    values = lw.simulate(MODEL, sites, seed=0)
    coords = np.vstack([TARGETS, sites[:30]])
    fields = lw.simulate(MODEL, coords, given=lw.Data(sites, values), size=3, seed=1)
    np.testing.assert_allclose(fields[:, 6:], np.tile(values[:30], (3, 1)), atol=1e-9)
    assert np.ptp(fields[:, :6], axis=0).min() > 0


def test_repeats_without_a_nugget_are_named():
    data = lw.Data(np.vstack([SITES, SITES[3]]), np.r_[VALUES, 0])
    with pytest.raises(lw.DataError, match="rows 3 and 40"):
        lw.simulate(lw.Exponential(1, 0.3), TARGETS, given=data)


def test_a_fit_simulates_around_its_trend():
    data = lw.Data(SITES, VALUES, error_variance=0.5)
    fit = lw.fit(data, MODEL, trend="linear")
    constant, *slopes = fit.coefficients
    assert_moments(fit.simulate(size=SIZE, seed=0), constant + SITES @ slopes, 1.7)
    assert_moments(fit.simulate(TARGETS, size=SIZE, seed=0), constant + TARGETS @ slopes, 1.2)
    kriged = fit.predict(TARGETS)
    fields = fit.simulate(TARGETS, given=data, size=SIZE, seed=0)
    assert_moments(fields, kriged.mean, kriged.variance)


def test_a_fit_simulates_with_another_trend():
    data = lw.Data(SITES, VALUES)
    fit = lw.fit(data, MODEL, trend="linear")
    for options in ({"trend": 3}, {"trend": 3, "given": data}):
        expected = lw.simulate(MODEL, TARGETS, seed=0, **options)
        np.testing.assert_array_equal(fit.simulate(TARGETS, seed=0, **options), expected)
