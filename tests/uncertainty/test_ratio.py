"""Ratio tests, their limits, and the tests that are built on them."""

import pickle

import numpy as np
import pytest
from scipy import stats

import lagwise as lw
from lagwise._api.hypotheses.limit import Limit
from lagwise._api.hypotheses.nesting import Nesting
from lagwise._descriptions.models.layout import Layout

pytestmark = pytest.mark.filterwarnings("ignore::lagwise.FitWarning")
MODEL = lw.Nugget() + lw.Exponential()
XY = np.random.default_rng(0).random((120, 2))


@pytest.fixture(scope="module")
def data():
    return lw.Data(XY, lw.simulate(lw.Nugget(0.3) + lw.Exponential(1, 0.2), XY, seed=3))


def network(model, times=80):
    sites = np.random.default_rng(1).random((6, 2))
    time = np.repeat(np.arange(times, dtype=float), 6)
    values = lw.simulate(model, np.tile(sites, (times, 1)), time=time, seed=0)
    return lw.Data.from_network(sites, values.reshape(times, 6))


@pytest.mark.parametrize(
    ("null", "full", "sides", "hidden"),
    [
        (lw.Exponential(), MODEL, {"nugget": 1}, []),
        (lw.Exponential() + lw.Nugget(), lw.Nugget() + lw.Matern(), {"smoothness": 0}, []),
        (lw.Gaussian(), lw.Stable(), {"exponent": -1}, []),
        (lw.Nugget(), MODEL, {"sill": 1}, ["range"]),
        (MODEL, lw.Anisotropic(MODEL), {"ratio": -1}, ["azimuth"]),
        (MODEL, lw.Anisotropic(MODEL, azimuth=30), {"ratio": -1}, []),
        (lw.Anisotropic(MODEL, 0, 1), lw.Anisotropic(MODEL), {"ratio": -1}, ["azimuth"]),
        (lw.Gneiting(beta=0), lw.SiteNugget(lw.Gneiting()), {"beta": 1, "share": 1}, []),
        (lw.Gneiting(), lw.Advected(lw.Gneiting(), velocity_y=0), {"velocity_x": 0}, []),
    ],
)
def test_nesting(null, full, sides, hidden):
    found = Nesting.of(null, Layout.of(full, 2))
    assert (found.sides, found.hidden) == (sides, hidden)
    assert Nesting.of(full, Layout.of(null, 2)) is None


def test_models_that_are_not_nested():
    for null, full in [
        (lw.Spherical(), MODEL),
        (lw.Exponential(), lw.Nugget(0.1) + lw.Exponential()),
        (lw.Exponential(range=1), lw.Exponential(range=2)),
    ]:
        assert Nesting.of(null, Layout.of(full, 2)) is None


def test_limits_with_a_closed_form():
    one, two = np.eye(1), np.eye(2)
    assert Limit.of(6 * one, one, np.array([0])).pvalue(9) == pytest.approx(stats.chi2.sf(3, 1))
    assert Limit.of(2 * one, one, np.array([-1])).pvalue(3) == pytest.approx(
        stats.chi2.sf(3, 1) / 2
    )
    assert Limit.of(2 * one, one, np.array([0]), 7).pvalue(3) == pytest.approx(stats.f.sf(3, 1, 7))
    assert Limit.of(2 * two, two, np.array([0, 0])).pvalue(30) == pytest.approx(np.exp(-15))
    # Two bounds with correlation ρ: χ²₂ has the weight 1/4 + asin(ρ)/2π, and χ²₁ has 1/2.
    covariance = np.array([[1, 0.6], [0.6, 1]])
    both = 0.25 + np.arcsin(0.6) / (2 * np.pi)
    limit = Limit.of(2 * covariance, np.linalg.inv(covariance), np.array([1, 1]))
    expected = both * stats.chi2.sf(4, 2) + stats.chi2.sf(4, 1) / 2
    assert limit.pvalue(4) == pytest.approx(expected, rel=0.02)


def test_unequal_weights():
    draws = np.random.default_rng(0).chisquare(1, (400_000, 2)) @ [5, 1]
    limit = Limit.of(np.diag([10.0, 2.0]), np.eye(2), np.array([0, 0]))
    assert limit.pvalue(15) == pytest.approx(np.mean(draws > 15), rel=0.03)


@pytest.mark.parametrize("method", [lw.ML(), lw.REML()])
def test_a_likelihood_ratio_on_the_boundary(data, method):
    null, full = (lw.fit(data, model, method) for model in (lw.Exponential(), MODEL))
    test = lw.ratio_test(null, full)
    assert test.statistic == pytest.approx(2 * (full.loglik - null.loglik))
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, 1) / 2)


