"""Transforms: their formulas, their estimates, and results in the units of the data."""

import pickle

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from scipy.spatial.distance import cdist

import lagwise as lw
from support import covariance_matrix, scattered

pytestmark = pytest.mark.filterwarnings("ignore::lagwise.FitWarning")

FREE, KNOWN = lw.Nugget() + lw.Exponential(), lw.Nugget(0.1) + lw.Exponential(1, 0.15)
XY, Z = scattered(150)
DATA, TARGETS = lw.Data(XY, np.exp(Z)), np.random.default_rng(5).random((6, 2))
FITTED = [lw.fit(DATA, KNOWN, transform=x).transform for x in ("normal-score", lw.BoxCox(-0.4))]
EVERY = [lw.Log(0.5), *map(lw.BoxCox, (0, 0.5, 0.7, 1)), lw.SinhArcsinh(0.4, 0.7), *FITTED]


@pytest.mark.parametrize("transform", EVERY, ids=repr)
def test_the_way_back_the_slope_and_the_moments(transform):
    values = np.geomspace(0.01, 100, 30)
    np.testing.assert_allclose(transform.inverse(transform.forward(values)), values, rtol=1e-9)
    if not isinstance(transform, lw.NormalScore):
        slopes = (transform.forward(values * 1.000001) - transform.forward(values)) / values * 1e6
        np.testing.assert_allclose(np.exp(transform._log_slope(values)), slopes, rtol=1e-4)
    found = lw.krige(DATA, KNOWN, TARGETS[:2], transform=transform)
    z = np.linspace(-9, 11, 20_001)
    draws = transform.inverse(found.latent.mean[:, None] + found.latent.std[:, None] * z)
    mean, square = (integrate.trapezoid(draws**k * stats.norm.pdf(z), z) for k in (1, 2))
    np.testing.assert_allclose(found.mean, mean, rtol=2e-3)
    np.testing.assert_allclose(found.variance, square - mean**2, rtol=1e-2)
    np.testing.assert_allclose(found.exceedance(found.quantile(0.8)), 0.2)


def lognormal_kriging(targets):
    """The means and covariances of the values, from the bordered system."""
    n, k = len(XY), np.exp(-cdist(XY, targets) / 0.15)
    left = np.block([[covariance_matrix(KNOWN, XY), np.ones((n, 1))], [np.ones(n), 0]])
    right = np.vstack([k, np.ones(len(targets))])
    weights = np.linalg.solve(left, right)
    errors = covariance_matrix(KNOWN, targets) - weights.T @ right
    mean = np.exp(Z @ weights[:n] + errors.diagonal() / 2)
    return mean, np.outer(mean, mean) * np.expm1(errors)


def test_a_dense_lognormal_kriging_with_its_covariances_and_total():
    targets = 0.5 + TARGETS / 8
    (mean, covariance), found = (
        lognormal_kriging(targets),
        lw.krige(DATA, KNOWN, targets, transform="log"),
    )
    np.testing.assert_allclose(found.mean, mean, rtol=1e-9)
    np.testing.assert_allclose(found.covariance(), covariance, rtol=1e-6)
    total = found.total(weights := np.arange(6.0))
    assert (total.mean, total.variance) == pytest.approx(
        (weights @ mean, weights @ covariance @ weights)
    )
    assert total.interval()[0] < total.median < total.mean < total.interval()[1]
    assert "Total" in str(total)


@pytest.mark.parametrize("side", [0.05, 0.4])
def test_a_block_is_the_mean_of_the_values(side):
    offsets = (np.indices((12, 12)).reshape(2, -1).T - 5.5) / 12 * side
    found = lw.krige(DATA, KNOWN, [[0.5, 0.5]], block=offsets, transform="log")
    mean, covariance = lognormal_kriging(0.5 + offsets)
    averaged = covariance - np.diag((covariance.diagonal() + mean**2) * -np.expm1(-0.1))
    assert found.mean[0] == pytest.approx(mean.mean(), rel=1e-9)
    assert found.variance[0] == pytest.approx(averaged.mean(), rel=0.1)
    draws = lw.simulate(
        KNOWN, [[0.5, 0.5]], given=DATA, block=offsets, transform="log", size=4000, seed=0
    )
    np.testing.assert_allclose(
        np.ravel(found.interval(0.8)), np.quantile(draws, [0.1, 0.9]), rtol=0.05
    )


