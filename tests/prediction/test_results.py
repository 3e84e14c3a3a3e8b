"""Frames, grids, pickles, summaries and plots of the results."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lagwise as lw

MEUSE, GRID = lw.datasets.meuse(), lw.datasets.meuse_grid()
DATA = lw.Data.from_frame(MEUSE, coords=["x", "y"], value="zinc")
MODEL = lw.Nugget(2e4) + lw.Spherical(1.3e5, 900)
MAP, CV = lw.krige(DATA, MODEL, GRID, neighbors=8), lw.cross_validate(DATA, MODEL)
DAYS = np.datetime64("2020-01-01") + np.arange(10)
NETWORK = lw.Data.from_network(DATA.coords[:3], DATA.values[:30].reshape(10, 3), time=DAYS)
FORECAST = lw.forecast(NETWORK, lw.Metric(MODEL, 100), history=2)


@pytest.mark.parametrize("result", [MAP, CV, FORECAST])
def test_pickles_frames_and_summaries(result):
    pytest.importorskip("pandas")
    copy = pickle.loads(pickle.dumps(result))
    frame = copy.to_frame()
    assert_array_equal(
        frame[["mean", "variance"]], np.c_[result.mean.ravel(), result.variance.ravel()]
    )
    assert {"x", "y"} <= set(frame)
    assert "Spherical" in copy.summary()


def test_a_fit_predicts_with_its_own_trend():
    fit = lw.fit(DATA, MODEL, trend="linear")
    assert_array_equal(fit.predict(GRID).mean, lw.krige(DATA, MODEL, GRID, trend="linear").mean)
    assert fit.cross_validate().rmse == lw.cross_validate(DATA, MODEL, trend="linear").rmse


def test_grids():
    pytest.importorskip("xarray")
    grid = MAP.to_xarray()
    assert grid["mean"].dims == ("y", "x")
    assert grid["mean"].count() == 3103
    assert grid["variance"].sel(x=GRID["x"][77], y=GRID["y"][77]) == MAP.variance[77]
    assert FORECAST.to_xarray()["mean"].sel(time="2020-01-04", site="site 1") == FORECAST.mean[3, 1]
    with pytest.raises(lw.DataError, match="not distinct cells of a grid"):
        lw.krige(DATA, MODEL, DATA.coords).to_xarray()


def test_plots_show_the_results():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    axes = figure.subplots(2, 4).ravel()
    MAP.plot(axes[:2])
    for ax, values in zip(axes, (MAP.mean, MAP.std), strict=False):
        assert_allclose(np.sort(ax.collections[0].get_array().compressed()), np.sort(values))
    CV.plot(axes[2:5])
    assert_allclose(axes[2].collections[0].get_offsets(), np.c_[CV.mean, CV.observed])
    assert_allclose(axes[3].collections[0].get_offsets()[:, 1], np.sort(CV.zscores))
    assert_allclose(axes[4].collections[0].get_array(), CV.zscores)
    assert_allclose(FORECAST.plot(axes[5], site=2).lines[0].get_ydata(), FORECAST.mean[:, 2])
    line = lw.krige(DATA, MODEL, np.c_[np.full(9, 180e3), np.linspace(330e3, 332e3, 9)])
    assert_allclose(line.plot(axes[6]).lines[0].get_ydata(), line.mean)
    with pytest.raises(lw.ModelError, match="variable must be 'zinc'"):
        MAP.plot(axes[7], variable="lead")