def test_a_likelihood_ratio_of_trends(data):
    null, full = (lw.fit(data, MODEL, lw.ML(), trend=trend) for trend in (0.5, "linear"))
    test = lw.ratio_test(null, full)
    assert test.pvalue == pytest.approx(stats.chi2.sf(2 * (full.loglik - null.loglik), 3))
    with pytest.raises(lw.ModelError, match="trend is not nested"):
        lw.ratio_test(full, null)


def test_the_adjusted_ratio_is_near_the_wald_test_in_a_long_series():
    data = network(lw.Gneiting(1, 0.5, 1, 0.8, 0.5, 0), 2000)
    full = lw.fit(data, lw.Gneiting(gamma=0.5, beta=0))
    held = full.params["range"] + full.stderr["range"]
    test = lw.ratio_test(lw.fit(data, lw.Gneiting(range=held, gamma=0.5, beta=0)), full)
    assert stats.norm.isf(test.pvalue / 2) == pytest.approx(1, rel=0.1)


def test_the_bootstrap_is_seeded_and_taken_where_there_is_no_limit(data):
    null, full = lw.fit(data, lw.Nugget()), lw.fit(data, MODEL)
    test = pickle.loads(pickle.dumps(lw.ratio_test(null, full, replicates=19)))
    assert test.pvalue == 1 / 20
    assert "range has no effect" in test.summary()
    again = lw.ratio_test(null, full, replicates=19)
    assert np.array_equal(test.null_statistics, again.null_statistics)
    with pytest.raises(lw.ModelError, match="method='bootstrap'"):
        lw.ratio_test(null, full, method="adjusted")


def test_refusals(data):
    null, full, other = (lw.fit(data, m) for m in (lw.Exponential(), MODEL, lw.Spherical()))
    for fits, cause in [
        ((full, null), "fuller"),
        ((null, null), "same"),
        ((other, full), "nested"),
    ]:
        with pytest.raises(lw.ModelError, match=cause):
            lw.ratio_test(*fits)
    with pytest.raises(lw.DataError, match="several times"):
        lw.separability_test(data)
    with pytest.raises(lw.ModelError, match="isotropic"):
        lw.isotropy_test(data, lw.Anisotropic(MODEL))
    with pytest.raises(lw.ModelError, match="replicates"):
        lw.isotropy_test(data, replicates=0)


def test_failed_replicates_are_counted():
    test = lw.HypothesisTest._monte_carlo("", "", 1.0, [0.0, 1.0, 2.0, np.nan])
    assert (test.pvalue, test.failed, test.replicates) == (3 / 4, 1, 3)
    assert "1 of 4 replicates failed" in test.notes[0]


@pytest.mark.parametrize("lonlat", [False, True])
def test_isotropy(lonlat):
    model = lw.Anisotropic(lw.Exponential(1, 1), azimuth=60, ratio=0.15)
    stretched = lw.Data(XY, lw.simulate(model, XY, seed=0), lonlat=lonlat)
    test = lw.isotropy_test(stretched, replicates=19)
    assert test.pvalue == 0.05
    assert test.estimates["azimuth"] == pytest.approx(60, abs=10)
    fields = lw.simulate(model.model, XY, size=5, seed=1)
    nulls = [lw.isotropy_test(lw.Data(XY, z, lonlat=lonlat), replicates=19) for z in fields]
    assert np.median([null.pvalue for null in nulls]) > 0.2


def test_separability():
    model = lw.Gneiting(time_range=0.5, alpha=1, gamma=1)
    coupled, separable = (network(lw.Gneiting(1, 0.5, 0.5, 1, 1, beta), 200) for beta in (1, 0))
    assert lw.separability_test(coupled, model).pvalue < 0.05
    assert lw.separability_test(separable, model).pvalue > 0.1
    with pytest.raises(lw.ModelError, match="beta left out"):
        lw.separability_test(coupled, lw.Gneiting(beta=0))


def test_symmetry():
    still, model = lw.Gneiting(1, 0.8, 2, 0.8, 0.5, 0), lw.Gneiting(alpha=0.8, gamma=0.5, beta=0)
    drifting = lw.symmetry_test(network(lw.Advected(still, 0.4, 0)), model, replicates=19)
    assert drifting.pvalue == 0.05
    assert drifting.estimates["velocity_x"] == pytest.approx(0.4, abs=0.15)
    assert lw.symmetry_test(network(still), model, replicates=19).pvalue > 0.1


def test_isotropy_cannot_be_tested_on_a_transect(data):
    with pytest.raises(lw.DataError, match="on one line"):
        lw.isotropy_test(lw.Data(XY[:, [0, 0]], data.values))