def test_a_total_over_many_targets_comes_from_fields(monkeypatch):
    targets = np.indices((12, 12)).reshape(2, -1).T / 11
    found = lw.krige(DATA, KNOWN, targets, transform="sqrt", trend="linear")
    exact = found.total()
    monkeypatch.setattr("lagwise._inference.prediction.joint.CHEAP_CELLS", 10)
    assert found.total().std == pytest.approx(exact.std, rel=0.01)
    monkeypatch.setattr("lagwise._inference.prediction.joint.MOST_TARGETS", 10)
    assert found.total().std == pytest.approx(exact.std, rel=0.1)


@pytest.mark.parametrize("model", [FREE, lw.Nugget(0.1) + lw.Exponential()], ids=repr)
def test_the_power_is_at_the_joint_maximum_with_the_error_of_the_profile(model):
    def profile(power):
        own = lw.fit(lw.Data(XY, stats.boxcox(DATA.values, power)), model, lw.ML())
        return own.loglik + (power - 1) * Z.sum()

    fit = lw.fit(DATA, model, lw.ML(), transform="boxcox")
    best = optimize.minimize_scalar(lambda x: -profile(x), (-0.3, 0.3), tol=1e-3).x
    assert fit.params["power"] == pytest.approx(best, abs=2e-3)
    assert fit.loglik == pytest.approx(profile(best), abs=1e-3)
    assert fit.aic == pytest.approx(2 * (len(fit.free) + 1 - fit.loglik))
    bend = (2 * profile(best) - profile(best - 0.05) - profile(best + 0.05)) / 0.05**2
    assert fit.stderr["power"] == pytest.approx(bend**-0.5, rel=0.1)


@pytest.mark.parametrize(
    "method", [lw.Pairwise(), lw.REML(), lw.Vecchia(), lw.LeastSquares(), lw.MIVQ()], ids=repr
)
def test_every_method_estimates_a_transform_in_any_units(method):
    for name, parameter in (("boxcox", "power"), ("sinh-arcsinh", "skew")):
        fit = lw.fit(DATA, FREE, method, transform=name)
        again = lw.fit(lw.Data(XY, 1000 * DATA.values), FREE, method, transform=name)
        assert again.params[parameter] == pytest.approx(fit.params[parameter], abs=2e-3)
    assert fit.params["skew"] > 3 * fit.stderr["skew"]


def test_in_space_and_time():
    truth, sites = lw.Nugget(0.1) + lw.Gneiting(0.5, 0.5, 2, 0.8, 0.5, 0), XY[:6]
    z = lw.simulate(truth, np.tile(sites, (80, 1)), time=np.arange(80).repeat(6), seed=0)
    data = lw.Data.from_network(sites, (3 + z.reshape(80, 6) / 2) ** 2)
    model = lw.Nugget() + lw.Gneiting(alpha=0.8, gamma=0.5, beta=0)
    fit = lw.fit(data, model, lw.TimeBlocks(3), transform="boxcox")
    assert abs(fit.params["power"] - 0.5) < 2.5 * fit.stderr["power"]
    ahead = fit.forecast(history=2)
    np.testing.assert_allclose(ahead.median[1:], fit.transform.inverse(ahead.latent.mean[1:]))


def test_a_normal_score_sees_only_ranks_and_shares_ties():
    plain = lw.NormalScore(decluster=False)
    fit, again = (lw.fit(lw.Data(XY, x), FREE, transform=plain) for x in (Z, DATA.values))
    assert fit.params == pytest.approx(again.params)
    tied = np.round(2 * DATA.values)
    table = lw.fit(lw.Data(XY, tied), KNOWN, transform=plain).transform
    np.testing.assert_allclose(
        table.forward(tied), stats.norm.ppf((stats.rankdata(tied) - 0.5) / 150), atol=1e-9
    )
    assert table.inverse(-9) == 0 < tied.max() < table.inverse(4) < 20 * tied.max()
    below = Z < 0
    table = lw.fit(lw.Data(XY, np.maximum(Z, 0), below=below), KNOWN, transform=plain).transform
    assert table.forward(0) == pytest.approx(stats.norm.ppf(below.mean()))


