"""`Custom`, against the functions themselves and the models that are built in."""

import pickle
import zipfile

import numpy as np
import pytest
from scipy import special

import lagwise as lw
from lagwise._descriptions.models import Layout


def stable(r, exponent):
    return np.exp(-(r**exponent))


def matern(r, smoothness):
    return 2 * (r / 2) ** smoothness * special.kv(smoothness, r) / special.gamma(smoothness)


def cauchy(r, alpha, beta):
    return (1 + r**alpha) ** (-beta / alpha)


def spherical(r):
    return np.where(r < 1, 1 - 1.5 * r + 0.5 * r**3, 0)


def askey(r, power):
    return np.maximum(1 - r, 0) ** power


def noisy(r):
    return (1 - np.exp(-r)) / r


def sample(model, n=300, d=2):
    sites = np.random.default_rng(0).random((n, d))
    return lw.Data(sites, lw.simulate(lw.Nugget(0.1) + model, sites, seed=1))


@pytest.mark.parametrize(
    ("function", "domains", "tolerance"),
    [
        (stable, {"exponent": (0.2, 2)}, 1e-9),
        (matern, {"smoothness": (0.1, 20)}, 1e-9),
        (cauchy, {"alpha": (0.3, 2), "beta": (0.2, 5)}, 1e-9),
        (spherical, {}, 1e-12),
        (askey, {"power": (1.5, 6)}, 1e-7),
        (noisy, {}, 1e-9),
        (special.j0, {}, 1e-9),
    ],
)
def test_the_table_is_the_function(function, domains, tolerance):
    rng, table = np.random.default_rng(0), lw.Custom(function, **domains).correlation
    h = np.r_[10 ** rng.uniform(-5, 3, 2000), rng.uniform(0, 6, 2000)]
    for _ in range(5):
        shapes = {name: rng.uniform(*ends) for name, ends in domains.items()}
        model, exact = lw.Custom(table, 1.5, 2, **shapes), 1.5 * function(h / 2, **shapes)
        np.testing.assert_allclose(model.covariance(h), exact, rtol=0, atol=tolerance)
        assert model.covariance(0) == 1.5


@pytest.mark.parametrize("method", [lw.Pairwise(), lw.REML(), lw.Vecchia(), lw.LeastSquares()])
def test_it_fits_and_predicts_as_the_built_in_model(method):
    data = sample(lw.Matern(3, 0.05, 0.8), 500)
    own = lw.fit(data, lw.Nugget() + lw.Custom(matern, smoothness=(0.1, 10)), method)
    usual = lw.fit(data, lw.Nugget() + lw.Matern(), method, bounds={"smoothness": (0.1, 10)})
    assert own.params == pytest.approx(usual.params, rel=1e-3)
    assert own.stderr == pytest.approx(usual.stderr, rel=1e-2)
    targets = data.coords[:5] + 0.01
    np.testing.assert_allclose(own.predict(targets).mean, usual.predict(targets).mean, atol=1e-4)
    np.testing.assert_allclose(own.simulate(seed=1), usual.simulate(seed=1), atol=1e-3)
    assert "practical range" in str(own.summary())


@pytest.mark.parametrize(
    ("function", "shapes", "most"),
    [
        (askey, {"power": 1}, 1),
        (askey, {"power": 0.999}, 0),
        (askey, {"power": 1.2}, 1),
        (askey, {"power": 1.4}, 1),
        (askey, {"power": 1.8}, 2),
        (askey, {"power": 1.5}, 2),
        (askey, {"power": (1.6, 4)}, 2),
        (askey, {"power": (2, 4)}, 3),
        (special.j0, {}, 2),
        (lambda r, w: np.exp(-r) * np.cos(w * r), {"w": 1.1}, 1),
        (lambda r, w: np.exp(-r) * np.cos(w * r), {"w": (0, 0.95)}, 2),
        (stable, {"exponent": (1, 2.05)}, 0),
        (stable, {"exponent": (0.3, 2)}, 3),
    ],
)
def test_it_is_refused_beyond_the_dimension_that_theory_allows(function, shapes, most):
    model = lw.Nugget() + lw.Custom(function, **shapes)
    for d in (1, 2, 3):
        if d <= most:
            assert "range" in Layout.of(model, d).free_names
        else:
            with pytest.raises(lw.ModelError, match=f"not positive definite in {d} dim"):
                lw.fit(sample(lw.Exponential(1, 0.1), 30, d), model)


def test_a_file_holds_numbers_alone(tmp_path):
    calls = []
    model = lw.Custom(lambda r, a, b: calls.append(1) or cauchy(r, a, b), a=(0.5, 2), b=3)
    before, data = len(calls), sample(lw.Exponential(1, 0.1))
    fit = lw.fit(data, lw.Nugget() + lw.Anisotropic(model, 30, 0.8))
    fit.save(tmp_path / "fit.lw")
    with zipfile.ZipFile(tmp_path / "fit.lw") as file:
        assert all(x.endswith((".json", ".npy", "SUMS")) for x in file.namelist())
    for again in (lw.load(tmp_path / "fit.lw"), pickle.loads(pickle.dumps(fit))):
        assert (again.model, again.stderr) == (fit.model, fit.stderr)
        assert again.predict([0.5, 0.5]).mean == fit.predict([0.5, 0.5]).mean
    assert len(calls) == before
    assert repr(model) == "Custom(<lambda>, a=(0.5, 2), b=3)"


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: lw.Custom("exp(-r)"), "takes a Python function"),
        (lambda: lw.Custom(stable), "must return a real number"),
        (lambda: lw.Custom(lambda r: 1.0), "must return a real number"),
        (lambda: lw.Custom(lambda r: 0.7 * np.exp(-r)), "does not approach 1"),
        (lambda: lw.Custom(lambda r: 1 - np.exp(-r)), "does not approach 1"),
        (lambda: lw.Custom(lambda r: 1 - r), "outside"),
        (lambda: lw.Custom(lambda r: np.sqrt(1 - r)), "not finite|abruptly"),
        (lambda: lw.Custom(lambda r: 1.0 * (r < 0.7)), "too abruptly"),
        (lambda: lw.Custom(lambda r, a: askey(r / a, 1), a=(1, 2)), "too"),
        (lambda: lw.Custom(stable, exponent=(2, 1)), r"domain \(low, high\)"),
        (lambda: lw.Custom(stable, exponent=None), r"domain \(low, high\)"),
        (lambda: lw.Custom(stable, params=1), "cannot be named"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(lw.ModelError, match=cause):
        call()
