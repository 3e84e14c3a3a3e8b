"""Fits against published optima, the truth, and a SciPy search from many starts."""

import numpy as np
import pytest
from scipy.optimize import minimize

import lagwise as lw
from support import gaussian_field, meuse_zinc, pairwise_criterion, scattered

pytestmark = pytest.mark.filterwarnings("ignore::lagwise.FitWarning")


def test_meuse_with_all_pairs():
    fit = lw.fit(meuse_zinc(), lw.Nugget() + lw.Exponential(), lw.Pairwise(np.inf))
    assert fit.objective == pytest.approx(3967.98684, abs=1e-5)
    assert fit.params == pytest.approx({"nugget": 0, "sill": 0.553235, "range": 261.021}, rel=2e-6)
    assert fit.notes == ["nugget is at its lower bound, 0."]


WIND = ["sill", "share", "range", "time_range", "alpha", "beta", "velocity_x"]
SEPARABLE = (-933506.868, [0.318887, 0.033079, 780.661, 1.11523, 0.871197, 0])
ADVECTED = (-934403.022, [0.316597, 0.032913, 765.865, 1.17159, 0.855406, 0, 89.492])


@pytest.mark.parametrize(
    ("inner", "expected"),
    [
        (lw.Gneiting(gamma=0.5, beta=0), SEPARABLE),
        (lw.Gneiting(gamma=0.5), SEPARABLE),
        (lw.Advected(lw.Gneiting(gamma=0.5), velocity_y=0), ADVECTED),
    ],
)
def test_irish_wind(inner, expected):
    wind = lw.datasets.irish_wind_residuals()
    # The reference values were computed from files rounded to these digits.
    data = lw.Data.from_network(wind.sites.round(3), wind.values[:3650].round(6))
    fit = lw.fit(data, lw.SiteNugget(inner), lw.Pairwise(max_time=3))
    assert fit.converged
    assert fit.n_pairs == 1_524_974
    assert fit.objective == pytest.approx(expected[0], abs=1e-3)
    assert [fit.params[name] for name in WIND[: len(expected[1])]] == pytest.approx(
        expected[1], rel=2e-5
    )


NOISE = lw.Nugget(0.1)
TRUTHS = {
    "spherical": (NOISE + lw.Spherical(1, 0.3), 2),
    "two structures": (NOISE + lw.Spherical(0.6, 0.1) + lw.Exponential(0.8, 0.3), 2),
    "wave": (NOISE + lw.Wave(1, 0.03), 2),
    "matern": (NOISE + lw.Matern(1, 0.05, 1.5), 2),
    "rotated": (NOISE + lw.Anisotropic(lw.Exponential(1, 0.2), 130, 0.3), 2),
    "3D": (NOISE + lw.Anisotropic(lw.Gaussian(1, 0.5), 60, 0.5, 25, -30, 0.25), 3),
    "advected": (NOISE + lw.Advected(lw.Gneiting(1, 0.2, 3, 0.7, 0.8, 0.5), 0.15, -0.1), 2),
    "product-sum": (NOISE + lw.ProductSum(lw.Exponential(0.3, 0.2), lw.Exponential(0.3, 2), 5), 2),
    "metric": (NOISE + lw.Metric(lw.Exponential(1, 0.3), 0.1), 2),
}


def simulated(name, seed, n=400):
    truth, d = TRUTHS[name]
    if not truth._temporal:
        return lw.Data(*scattered(n, truth, d, seed))
    sites = np.random.default_rng(seed).random((20, d))
    coords, time = np.tile(sites, (n // 20, 1)), np.repeat(np.arange(n // 20.0), 20)
    return lw.Data(coords, gaussian_field(truth, coords, time, seed), time=time)


def blank(model, held=()):
    return model._filled(
        value if name in (*held, "spread") else None for _, name, value in model._slots
    )


@pytest.mark.parametrize("name", TRUTHS)
def test_scipy_finds_nothing_better(name):
    data, truth = simulated(name, seed=1), TRUTHS[name][0]
    fit = lw.fit(data, blank(truth))
    pairs, limits = fit.method.pairs(data), fit._optimum.limits
    assert fit.converged
    expected = pairwise_criterion(fit.model, data, pairs, weights=fit.method.weights(data))
    assert fit.objective == pytest.approx(expected, rel=1e-11)

    criterion, rng = fit.method.criterion(fit._problem).prepared, np.random.default_rng(0)
    scale = np.abs([truth.params[name] for name in fit.free])
    for _ in range(6):
        found = minimize(
            lambda x: (min((at := criterion.evaluate(x * scale))[0], 1e12), at[1] * scale),
            np.sign([truth.params[name] for name in fit.free]) * rng.lognormal(0, 0.6, len(scale)),
            jac=True,
            bounds=np.array(limits) / scale[:, None],
        )
        assert fit.objective <= found.fun + 1e-6


@pytest.mark.parametrize("name", ["rotated", "3D", "advected", "metric"])
def test_the_truth_is_recovered(name):
    truth = TRUTHS[name][0]
    shapes = ("alpha", "gamma", "beta")
    fits = [lw.fit(simulated(name, seed, n=600), blank(truth, shapes)) for seed in range(8)]
    estimates = np.array([[fit.params[name] for name in fit.free] for fit in fits])
    errors = estimates.std(axis=0, ddof=1) / np.sqrt(len(fits))
    expected = np.array([truth.params[name] for name in fits[0].free])
    assert (np.abs(estimates.mean(axis=0) - expected) < 4 * errors).all()
    assert (errors < 0.4 * np.abs(expected)).all()


def test_starts_and_bounds():
    data, model = meuse_zinc(), lw.Nugget() + lw.Exponential()
    plain = lw.fit(data, model)
    assert lw.fit(data, model, start={"range": 1e-3}).params == pytest.approx(
        plain.params, rel=1e-5
    )
    bounded = lw.fit(data, model, bounds={"range": (None, 200)})
    held = lw.fit(data, lw.Nugget() + lw.Exponential(range=200))
    assert bounded.params == pytest.approx(held.params, rel=1e-5)
    assert "range is at its upper bound, 200." in bounded.notes
    with pytest.raises(lw.ModelError, match="'rang', but the free parameters are nugget"):
        lw.fit(data, model, start={"rang": 1})