def test_a_normal_score_declusters():
    sites = np.vstack([XY, XY[Z.argmax()] + 0.01 * np.random.default_rng(0).normal(size=(150, 2))])
    data = lw.Data(sites, np.r_[Z, Z.max() + 0.1 * Z])
    assert lw.fit(data, KNOWN, transform="normal-score").transform.inverse(0) < np.quantile(Z, 0.6)


@pytest.mark.parametrize(
    ("transform", "values", "said"),
    [
        ("log", np.r_[0, DATA.values[1:]], r"row 0.*below=values <= 0"),
        ("boxcox", np.r_[0, DATA.values[1:]], r"row 0.*below=values <= 0"),
        ("sqrt", np.r_[-2, DATA.values[1:]], "row 0.*a shift above 2"),
        ("normal-score", np.ones(150), "every value is 1"),
    ],
)
def test_values_outside_the_domain(transform, values, said):
    with pytest.raises(lw.DataError, match=said):
        lw.fit(lw.Data(XY, values), FREE, transform=transform)


@pytest.mark.parametrize("name", ["log", "boxcox", "sinh-arcsinh", "normal-score"])
def test_files_batches_and_lists(name, tmp_path):
    fit = lw.fit(DATA, FREE, transform=name)
    fit.save(tmp_path / "fit")
    for again in (
        lw.load(tmp_path / "fit"),
        pickle.loads(pickle.dumps(fit)),
        lw.fit_many([DATA], FREE, transform=name)[0],
    ):
        assert (again.params, again.stderr, again.transform) == (
            fit.params,
            fit.stderr,
            fit.transform,
        )
        np.testing.assert_array_equal(again.predict(TARGETS).mean, fit.predict(TARGETS).mean)
    pooled = lw.fit([DATA, DATA], FREE, transform=name)
    if name in ("log", "boxcox"):  # the others take quantiles, which differ for twice the rows
        assert pooled.params == pytest.approx(fit.params, rel=1e-3)
        assert pooled.stderr == pytest.approx(
            {k: x / 2**0.5 for k, x in fit.stderr.items()}, rel=0.02
        )
    pooled.save(tmp_path / "fit")
    assert lw.load(tmp_path / "fit").predict(TARGETS, given=0).median == pytest.approx(
        fit.predict(TARGETS).median, rel=0.1
    )


def test_transforms_compare_by_likelihood_alone():
    fits = [lw.fit(DATA, FREE, lw.ML(), transform=x) for x in (None, "sqrt", "log")]
    assert list(lw.compare(fits).order) == [2, 1, 0]
    with pytest.raises(lw.ModelError, match="different scales"):
        lw.compare(*(lw.fit(DATA, FREE, transform=x) for x in ("sqrt", "log")))


def test_validation_its_plot_the_variogram_and_scikit_learn():
    pytest.importorskip("matplotlib").use("agg")
    found, logs = (
        lw.cross_validate(DATA, KNOWN, transform="log"),
        lw.cross_validate(lw.Data(XY, Z), KNOWN),
    )
    np.testing.assert_allclose(found.zscores, logs.zscores, atol=1e-9)
    m, s = logs.mean, logs.std  # Baran and Lerch's (2015) formula
    tails = stats.norm.cdf(logs.zscores - s) + stats.norm.cdf(s / 2**0.5) - 1
    crps = DATA.values * (2 * stats.norm.cdf(logs.zscores) - 1) - 2 * np.exp(m + s * s / 2) * tails
    assert found.crps == pytest.approx(crps.mean(), rel=1e-3)
    levels, shares = found.plot(kind="calibration").lines[0].get_data()
    assert shares[80] == np.mean(DATA.values <= found.quantile(levels[80]))
    np.testing.assert_allclose(
        lw.variogram(DATA, transform="log").gamma, lw.variogram(lw.Data(XY, Z)).gamma
    )
    regressor = pytest.importorskip("lagwise.sklearn").KrigingRegressor(KNOWN, transform_y="log")
    assert regressor.fit(XY, DATA.values).predict(TARGETS) == pytest.approx(
        lognormal_kriging(TARGETS)[0]
    )
