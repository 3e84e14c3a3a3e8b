"""Transforms, limits, families, formulas and polygons: R's check, or the reason why it has none."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import lagwise as lw
from lagwise._descriptions.factors import Indicators
from lagwise._descriptions.margins.transform import Transformed
from lagwise_r import crosscheck
from lagwise_r._session import _to_r

pytestmark = pytest.mark.filterwarnings("ignore::lagwise.FitWarning")

RNG, N = np.random.default_rng(2), 50
KNOWN, FREE = lw.Nugget(0.1) + lw.Exponential(0.6, 2), lw.Nugget() + lw.Exponential()
SILL = lw.Nugget(0.1) + lw.Exponential(range=2)
XY, TARGETS = 10 * RNG.random((N, 2)), 10 * RNG.random((4, 2))
Z = np.linalg.cholesky(KNOWN.covariance(XY[:, None] - XY)) @ RNG.normal(size=N)
DRIFTS = {"wet": 1 + RNG.random(N), "the soil": RNG.choice(["sand", "clay", "loam"], N)}
THERE = {"wet": [1.2, 1.4, 1.5, 1.7], "the soil": ["loam", "sand", "sand", "loam"]}
EFFORT = RNG.integers(2, 9, N)
MEAN = EFFORT * np.exp(Z)
PLAIN, SKEWED = lw.Data(XY, Z), lw.Data(XY, 20 * np.exp(Z))
NOISY = lw.Data(XY, SKEWED.values, error_variance=RNG.random(N))
MIXED = lw.Data(XY, np.exp(Z + DRIFTS["wet"]), covariates=DRIFTS)
LIMITED = lw.Data(XY, np.exp(Z.clip(-0.4, 1)), below=Z < -0.4, above=Z > 1)
COUNTS = lw.Data(XY, RNG.poisson(MEAN), exposure=EFFORT, covariates={"wet": DRIFTS["wet"]})
CLUMPED = lw.Data(XY, RNG.poisson(MEAN * RNG.gamma(2, 0.5, N)), exposure=EFFORT)
SHARES = lw.Data(XY, RNG.binomial(EFFORT, 1 / (1 + np.exp(-Z))), trials=EFFORT)
PRESENT = lw.Data(XY, 1.0 * (Z + RNG.normal(0, 1.2, N) > 0))
AMOUNTS = lw.Data(XY, RNG.gamma(1.5, MEAN / 1.5), exposure=EFFORT)
CATCHES = lw.Data(XY, RNG.gamma(RNG.poisson(1.5 * np.exp(Z)), 1.0))
TWO = lw.Data(XY, np.exp(np.c_[Z, Z[::-1]]))
JOINT = lw.Coregionalization([lw.Exponential(range=2)], [[[1, 0.3], [0.3, 1]]])
FIELDS = [shapely.box(1, 1, 4, 3), shapely.Point(6, 6).buffer(2.5) - shapely.box(5, 5, 7, 6)]

RIGHT = {
    "log": lambda: lw.fit(SKEWED, FREE, transform="log"),
    "Box-Cox": lambda: lw.fit(SKEWED, FREE, lw.ML(), transform="boxcox"),
    "sinh-arcsinh": lambda: lw.fit(SKEWED, FREE, lw.REML(), transform="sinh-arcsinh"),
    "shift": lambda: lw.fit(SKEWED, SILL, lw.ML(), transform=lw.Log(None)),
    "scores": lambda: lw.fit(SKEWED, SILL, lw.REML(), transform="normal-score"),
    "noisy root": lambda: lw.fit(NOISY, lw.Exponential(), lw.Vecchia(5), transform="sqrt"),
    "bins": lambda: lw.fit(SKEWED, SILL, lw.LeastSquares(bins=6), transform="log"),
    "pooled": lambda: lw.fit(
        [SKEWED, lw.Data(XY[::-1], SKEWED.values)], SILL, lw.REML(), transform="log"
    ),
    "factor": lambda: lw.fit(MIXED, SILL, lw.REML(), transform="log"),
    "formula": lambda: lw.fit(
        MIXED, SILL, trend="sqrt(wet) * `the soil` + I(x**2)", transform="log"
    ),
    "limits": lambda: lw.fit(LIMITED, SILL, lw.ML(), transform="log"),
    "limits by REML": lambda: lw.fit(LIMITED, SILL, lw.REML(), trend="linear", transform="log"),
    "Poisson": lambda: lw.fit(COUNTS, lw.Exponential(), lw.ML(), family="poisson"),
    "negative binomial": lambda: lw.fit(CLUMPED, SILL, lw.ML(), family="negative-binomial"),
    "logit": lambda: lw.fit(SHARES, SILL, lw.ML(), family="binomial"),
    "probit": lambda: lw.fit(SHARES, SILL, lw.ML(), family=lw.Binomial("probit")),
    "gamma": lambda: lw.fit(AMOUNTS, KNOWN, lw.ML(), family="gamma"),
    "Tweedie": lambda: lw.fit(CATCHES, SILL, lw.ML(), family="tweedie"),
    "presences": lambda: lw.fit(PRESENT, SILL, lw.ML(), family="binomial"),
    "counts by REML": lambda: lw.fit(COUNTS, SILL, lw.REML(), family="poisson"),
    "krigeTg": lambda: lw.krige(SKEWED, KNOWN, TARGETS, transform=lw.BoxCox(0.2, 3), neighbors=9),
    "lognormal": lambda: lw.krige(SKEWED, KNOWN, np.vstack([TARGETS, XY[:1]]), transform="log"),
    "negative power": lambda: lw.krige(
        SKEWED, lw.Exponential(0.15, 2), TARGETS, transform=lw.BoxCox(-0.2)
    ),
    "heavy tails": lambda: lw.krige(PLAIN, KNOWN, TARGETS, transform=lw.SinhArcsinh(0.3, 0.8)),
    "splines": lambda: lw.krige(
        MIXED,
        KNOWN,
        TARGETS,
        covariates=THERE,
        transform="log",
        trend="bs(wet, df=4) + poly(y, 2) + C(`the soil`)",
    ),
    "near limits": lambda: lw.krige(LIMITED, KNOWN, TARGETS, transform="log"),
    "new counts": lambda: lw.krige(
        COUNTS, KNOWN, TARGETS, covariates=THERE, family="poisson", exposure=3
    ),
    "prevalence": lambda: lw.krige(SHARES, KNOWN, TARGETS, family="binomial", signal=True),
    "new catches": lambda: lw.krige(CATCHES, KNOWN, TARGETS, family=lw.Tweedie(1.5, 1.6)),
    "folds": lambda: lw.cross_validate(MIXED, KNOWN, folds=3, transform="log"),
    "two variables": lambda: lw.krige(TWO, JOINT, TARGETS, transform="log"),
    "polygons": lambda: lw.krige(PLAIN, KNOWN, block=FIELDS),
}


@pytest.mark.parametrize("name", RIGHT)
def test_a_right_result_passes(name):
    report = crosscheck(RIGHT[name]())
    assert report.passed, str(report)
    if name in ("Poisson", "negative binomial", "logit", "probit", "gamma", "Tweedie"):
        assert "mgcv" in {row.package for row in report.rows}
    assert ("krigeTg" in " ".join(report.notes)) == (
        name in ("krigeTg", "lognormal", "negative power")
    )


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: lw.fit(PLAIN, FREE, lw.Pairwise(robust=True)), "bounded differences"),
        (lambda: lw.fit(COUNTS, SILL, family="poisson"), "only the likelihood of ML"),
        (lambda: lw.fit(LIMITED, SILL), "only the likelihood of ML"),
        (lambda: lw.fit(LIMITED, SILL, lw.Vecchia(5)), "only the likelihood of ML"),
        (lambda: lw.fit(SKEWED, lw.Exponential(), transform="boxcox"), "only by ML or REML"),
        (lambda: lw.fit(MIXED, KNOWN, trend="0 + cr(wet, df=3)"), '"cr"'),
        (lambda: lw.krige(SKEWED, KNOWN, TARGETS, transform="normal-score"), "no way back"),
        (lambda: lw.krige(SKEWED, KNOWN, TARGETS, transform="log", block=1), "over a block"),
        (lambda: lw.krige(SKEWED, KNOWN, block=FIELDS[:1], transform="log"), "over a block"),
        (lambda: lw.krige(PLAIN, KNOWN, block=FIELDS, trend="linear"), "a constant mean"),
        (lambda: lw.krige(LIMITED, KNOWN, XY, transform="log"), "site of a limit"),
        (lambda: lw.cross_validate(COUNTS, KNOWN, family="poisson"), "no cross-validation"),
        (lambda: RIGHT["new catches"]().latent, "that result itself"),
        (lambda: lw.auto(PLAIN, seconds=0.01).predict(TARGETS), "each of its `fits`"),
    ],
)
def test_what_r_cannot_compute_is_not_checked(make, cause):
    report = crosscheck(make())
    assert not report.failed, str(report)
    assert not report.passed
    assert cause in report.unchecked[0].reason


def failures(result):
    return {row.quantity for row in crosscheck(result).failed}


def test_a_likelihood_without_its_jacobian_fails():
    fit = lw.fit(SKEWED, KNOWN, lw.ML(), transform="log")
    assert "log-likelihood" in failures(replace(fit, optimum=replace(fit._optimum, log_jacobian=0)))


def test_a_power_that_is_not_the_best_fails():
    fit = RIGHT["Box-Cox"]()
    held = lw.fit(SKEWED, FREE, lw.ML(), transform=lw.BoxCox(fit.params["power"] + 0.02))
    found = fit._optimum.margin._replace(margin=held.transform)
    problem = replace(held._problem, margin=fit._problem.margin)
    passed_off = replace(held, problem=problem, optimum=replace(held._optimum, margin=found))
    assert failures(passed_off) == {"power"}


def test_an_altered_fit_of_counts_fails():
    fit = RIGHT["Poisson"]()
    altered = replace(fit, model=replace(fit.model, sill=1.05 * fit.model.sill))
    assert {"log-likelihood by gam", "sill"} <= failures(altered)


def test_the_median_in_place_of_the_mean_fails(monkeypatch):
    monkeypatch.setattr(Transformed, "_moments", lambda law: (law.quantile(0.5), law.spread))
    assert failures(RIGHT["lognormal"]()) == {"means in the data's units", "their variances"}


def test_a_factor_taken_as_a_number_fails(monkeypatch):
    columns = Indicators(("wet", "the soil"), ((0, None), (1, None)), ("wet", "the soil"))
    monkeypatch.setattr(Indicators, "of", lambda data: columns)
    assert failures(lw.fit(MIXED, KNOWN)) == {"trend's columns, misfit"}


def test_a_polygon_taken_for_its_centre_fails():
    means = RIGHT["polygons"]()
    assert "variances" in failures(replace(means, _law=lw.krige(PLAIN, KNOWN, means.coords)._law))


def test_krige_tgs_expansion_nears_our_mean_as_the_variance_falls(run_r):
    """It is of second order, and corrects for the estimated mean, which many rows make slight."""
    xy = 100 * np.random.default_rng(3).random((300, 2))
    model = lw.Nugget(0.008) + lw.Exponential(0.002, 2)
    values = np.exp(3 + lw.simulate(model, xy, seed=1))
    theirs = run_r("""function(xy, z, new) gstat::krigeTg(z ~ 1,
        sp::SpatialPointsDataFrame(xy, data.frame(z = z)), sp::SpatialPoints(new),
        gstat::vgm(0.002, "Exp", 2, 0.008), lambda = 0, debug.level = 0)$var1TG.pred""")
    theirs = np.array(theirs(_to_r(xy), _to_r(values), _to_r(TARGETS)))
    ours = lw.krige(lw.Data(xy, values), model, TARGETS, transform="log")
    assert np.all(np.abs(ours.mean - theirs) < 0.05 * (ours.mean - ours.median))
