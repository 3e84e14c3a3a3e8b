"""Fits against nlme, and against the formulas and examples of Mardia (1980)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lagwise as lw
from likelihood import by_hand

# From nlme_reference.R, with R 4.2.2 and nlme 3.1.162: nugget, sill, range, log-likelihood, AIC.
NLME = [
    (lw.ML, lw.Exponential, [0.04524633, 0.14326116, 169.79904, -74.92046627, 159.84093254]),
    (lw.ML, lw.Spherical, [0.06424574, 0.12192086, 417.93423, -74.10407411, 158.20814822]),
    (lw.ML, lw.Gaussian, [0.08541405, 0.09930524, 217.45945, -72.83013375, 159.66026750]),
    (lw.REML, lw.Exponential, [0.04871166, 0.14902581, 192.51417, -77.17210614, 164.34421228]),
    (lw.REML, lw.Spherical, [0.06415582, 0.12729050, 429.23951, -76.64206990, 163.28413980]),
    (lw.REML, lw.Gaussian, [0.08821040, 0.10983772, 236.87060, -92.01190639, 198.02381278]),
]


@pytest.mark.parametrize(("method", "shape", "expected"), NLME)
def test_nlme(method, shape, expected):
    trend = "linear" if shape is lw.Gaussian else "constant"
    fit = lw.fit(by_hand.meuse(), lw.Nugget() + shape(), method(), trend=trend)
    assert_allclose(list(fit.params.values()), expected[:3], rtol=2e-5)
    assert_allclose([fit.loglik, fit.aic], expected[3:], atol=1e-7, rtol=0)
    assert fit.converged
    assert fit.objective == -2 * fit.loglik


def test_nlme_coefficients():
    ml, reml = (
        lw.fit(by_hand.meuse(), lw.Nugget() + lw.Exponential(), method)
        for method in (lw.ML(), lw.REML())
    )
    assert_allclose(ml.coefficients, [6.98481064, -2.56872615], rtol=1e-6)
    assert_allclose(reml.coefficients, [6.98543067, -2.56716353], rtol=1e-6)
    assert_allclose(reml.coefficients_stderr, [0.12484537, 0.23486117], rtol=1e-5)


def in_mardias_terms(nugget, sill, covariance):
    """The total sill σ², the nugget's share ε², and their covariance."""
    total = nugget + sill
    jacobian = np.array([[1, 1], [sill / total**2, -nugget / total**2]])
    return total, nugget / total, jacobian @ covariance @ jacobian.T


def test_the_asymptotic_covariance_and_the_likelihood_equations():
    """(2.8), (2.5) and (2.6)."""
    n = 90
    data = by_hand.field(lw.Nugget(0.3) + lw.Spherical(1, 0.5), by_hand.scattered(n), 2)
    fit = lw.fit(data, lw.Nugget() + lw.Spherical(range=0.5), lw.ML(), trend=0)
    total, share, found = in_mardias_terms(
        fit.params["nugget"], fit.params["sill"], fit.cov_params()
    )
    inverse = np.linalg.inv(by_hand.covariance(data, lw.Spherical(1, 0.5)))
    gamma, vectors = np.linalg.eigh(np.eye(n) - inverse)
    ratios = gamma / (1 - share * gamma)
    first, second = ratios.sum(), ratios @ ratios
    printed = np.array([[second, first / total], [first / total, n / total**2]])
    assert share > 0.05
    assert_allclose(found, 2 * total**2 / (n * second - first**2) * printed, rtol=1e-8)
    terms = (data.values @ vectors) ** 2 * (1 - gamma) / (1 - share * gamma)
    assert total == pytest.approx(terms.mean(), rel=1e-5)
    assert total * first == pytest.approx(terms @ ratios, rel=1e-5)


@pytest.mark.parametrize("gamma", [0.3, 0.7])
def test_the_markov_example(gamma):
    """With no nugget, the variances after (2.12) are the limits for a long chain."""
    n, sill = 400, 2.0
    data = lw.Data(np.arange(n)[:, None], np.random.default_rng(0).standard_normal(n))
    model = lw.Nugget() + lw.Exponential(range=-1 / np.log(gamma))
    criterion = lw.ML().criterion(by_hand.problem_of(data, model, 0))
    covariance = 2 * np.linalg.inv(criterion.information(np.array([0.0, sill])))
    left = 1 - gamma**2
    limit = [
        [2 * sill**2 * (1 + 2 * gamma**2), -2 * sill * left],
        [-2 * sill * left, left**2 / gamma**2],
    ]
    assert_allclose(n * in_mardias_terms(0.0, sill, covariance)[2], limit, rtol=3 / n)


def test_the_unbiased_estimators_are_mardias_for_a_known_mean():
    data = by_hand.field(lw.Nugget(0.3) + lw.Exponential(1, 0.2), by_hand.scattered(60), 3)
    found = lw.unbiased_sills(data, lw.Exponential(range=0.2) + lw.Nugget(), trend=0)
    z = data.values
    d = np.eye(60) - np.linalg.inv(by_hand.covariance(data, lw.Exponential(1, 0.2)))
    assert found.nugget == pytest.approx(z @ d @ z / d.trace())
    assert found.total_sill == pytest.approx(z @ z / 60)
    c = by_hand.covariance(data, lw.Nugget(found.nugget) + lw.Exponential(found.sill, 0.2))
    assert found.stderr["nugget"] ** 2 == pytest.approx(
        2 * np.trace(d @ c @ d @ c) / d.trace() ** 2
    )
    assert found.stderr["total_sill"] ** 2 == pytest.approx(2 * np.trace(c @ c) / 60**2)
    assert "total_sill" in found.summary()
    assert found.to_frame().loc["sill", "estimate"] == found.sill


def test_the_unbiased_estimators_stay_so_under_a_trend():
    """The mean of a quadratic form is its sum over the columns of a root of the covariance."""
    xy = by_hand.scattered(15)
    truth = lw.Nugget(0.3) + lw.Exponential(2, 0.4)
    root = np.linalg.cholesky(by_hand.covariance(lw.Data(xy, xy[:, 0]), truth))
    model = lw.Nugget() + lw.Exponential(range=0.4)
    each = [lw.unbiased_sills(lw.Data(xy, z + 5 * xy[:, 0]), model, trend="linear") for z in root.T]
    assert_allclose(np.sum([(found.nugget, found.sill) for found in each], axis=0), [0.3, 2])
