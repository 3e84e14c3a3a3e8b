import pickle

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import t as student

import lagwise as lw
from batch.samples import GNEITING, MODEL, network, scattered

ALL = lw.Pairwise(max_distance=np.inf)


def by_pairs(data, theta):
    """The objective, its gradient and its information, over all pairs."""
    (nugget, sill, scale), (i, j) = theta, np.triu_indices(len(data), 1)
    h = np.linalg.norm(data.coords[i] - data.coords[j], axis=1)
    decay, squares = np.exp(-h / scale), (data.values[i] - data.values[j]) ** 2
    gamma = nugget + sill * (1 - decay)
    slopes = np.array([np.ones_like(h), 1 - decay, -sill * decay * h / scale**2]) / gamma
    value = np.sum(np.log(gamma) + squares / (2 * gamma))
    return value, slopes @ (1 - squares / (2 * gamma)), slopes @ slopes.T


def covariance(data, theta):
    h = np.linalg.norm(data.coords[:, None] - data.coords, axis=2)
    return theta[0] * np.eye(len(h)) + theta[1] * np.exp(-h / theta[2])


def test_the_estimates_and_the_sandwich_match_numpy():
    shards = [scattered(k, n=40) for k in range(24)]
    fit = lw.fit(shards, MODEL, ALL)
    theta = list(fit.params.values())
    values, scores, informations = map(
        np.array, zip(*(by_pairs(s, theta) for s in shards), strict=True)
    )
    inverse = np.linalg.inv(informations.sum(axis=0))
    variability = 24 * np.cov(scores.T)
    assert fit.objective == pytest.approx(values.sum(), rel=1e-12)
    assert np.abs(inverse @ scores.sum(axis=0) / theta).max() < 1e-5
    np.testing.assert_allclose(fit.cov_params(), inverse @ variability @ inverse, rtol=1e-8)
    assert fit.clic == pytest.approx(fit.objective + np.trace(variability @ inverse), rel=1e-12)
    assert fit.n_pairs == 24 * 780
    assert "scores of 24 shards" in fit.summary()
    assert pickle.loads(pickle.dumps(fit)).summary() == fit.summary()


def test_few_shards_add_up_their_own_variability():
    shards = [scattered(k, n=n) for k, n in enumerate([50, 70, 90])]
    fit = lw.fit(shards, MODEL, ALL)
    theta, information, variability = list(fit.params.values()), 0, 0
    for data in shards:
        c, n = covariance(data, theta), len(data)
        h = np.linalg.norm(data.coords[:, None] - data.coords, axis=2)
        decay, forms = np.exp(-h / theta[2]), []
        for slope in (np.ones_like(h), 1 - decay, -theta[1] * decay * h / theta[2] ** 2):
            weights = (1 - np.eye(n)) * slope / (2 * (theta[0] + theta[1] * (1 - decay)) ** 2)
            forms.append((np.diag(weights.sum(axis=1)) - weights) @ c)
        variability += 2 * np.einsum("aij,bji->ab", forms, forms)
        information += by_pairs(data, theta)[2]
    inverse = np.linalg.inv(information)
    exact = fit.uncertainty("exact")
    np.testing.assert_allclose(exact.cov_params(), inverse @ variability @ inverse, rtol=1e-7)
    assert exact.clic == pytest.approx(fit.objective + np.trace(variability @ inverse), rel=1e-9)
    np.testing.assert_array_equal(fit.cov_params(), exact.cov_params())
    assert "too few" in fit.summary()
    with pytest.raises(lw.DataError, match="scores of 3 shards"):
        fit.uncertainty("scores")


def test_intervals_allow_for_the_noise_in_each_shards_windows():
    shards = [network(k, times=120) for k in range(2)]
    fit = lw.fit(shards, lw.Gneiting(alpha=0.5, gamma=0.5), lw.Pairwise(max_time=2))
    errors = fit.uncertainty("subsample", window=12)
    # Ten windows in each shard have 1.5 · 9 degrees of freedom, and centring takes a tenth of J.
    margin = student.ppf(0.55, 2 * 13.5) * np.sqrt(10 / 9) * errors.stderr["beta"]
    low, high = errors.conf_int(0.1)["beta"]
    assert max(high - fit.params["beta"], fit.params["beta"] - low) == pytest.approx(margin)


