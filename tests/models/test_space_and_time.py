"""Random velocities, Gneiting's Matérn margin and cycles: formulas, fits and refusals."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import lagwise as lw
from lagwise._cli.grammar import parse_model

H = np.array([0.01, 0.3, 1.0, 1.9, 2.0, 7.0, 30.0])
U = np.array([0.0, 1.0, -2.0, 0.5, 3.0, 0.0, 1.0])
CYCLE = lw.Periodic(7, 1, 0.3, 0.05)


def network(model, times=150, seed=0):
    sites, days = np.random.default_rng(1).random((8, 2)), np.arange(float(times))
    values = lw.simulate(model, np.tile(sites, (times, 1)), time=days.repeat(8), seed=seed)
    return lw.Data(np.tile(sites, (times, 1)), values, time=days.repeat(8))


@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("spread", [0.01, 0.7, 8])
def test_a_spread_against_schlathers_closed_form(d, spread):
    h, velocity = np.random.default_rng(0).normal(size=(7, d)), np.array([0.5, -0.2, 0.1])[:d]
    width = 4 + 2 * (spread * U) ** 2
    squares = ((h - np.outer(U, velocity)) ** 2).sum(axis=1)
    found = lw.Advected(lw.Gaussian(3, 2), *velocity, spread=spread).covariance(h, U)
    np.testing.assert_allclose(found, 3 * (4 / width) ** (d / 2) * np.exp(-squares / width), 1e-7)


@pytest.mark.parametrize(
    ("inner", "error"), [(lw.Exponential(1, 1), 1e-9), (lw.Spherical(1, 1), 1e-4)]
)
def test_a_spread_against_an_integral(inner, error):
    def weighted(r):
        return inner.covariance(r) * stats.rice.pdf(r, 0.5 / 0.6, scale=0.6)

    found = lw.Advected(inner, 0.2, 0, spread=0.3).covariance([[0.7, 0.4]], 2)
    assert found == pytest.approx(integrate.quad(weighted, 0, 8, points=[1])[0], abs=error)


def test_without_a_spread_there_is_no_such_parameter():
    assert "spread" not in lw.Advected(lw.Exponential(1, 1), 1, 0).params


def test_the_matern_margin():
    psi = 1 + np.abs(U / 1.5) ** 1.4
    r = H / 2 / psi**0.3
    expected = 3 / psi * 2**-0.3 / special.gamma(1.3) * r**1.3 * special.kv(1.3, r)
    model = lw.Gneiting(3, 2, 1.5, 0.7, beta=0.6, smoothness=1.3)
    np.testing.assert_allclose(model.covariance(H, U), expected, rtol=1e-11)
    assert "smoothness" in (lw.Gneiting() + lw.Matern(smoothness=1)).params


def test_a_cycle_against_its_series():
    k = np.arange(1, 60)[:, None]
    series = (0.7 * 0.3 ** (k - 1) * np.cos(2 * np.pi * k * H / 7)).sum(axis=0)
    np.testing.assert_allclose(CYCLE.covariance(H), 0.95 ** (H / 7) * series, rtol=1e-12)
    assert lw.Periodic(np.timedelta64(12, "h")).period == 0.5


@pytest.mark.parametrize(
    ("true", "free"),
    [
        (
            lw.Advected(lw.Exponential(1, 0.6), 0.3, -0.1, spread=0.25),
            lw.Advected(lw.Exponential(), spread=None),
        ),
        (
            lw.Gneiting(1, 0.3, 1.5, 0.8, beta=0.7, smoothness=1.2),
            lw.Gneiting(alpha=0.8, space="matern"),
        ),
        (
            lw.Separable(lw.Exponential(1, 0.4), lw.Exponential(1, 1) + CYCLE),
            lw.Separable(lw.Exponential(), lw.Exponential(1) + lw.Periodic(7)),
        ),
    ],
)
def test_a_fit_finds_the_truth(true, free):
    fit = lw.fit(network(true), free, lw.TimeBlocks(9 if "Periodic" in repr(true) else 3))
    errors = fit.uncertainty("simulation", replicates=30).stderr
    for name in fit.free:
        assert abs(fit.params[name] - true.params[name]) < 3.5 * errors[name] < 2.5
    assert parse_model(repr(free)) == free


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: lw.Gneiting(gamma=0.5, smoothness=1), "in place of gamma"),
        (lambda: lw.Gneiting(space="cauchy"), "space must be"),
        (lambda: lw.Advected(lw.Exponential(), spread=-1), "spread of Advected"),
        (lambda: lw.Advected(lw.Anisotropic(lw.Exponential()), spread=1), "every direction"),
        (lambda: lw.Periodic(0), "period of Periodic"),
        (lambda: CYCLE.covariance([[1, 2]]), "Make it the time part"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(lw.ModelError, match=cause):
        call()
