import numpy as np
import pytest
from numpy.testing import assert_allclose

import lagwise as lw

Figure = pytest.importorskip("matplotlib.figure").Figure


def axes():
    return Figure().subplots()


def test_a_fit_shows_the_bins_the_curve_and_the_band(zinc):
    fit = lw.fit(zinc, lw.Nugget() + lw.Spherical(), lw.LeastSquares(bins=9))
    ax = fit.plot(axes())
    points, curve = ax.lines
    assert_allclose(points.get_ydata(), lw.variogram(zinc, bins=9).gamma)
    assert_allclose(curve.get_ydata(), fit.model.variogram(curve.get_xdata()))
    x, y = ax.collections[0].get_paths()[0].vertices.T
    error = np.sqrt(fit.cov_params()[:2, :2].sum())
    assert np.ptp(y[x == x.max()]) == pytest.approx(2 * 1.959964 * error)


def test_directions_cloud_map_and_ellipse(zinc):
    fit = lw.fit(zinc, lw.Nugget() + lw.Anisotropic(lw.Spherical()))
    assert len(fit.plot(axes(), level=None).lines) == 8
    x, y = fit.plot(axes(), kind="ellipse").lines[0].get_xydata()[0]
    assert np.degrees(np.arctan2(x, y)) == pytest.approx(fit.params["azimuth"])
    v = lw.variogram(zinc)
    assert len(v.plot(axes(), kind="cloud").lines[0].get_xdata()) == v.count.sum()
    assert v.plot(axes(), kind="map").collections[0].get_array().size == 21 * 21
    test = lw.isotropy_test(zinc, method="variogram", replicates=19)
    assert_allclose(test.plot(axes()).lines[0].get_ydata(), test.log_ratio[:3])


def test_margins_and_asymmetry():
    wind = lw.datasets.irish_wind_residuals()
    v = lw.variogram(lw.Data.from_network(wind.sites, wind.values[:999]), max_distance=400)
    model = lw.Advected(lw.Gneiting(0.3, 760, 1.2, 0.85, 0.5, 0), 90, 0)
    curve = v.plot(axes(), model=model, kind="margins")[1].lines[1]
    assert_allclose(curve.get_ydata(), model.variogram(np.zeros((200, 2)), curve.get_xdata()))
    points, curve = v.plot(axes(), model=model, kind="asymmetry")[0].lines[:2]
    assert min(points.get_ydata().min(), curve.get_ydata()[1:].min()) > 0


def test_the_grid_of_cross_variograms():
    data = lw.Data.from_frame(lw.datasets.jura(), coords=["Xloc", "Yloc"], value=["Cd", "Ni"])
    model = lw.Coregionalization(lw.Spherical(range=1.3), [[[0.8, 4], [4, 80]]])
    curve = lw.variogram(data).plot(axes(), model=model)[1, 0].lines[1]
    assert_allclose(curve.get_ydata(), model.variogram(curve.get_xdata())[:, 1, 0])
