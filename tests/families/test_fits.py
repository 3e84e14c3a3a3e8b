"""Fits and predictions under a family, against dense Laplace, statsmodels and sampling."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import lagwise as lw
from lagwise._cli import main
from support import covariance_matrix, scattered

pytestmark = pytest.mark.filterwarnings("ignore::lagwise.FitWarning")

FREE, KNOWN = lw.Exponential(), lw.Exponential(0.6, 0.2)
XY, Z = scattered(120, KNOWN)
X, EFFORT = np.random.default_rng(1).normal(size=120), 1.0 + np.arange(120) % 4
FAMILIES = [
    lw.Poisson(),
    lw.NegativeBinomial(0.4),
    lw.Binomial(),
    lw.Binomial("probit"),
    lw.Gamma(3),
    lw.Tweedie(1.5, 1),
]


def survey(family, n=120, visits=1):
    site = np.arange(120) // visits
    coords, values = XY[site], family.draw(Z[site] + 0.4 * X, EFFORT, np.random.default_rng(2))
    return lw.Data(coords[:n], values[:n], covariates={"a": X[:n]}, **{family._effort: EFFORT[:n]})


def opened(family):
    return family if not family._domains else type(family)()


@pytest.mark.parametrize("visits", [1, 3])
def test_laplace_agrees_with_a_dense_version(visits):
    data = survey(lw.Poisson(), visits=visits)
    distances = np.linalg.norm(data.coords[:, None] - data.coords, axis=2)

    def deviance(x):
        k, mean, pull = np.exp(x[0] - distances / np.exp(x[1])), x[2] + x[3] * X, np.zeros(120)
        for _ in range(12):
            rate = EFFORT * np.exp(mean + k @ pull)
            matrix = np.eye(120) + rate[:, None] * k
            pull = np.linalg.solve(matrix, data.values - rate + rate * (k @ pull))
        chances = stats.poisson.logpmf(data.values, rate).sum()
        return pull @ k @ pull + np.linalg.slogdet(matrix)[1] - 2 * chances

    fit = lw.fit(data, FREE, lw.ML(), family="poisson")
    ours = np.r_[np.log(list(fit.params.values())), fit.coefficients]
    best = optimize.minimize(deviance, ours + 0.03)
    assert fit.loglik == pytest.approx(-best.fun / 2, abs=1e-4)
    np.testing.assert_allclose(ours, best.x, atol=1e-3)
    near = lw.fit(data, FREE, lw.Vecchia(20), family="poisson")
    assert near.params == pytest.approx(fit.params, rel=0.02)


@pytest.mark.parametrize("method", [lw.Pairwise(), lw.ML(), lw.Vecchia()], ids=repr)
@pytest.mark.parametrize("family", [lw.Poisson(), lw.Binomial()], ids=repr)
def test_without_a_field_it_is_a_regression(method, family):
    sm, data = pytest.importorskip("statsmodels.api"), survey(family)
    y, design = data.values, np.c_[np.ones(120), X]
    if family == lw.Poisson():
        glm = sm.GLM(y, design, sm.families.Poisson(), exposure=EFFORT).fit()
    else:
        glm = sm.GLM(np.c_[y, EFFORT - y], design, sm.families.Binomial()).fit()
    fit = lw.fit(data, lw.Nugget(0), method, family=family)
    np.testing.assert_allclose(fit.coefficients, glm.params, atol=1e-5)
    np.testing.assert_allclose(fit.coefficients_stderr, glm.bse, rtol=1e-4)
    assert fit.loglik in (None, pytest.approx(glm.llf, abs=1e-5))
    rate = fit.predict(XY[:1] + 0.01, covariates=[0.0], signal=True).median
    assert rate == pytest.approx(family.rate(glm.params[0]), rel=0.01)


def test_the_dispersion_of_a_regression():
    sm, data = pytest.importorskip("statsmodels.api"), survey(lw.NegativeBinomial(0.4))
    theirs = sm.NegativeBinomial(data.values, np.c_[np.ones(120), X], exposure=EFFORT).fit(disp=0)
    fit = lw.fit(data, lw.Nugget(0), lw.ML(), family="negative-binomial")
    assert (fit.params["dispersion"], fit.loglik) == pytest.approx(
        (theirs.params[2], theirs.llf), rel=1e-3
    )
    assert fit.stderr["dispersion"] == pytest.approx(theirs.bse[2], rel=0.02)


@pytest.mark.parametrize("family", FAMILIES, ids=repr)
def test_the_gradients(family):
    problem = lw.fit(survey(family), lw.Nugget() + FREE, family=opened(family))._problem
    at = np.array([0.1, 0.5, 0.25, *family.params.values()])
    ways = [lw.ML(approximation="laplace"), lw.REML(), lw.Vecchia(6, approximation="laplace")]
    for method in (*ways, lw.Pairwise()):
        criterion = method.criterion(problem)
        criterion.shrink, steps = 1e-14, 1e-3 * np.eye(len(at))
        slopes = [(criterion(at + x)[0] - criterion(at - x)[0]) / 2e-3 for x in steps]
        np.testing.assert_allclose(criterion(at)[1], slopes, atol=5e-3 * np.abs(slopes).max())


@pytest.mark.parametrize("family", FAMILIES, ids=repr)
def test_likelihoods_and_predictions_agree_with_importance_sampling(family):
    full, rng = survey(family, 6), np.random.default_rng(0)
    data = lw.Data(XY[:6] / 4, full.values, **{family._effort: EFFORT[:6]})
    places = np.vstack([data.coords, [0.1, 0.1]])
    fields = rng.multivariate_normal(np.zeros(7), covariance_matrix(KNOWN, places), 300_000)
    chances = np.exp(family.log_density(data.values, fields[:, :6], EFFORT[:6]))
    weights, options = chances.prod(axis=1), {"trend": 0, "family": family}
    fit = lw.fit(data, KNOWN, lw.ML(approximation="ep"), **options)
    assert fit.loglik == pytest.approx(np.log(weights.mean()), abs=0.03)
    pairs = lw.Pairwise(np.inf, kind="marginal")
    expected = sum(np.log((chances[:, i] * chances[:, j]).mean()) for i, j in pairs.pairs(data))
    assert lw.fit(data, KNOWN, pairs, **options).objective == pytest.approx(-2 * expected, abs=0.25)
    rate, effort = fit.predict(places[6:], signal=True), {family._effort: 3}
    new, draws = fit.predict(places[6:], **effort), family.draw(fields[:, 6], 3.0, rng)
    assert rate.mean == pytest.approx(
        np.average(family.rate(fields[:, 6]), weights=weights), rel=0.02
    )
    assert new.exceedance(1) == pytest.approx(np.average(draws > 1, weights=weights), abs=0.02)
    drawn = fit.simulate(places[6:], given=data, size=4000, seed=0, **effort)
    assert (drawn.mean(), drawn.std()) == pytest.approx((new.mean[0], new.std[0]), rel=0.08)


def test_a_total_and_a_rate_hold_the_nugget():
    data, model = survey(lw.Poisson()), lw.Nugget(0.3) + KNOWN
    at = {"coords": XY[:40] + 0.01, "covariates": X[:40], "family": "poisson"}
    new, rate = lw.krige(data, model, exposure=2, **at), lw.krige(data, model, signal=True, **at)
    np.testing.assert_allclose(new.mean, 2 * rate.mean)
    for found, more in ((new, {"exposure": 2}), (rate, {"signal": True})):
        sums = lw.simulate(model, given=data, size=6000, seed=0, **at, **more).sum(axis=1)
        assert found.total().interval(0.9) == pytest.approx(
            np.quantile(sums, [0.05, 0.95]), rel=0.02
        )


def test_many_sites_are_validated_locally_with_even_residuals():
    xy = np.random.default_rng(0).random((3200, 2))
    truth = lw.Exponential(1, 0.05)
    data = lw.Data(xy, lw.simulate(truth, xy, family="poisson", trend=0.5, seed=0))
    checks = lw.fit(data, FREE, family="poisson").cross_validate()
    assert checks.neighbors
    assert stats.kstest(checks.pit, "uniform").pvalue > 0.01
    assert checks.log_score < -stats.poisson.logpmf(data.values, data.values.mean()).mean() - 0.3


def test_forecasts_of_counts():
    model = lw.Gneiting(0.8, 0.6, 4, 0.8, 0.5, 0)
    places = {"coords": np.tile(XY[:8], (50, 1)), "time": np.arange(50).repeat(8)}
    counts = lw.simulate(model, **places, family="poisson", trend=1.5, seed=0).reshape(50, 8)
    free = lw.Gneiting(alpha=0.8, gamma=0.5, beta=0)
    ahead = lw.fit(lw.Data.from_network(XY[:8], counts), free, family="poisson").forecast(history=2)
    assert ahead.rmse.mean() < 0.85 * counts.std()
    assert np.mean(counts[1:] <= ahead.quantile(0.95)[1:]) > 0.92


@pytest.mark.parametrize(
    ("values", "family", "more", "said"),
    [
        (X, "poisson", {}, "negative"),
        (np.abs(X), "poisson", {}, "no whole number"),
        (EFFORT, "binomial", {"trials": 2}, "more than the number of trials"),
        (EFFORT, "poisson", {"exposure": EFFORT - 1}, "exposure is zero"),
        (0 * X, "tweedie", {}, "every value is zero"),
        (0 * X, "poisson", {}, "every value is zero"),
        (X > 0, "binomial", {"covariates": {"a": X}}, "complete separation: 'a'"),
        (
            EFFORT - 1,
            "poisson",
            {"covariates": {"soil": np.where(EFFORT == 1, "peat", "clay")}},
            "separation: .*peat",
        ),
    ],
)
def test_bad_counts(values, family, more, said):
    with pytest.raises(lw.DataError, match=said):
        lw.fit(lw.Data(XY, values, **more), FREE, family=family)


def test_files_the_command_line_and_batches(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = survey(lw.NegativeBinomial(0.4))
    table = {"x": XY[:, 0], "y": XY[:, 1], "n": data.values, "a": X, "hours": EFFORT}
    pd.DataFrame(table).to_csv("birds.csv", index=False)
    flags = "--coords x,y --value n --covariates a --exposure hours --family negative-binomial"
    flags += " --model exp --at birds.csv --quantiles 0.9 -o out.csv --save fit"
    assert main(f"predict birds.csv {flags}".split()) == 0
    fit, loaded = lw.fit(data, FREE, family="negative-binomial"), lw.load("fit")
    assert (loaded.params, loaded.family) == (fit.params, fit.family)
    assert loaded.stderr == pytest.approx(fit.stderr)
    expected = fit.predict(XY, covariates=X, exposure=EFFORT).quantile(0.9)
    np.testing.assert_array_equal(pd.read_csv("out.csv")["quantile_0.9"], expected)
    assert lw.fit_many([data], FREE, family="negative-binomial")[0].params == fit.params
    assert set(fit.uncertainty("bootstrap", replicates=8).stderr) == {"sill", "range", "dispersion"}
    assert lw.compare(fit, lw.fit(data, FREE, family="poisson")).criterion == "CLIC"
    with pytest.raises(lw.ModelError, match=r"cannot fit Poisson.*Pairwise.*ML"):
        lw.fit(data, FREE, lw.MIVQ(), family="poisson")


def test_pairs_follow_a_shape_that_runs_far_out_and_back():
    """Knots that were laid out for a sharp family once gave a flatter one a false minimum."""
    rng = np.random.default_rng(4)
    sites = rng.random((600, 2))
    rng.gamma(5, size=600)
    model = lw.Varying(lw.Nugget(0.1) + lw.Exponential(1, 0.06), sill={"z": 1}, range={"x": -1})
    field = lw.simulate(
        model, sites, covariates={"z": np.sin(5 * sites[:, 0]) + sites[:, 1]}, seed=4
    )
    data = lw.Data(sites, rng.gamma(5, np.exp(1 + field) / 5))
    fit = lw.fit(data, lw.Nugget() + lw.Exponential(), family="gamma")
    again = lw.fit(data, fit.model, fit.method, family=fit.family)
    assert fit.objective == pytest.approx(again.objective, rel=1e-4)
    assert fit.params["sill"] == pytest.approx(field.var(), rel=0.3)


def test_a_shape_that_the_pairs_cannot_limit_gets_no_narrow_interval():
    xy = np.random.default_rng(2).random((300, 2))
    values = lw.simulate(lw.Exponential(1, 0.1), xy, family=lw.Gamma(30), seed=2)
    low, high = lw.fit(lw.Data(xy, values), lw.Exponential(), family="gamma").conf_int()["shape"]
    assert low < 30 < high


def test_a_short_range_does_not_pass_for_the_dispersion():
    rng = np.random.default_rng(0)
    xy = rng.random((300, 2))
    field = lw.simulate(lw.Exponential(1, 0.1), xy, seed=99)
    data = lw.Data(xy, rng.poisson(rng.gamma(0.5, 2 * np.exp(field))))
    fit = lw.fit(data, lw.Exponential(), lw.Vecchia(10), family="negative-binomial")
    truth = lw.fit(data, lw.Exponential(1, 0.1), lw.Vecchia(10), family=lw.NegativeBinomial(2))
    assert fit.objective < truth.objective