def test_a_pooled_likelihood_matches_scipy():
    shards = [scattered(k, n=50) for k in range(4)]

    def deviance(logs):
        total = 0
        for data in shards:
            c, z = covariance(data, np.exp(logs)), data.values - 5
            total += 50 * np.log(2 * np.pi) + np.linalg.slogdet(c)[1] + z @ np.linalg.solve(c, z)
        return total

    best = minimize(deviance, np.log([0.2, 1, 0.15]))
    fit = lw.fit(shards, MODEL, lw.ML(), trend=5)
    np.testing.assert_allclose(list(fit.params.values()), np.exp(best.x), rtol=1e-4)
    assert fit.loglik == pytest.approx(-best.fun / 2, abs=1e-7)
    assert fit.aic == pytest.approx(best.fun + 6, abs=1e-6)


@pytest.mark.parametrize(
    "method",
    [lw.Pairwise(), lw.Pairwise(kind="marginal"), lw.REML(), lw.Vecchia(10), lw.TimeBlocks(2)],
)
def test_two_copies_give_the_single_estimates_with_half_the_variance(method):
    timed = isinstance(method, lw.TimeBlocks)
    data, model = (network(0), GNEITING) if timed else (scattered(3), MODEL)
    single, double = lw.fit(data, model, method), lw.fit([data, data], model, method)
    assert double.params == pytest.approx(single.params, rel=1e-4)
    assert double.objective == pytest.approx(2 * single.objective, rel=1e-9)
    np.testing.assert_allclose(2 * double.cov_params(), single.cov_params(), rtol=1e-3)


def test_tiles_are_shards_and_a_given_model_is_evaluated():
    tiles, model = lw.split(scattered(0, n=300), tile=0.5), lw.Nugget(0.2) + lw.Exponential(1, 0.15)
    fit = lw.fit(tiles, model)
    assert fit.objective == pytest.approx(sum(lw.fit(tile, model).objective for tile in tiles))
    assert "300" in fit.summary()


def test_what_needs_one_data_set_says_what_to_call():
    fit = lw.fit([scattered(0), scattered(1)], MODEL, trend="linear")
    for call in (lambda: fit.predict([[0, 0]]), fit.cross_validate, fit.simulate, fit.plot):
        with pytest.raises(lw.DataError, match=r"lw\.krige\(data, fit\.model"):
            call()
    assert "stderr" in fit.summary()
    assert lw.fit([scattered(0)], MODEL).params == lw.fit(scattered(0), MODEL).params


def test_pooled_white_noise_is_doubted():
    rng = np.random.default_rng(0)
    with pytest.warns(lw.FitWarning, match="No spatial structure"):
        lw.fit([lw.Data(rng.random((60, 2)), rng.normal(size=60)) for _ in range(8)], MODEL)


def test_a_bad_shard_is_named():
    good = scattered(0)
    xy, z = good.coords, good.values
    for bad, words in [
        (lw.Data(xy, 0 * z), "in shard 1, every value is 0"),
        (lw.Data(xy, z, lonlat=True), "shard 1 has lon/lat"),
        (lw.Data(xy[[0, *range(50)]], z[:51]), "in shard 1, rows 0 and 1 share a site"),
        (z, "got ndarray"),
    ]:
        with pytest.raises(lw.DataError, match=words):
            lw.fit([good, bad], lw.Exponential())
    with pytest.raises(lw.DataError, match="empty"):
        lw.fit([], MODEL)


@pytest.mark.parametrize("method", [lw.Pairwise(), lw.REML()], ids=repr)
def test_a_pooled_fit_predicts_from_the_data_set_that_it_is_given(method):
    shards, at = [scattered(seed) for seed in range(3)], [[0.5, 0.5], [0.2, 0.7]]
    fit = lw.fit(shards, MODEL, method, trend="linear")
    expected = lw.krige(shards[1], fit.model, at, trend="linear")
    for given in (1, -2, shards[1]):
        assert fit.predict(at, given=given).mean.tolist() == expected.mean.tolist()
    alone = lw.cross_validate(shards[2], fit.model, trend="linear")
    assert fit.cross_validate(given=2).rmse == alone.rmse
    field = lw.simulate(fit.model, at, given=shards[0], trend="linear", seed=1)
    assert fit.simulate(at, given=0, seed=1).tolist() == field.tolist()
    with pytest.raises(lw.DataError, match="given=0"):
        fit.predict(at)
    with pytest.raises(lw.DataError, match="among the fit's 3 data sets"):
        fit.predict(at, given=3)
