"""Least squares and MIVQ on a list of data sets."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lagwise as lw
from support import scattered

TRUTH = lw.Nugget(0.3) + lw.Exponential(1, 0.1)
SILLS = lw.Nugget() + lw.Exponential(range=0.1)


@pytest.fixture(scope="module")
def shards():
    return [lw.Data(*scattered(n, TRUTH, seed=n)) for n in (60, 80, 110)]


@pytest.mark.parametrize("weights", ["pairs/distance2", "cressie", "gls"])
def test_least_squares_solves_the_summed_equations(shards, weights, tmp_path):
    method = lw.LeastSquares(weights, bins=8)
    fit = lw.fit(shards, SILLS, method)
    normal = right = spread = 0
    for v in (lw.variogram(data, bins=8) for data in shards):
        x = np.c_[np.ones(len(v)), lw.Exponential(1, 0.1).variogram(v.distance)]
        sigma = v.covariance(fit.model)
        scale = fit.model.variogram(v.distance) if weights == "cressie" else v.distance
        pull = np.linalg.solve(sigma if weights == "gls" else np.diag(scale**2 / v.count), x).T
        normal, right, spread = (
            normal + pull @ x,
            right + pull @ v.gamma,
            spread + pull @ sigma @ pull.T,
        )
    inverse = np.linalg.inv(normal)
    assert (fit.converged, fit.method, fit.clic) == (True, method, None)
    assert_allclose([fit.params["nugget"], fit.params["sill"]], inverse @ right, rtol=1e-4)
    lw.save(fit, tmp_path / "fit.lagwise")
    for each in (fit, pickle.loads(pickle.dumps(fit)), lw.load(tmp_path / "fit.lagwise")):
        assert_allclose(each.uncertainty().cov_params(), inverse @ spread @ inverse, rtol=1e-3)


def test_mivq_solves_the_summed_equations(shards):
    fit = lw.fit(shards, SILLS, lw.MIVQ())
    prior = fit.method.prior
    assert prior == lw.fit(shards, SILLS).model
    normal = right = spread = 0
    for data in shards:
        lags, z = data.coords[:, None] - data.coords, data.values
        p = np.linalg.inv(prior.covariance(lags))
        p -= np.outer(p.sum(0), p.sum(0)) / p.sum()
        parts = [np.eye(len(z)), lw.Exponential(1, 0.1).covariance(lags)]
        forms, c = [p @ a @ p for a in parts], fit.model.covariance(lags)
        normal += np.array([[np.sum(a * b) for b in parts] for a in forms])
        right += np.array([z @ a @ z for a in forms])
        spread += np.array([[2 * np.trace(a @ c @ b @ c) for b in forms] for a in forms])
    inverse = np.linalg.inv(normal)
    assert_allclose([fit.params["nugget"], fit.params["sill"]], inverse @ right, rtol=1e-5)
    assert_allclose(fit.cov_params(), inverse @ spread @ inverse, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:No spatial structure")
@pytest.mark.parametrize("unit", [1, 1e-6])
@pytest.mark.parametrize(
    "method",
    [*map(lw.LeastSquares, ["equal", "cressie-direct", "genton", TRUTH]), lw.MIVQ()],
    ids=repr,
)
def test_two_copies_give_the_single_estimates_with_half_the_variance(shards, method, unit):
    data, model = lw.Data(shards[2].coords, unit * shards[2].values), lw.Exponential()
    single, double = lw.fit(data, model, method), lw.fit([data, data], model, method)
    assert_allclose(list(double.params.values()), list(single.params.values()), rtol=1e-4)
    assert_allclose(2 * double.cov_params(), single.cov_params(), rtol=1e-3)


def test_many_data_sets_take_their_errors_from_the_scores():
    sites = np.random.default_rng(0).random((40, 2))
    shards = [lw.Data(sites, z) for z in lw.simulate(TRUTH, sites, size=100, seed=0)]
    fit = lw.fit(shards, SILLS, lw.LeastSquares(bins=6))
    assert (fit.uncertainty().method, fit.clic) == ("scores", None)
    assert fit.stderr == pytest.approx(fit.uncertainty("exact").stderr, rel=0.25)
    with pytest.raises(lw.ModelError, match="needs a likelihood"):
        lw.compare(fit, fit)


def test_weights_that_do_not_settle_are_doubted(shards, monkeypatch):
    monkeypatch.setattr("lagwise._estimation.variogram.least_squares.MOST_ROUNDS", 1)
    with pytest.warns(lw.FitWarning, match="did not settle"):
        assert not lw.fit(shards, SILLS, lw.LeastSquares("cressie")).converged
