"""Each family's formulas, and its predictions, against SciPy and plain integration."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import lagwise as lw

EFFORT = np.array(7.0)
# A family, and the same distribution in SciPy at some η.
KNOWN = [
    (lw.Poisson(), lambda eta: stats.poisson(7 * np.exp(eta))),
    (lw.NegativeBinomial(0.4), lambda eta: stats.nbinom(2.5, 1 / (1 + 2.8 * np.exp(eta)))),
    (lw.Binomial(), lambda eta: stats.binom(7, special.expit(eta))),
    (lw.Binomial("probit"), lambda eta: stats.binom(7, special.ndtr(eta))),
    (lw.Gamma(3.0), lambda eta: stats.gamma(3.0, scale=7 * np.exp(eta) / 3)),
]
FAMILIES = [family for family, _ in KNOWN] + [lw.Tweedie(1.4, 2.0)]
each_family = pytest.mark.parametrize("family", FAMILIES, ids=repr)


def predictive(family, centre, spread, signal=False):
    return family._predictive(np.array([centre]), np.array([spread]), EFFORT[None], signal)


@pytest.mark.parametrize(("family", "known"), KNOWN, ids=lambda x: type(x).__name__)
def test_formulas_are_scipys(family, known):
    y, eta = np.arange(1.0, 8.0), np.array([[-2.0], [0.3], [1.5]])
    theirs = known(eta)
    density = theirs.logpmf if family._whole else theirs.logpdf
    assert_allclose(family.log_density(y, eta, EFFORT), density(y), rtol=1e-10)
    assert_allclose(family.cdf(y, eta, EFFORT), theirs.cdf(y), rtol=1e-10)
    assert_allclose(family.moments(eta, EFFORT), theirs.stats(), rtol=1e-10)


@pytest.mark.parametrize("power", [1.05, 1.5, 1.9])
@pytest.mark.parametrize("dispersion", [0.01, 1.0, 20.0])
def test_tweedie_is_a_poisson_sum_of_gammas(power, dispersion):
    family, mean, k = lw.Tweedie(power, dispersion), 7.0, np.arange(1, 4000)[:, None]
    number = stats.poisson(mean ** (2 - power) / (dispersion * (2 - power)))
    scale = dispersion * (power - 1) * mean ** (power - 1)
    sums, y = stats.gamma(k * (2 - power) / (power - 1), scale=scale), np.array([6.0, 7.0, 8.5])
    density = (number.pmf(k) * sums.pdf(y)).sum(axis=0)
    assert_allclose(family.log_density(y, 0.0, EFFORT), np.log(density), atol=1e-8)
    chance = number.pmf(0) + (number.pmf(k) * sums.cdf(y)).sum(axis=0)
    assert_allclose(family.cdf(y, 0.0, EFFORT), chance, atol=1e-7)
    assert_allclose(family.log_density(np.zeros(1), 0.0, EFFORT), number.logpmf(0))


@each_family
def test_slopes_are_derivatives(family):
    y, eta, h = np.array([1.0, 4.0, 7.0]), np.array([[-3.0], [0.2], [2.5]]), 1e-5

    def at(eta):
        score, weight, _ = family.slopes(y, eta, EFFORT)
        return np.array(np.broadcast_arrays(family.kernel(y, eta, EFFORT), -score, weight))

    slopes = (at(eta + h) - at(eta - h)) / (2 * h)
    found = np.broadcast_arrays(*family.slopes(y, eta, EFFORT))
    assert_allclose(found, slopes, rtol=1e-6, atol=1e-8)


@each_family
def test_a_prediction_describes_draws(family):
    rng, found = np.random.default_rng(1), predictive(family, -0.8, 0.5)
    draws = family.draw(rng.normal(-0.8, 0.5**0.5, 200_000), EFFORT, rng)
    assert_allclose(np.ravel(found.moments), [draws.mean(), draws.var()], rtol=0.03)
    for y in (0.0, 2.0, 6.0):
        assert found.cdf(np.array(y)) == pytest.approx(np.mean(draws <= y), abs=0.004)
        assert found.cdf_under(np.array(y)) == pytest.approx(np.mean(draws < y), abs=0.004)
        score = np.abs(draws - y).mean() - np.abs(draws - np.roll(draws, 1)).mean() / 2
        assert found.crps(np.array(y)) == pytest.approx(score, rel=0.01)


@each_family
@pytest.mark.parametrize(("centre", "spread"), [(-2.0, 4.0), (0.5, 1e-4), (6.0, 1.0)])
def test_a_prediction_is_the_integral_over_the_field(family, centre, spread):
    found, eta = predictive(family, centre, spread), centre + spread**0.5 * np.linspace(-8, 8, 4001)
    normal = stats.norm.pdf(eta, centre, spread**0.5)
    for p in (0.02, 0.6, 0.99):
        y = found.quantile(p)
        chance = integrate.trapezoid(normal * family.cdf(y, eta, EFFORT), eta)
        assert found.cdf(y) == pytest.approx(chance, abs=3e-5)
        assert found.cdf_under(y) - 1e-8 <= p <= found.cdf(y) + 1e-8
        density = integrate.trapezoid(normal * np.exp(family.log_density(y, eta, EFFORT)), eta)
        assert found.log_density(y) == pytest.approx(np.log(density), abs=3e-4)


@pytest.mark.parametrize("centre", [-3.0, 1.0, 4.0])
def test_the_crps_of_a_count_is_its_sum(centre):
    found, k = predictive(lw.Poisson(), centre, 0.2), np.arange(4000.0)[:, None]
    chances = found.cdf(k)
    for y in (0.0, 20.0, 900.0):
        assert found.crps(np.array(y)) == pytest.approx(((chances - (y <= k)) ** 2).sum(), rel=1e-3)


def test_a_rate_is_lognormal():
    found, known = predictive(lw.Poisson(), 1.0, 4.0, signal=True), stats.lognorm(2.0, scale=np.e)
    assert_allclose(np.ravel(found.moments), known.stats(), rtol=1e-7)
    assert_allclose(found.quantile(0.9), known.ppf(0.9))
    assert_allclose(found.survival(np.array([-1.0, 0.0, 5.0])), known.sf([-1.0, 0.0, 5.0]))


@pytest.mark.parametrize("sill", [1, 20, 100, 2000])
def test_the_mean_chance_is_right_however_large_the_sill(sill):
    """Under the probit link it is Φ(μ / √(1 + σ²))."""
    data, family = lw.Data(100 * np.arange(6.0), [0, 1, 1, 0, 1, 1]), lw.Binomial("probit")
    found = lw.krige(data, lw.Exponential(sill, 1), [50.0], family=family, trend=0.37 * sill**0.5)
    score = found.latent.mean / np.sqrt(1 + found.latent.variance)
    assert_allclose(found.mean, stats.norm.cdf(score), rtol=1e-7)
