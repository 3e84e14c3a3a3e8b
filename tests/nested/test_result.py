"""Notes, intervals, summaries and the plot."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lagwise as lw
from nested.designs import TABLE_2, draw, random_design, staggered

# Mean squares 2 within and 0.5 between, so the component between is (0.5 - 2) / 2.
WEAK = [0, 2, 0.5, 2.5, 1, 3], {"plot": [1, 1, 2, 2, 3, 3]}


@pytest.mark.parametrize("options", [{"method": "ems"}, {"method": "mspd"}, {"nonnegative": False}])
def test_a_negative_component_is_reported_as_it_is(options):
    with pytest.warns(lw.FitWarning, match="'plot' is negative"):
        fit = lw.fit_nested(*WEAK, **options)
    assert_allclose(fit.components, [2, -0.75], rtol=1e-6)
    assert fit.mean_stderr == pytest.approx(np.sqrt(0.5 / 6), rel=1e-5)
    assert fit.conf_int(of="components")["plot"][0] == 0


def test_reml_stops_at_zero():
    with pytest.warns(lw.FitWarning, match="'plot' is zero"):
        fit = lw.fit_nested(*WEAK)
    assert_allclose(fit.components, [np.var(WEAK[0], ddof=1), 0], rtol=1e-7)
    assert fit.conf_int(of="components")["plot"][1] > 0


def test_replicates_that_agree_exactly():
    fit = lw.fit_nested([0.1, 0.1, 0.1, 0.7, 0.7, 1.3], [[1, 1, 1, 2, 2, 3]], method="ems")
    assert fit.components[0] == 0
    assert fit.mean == pytest.approx(0.7)
    assert fit.conf_int()["observations"] == (0, 0)


def test_the_first_interval_is_the_exact_one():
    fit = lw.fit_nested(*TABLE_2, method="ems")
    exact = 3 / stats.chi2.ppf([0.95, 0.05], 4)
    assert_allclose(fit.conf_int(0.9)["observations"], exact)
    assert_allclose(fit.conf_int(0.9, of="components")["observations"], exact)


@pytest.mark.parametrize("method", ["reml", "ems"])
def test_intervals_cover(method):
    rng, levels, truth = np.random.default_rng(0), staggered(25, 3), np.array([1, 0.5, 2])
    fits = [lw.fit_nested(draw(rng, levels, truth), levels, method=method) for _ in range(400)]
    for of, true in [("gamma", truth.cumsum()), ("components", truth)]:
        low, high = np.transpose(
            [list(fit.conf_int(0.9, of=of).values()) for fit in fits], (2, 0, 1)
        )
        assert low.min() > 0 if of == "gamma" else low.min() >= 0
        assert_allclose(((low <= true) & (true <= high)).mean(axis=0), 0.9, atol=0.05)


def test_the_result_keeps_its_own_data_and_pickles():
    rng = np.random.default_rng(1)
    levels = random_design(rng, 4)
    y = draw(rng, levels, np.ones(4))
    fit = lw.fit_nested(y, levels)
    rows = sorted(zip(y, *levels, strict=True))
    y[:] = 0
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.summary() == fit.summary()
    assert sorted(zip(copy._values, *copy._classes, strict=True)) == rows
    assert_array_equal(lw.fit_nested(copy._values, list(copy._classes)).gamma, fit.gamma)


def test_summaries_and_frames():
    fit = lw.fit_nested(*TABLE_2, method="ems", distances=[10, 100, 1000])
    assert "stage 1           1000    35.2244" in fit.summary()
    assert "81.5" in fit.summary()
    assert_allclose(fit.to_frame()["share"], fit.components / 43.1976, rtol=1e-5)
    assert_array_equal(fit.anova.to_frame()["df"], [4, 2, 1])
    plan = lw.plan_nested(TABLE_2[1], fit.components)
    assert_allclose(plan.to_frame()["variance_ems"], fit.gamma_variance)
    assert "3105.35" in plan.summary()


@pytest.mark.parametrize(
    ("distances", "scale"), [([1, 10, 100], "log"), ([0, 10, 100], "symlog"), (None, "linear")]
)
def test_plot(distances, scale):
    fit, figure = lw.fit_nested(*TABLE_2, distances=distances), Figure()
    ax = figure.subplots()
    assert fit.plot(ax=ax, color="black") is ax
    figure.draw_without_rendering()
    assert ax.get_xscale() == scale
    assert_allclose(ax.lines[0].get_xydata().T, [distances or range(3), fit.gamma])
    bars = np.array(ax.collections[0].get_segments())[:, :, 1]
    assert_allclose(bars, list(fit.conf_int().values()))
