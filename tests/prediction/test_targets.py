"""Targets are matched by name, may be an xarray, and are doubted where they are implausible."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lagwise as lw
from support import scattered

pytestmark = pytest.mark.filterwarnings("error::lagwise.FitWarning")

MODEL = lw.Nugget(0.1) + lw.Exponential(1, 0.15)
XY, Z = scattered(50)
HEIGHT = np.random.default_rng(2).normal(size=50)
DRIFT = lw.Data(XY, Z + 2 * HEIGHT, covariates={"height": HEIGHT})
CELLS = {"x": [0.1, 0.2], "y": [0.7, 0.6, 0.5]}
HEIGHTS = xr.DataArray(np.arange(6.0).reshape(3, 2) / 5, CELLS, ("y", "x"), name="height")
POINTS = [[x, y] for y in CELLS["y"] for x in CELLS["x"]]


def named(*names, name="zinc", scale=1):
    return lw.Data(dict(zip(names, XY.T, strict=True)), {name: scale * Z})


def conditional(data, model, coords, **options):
    return lw.simulate(model, coords, given=data, seed=0, **options)


@pytest.mark.parametrize(
    ("own", "given"),
    [("easting northing", "y x"), ("x y", "North_m East_m"), ("Xloc Yloc", "UTM_Y UTM_X")],
)
def test_crossed_names_are_matched_by_direction(own, given):
    data, targets = named(*own.split()), pd.DataFrame([[0.9, 0.2]], columns=given.split())
    with pytest.warns(lw.FitWarning, match="by their names"):
        found = lw.krige(data, MODEL, targets)
    assert found.mean == lw.krige(data, MODEL, [[0.2, 0.9]]).mean
    assert lw.krige(data, MODEL, targets.iloc[:, ::-1]).mean == found.mean


@pytest.mark.parametrize("call", [lw.krige, conditional])
@pytest.mark.parametrize(
    ("data", "targets", "options", "doubt"),
    [
        (named("x", "y"), {"lon": [0.5], "lat": [0.5]}, {}, "seem to be degrees"),
        (lw.Data(XY, Z), {"northing": [0.5], "easting": [0.5]}, {}, "in that order"),
        (lw.Data(XY, Z), [[500, 500]], {}, "far from all the data"),
        (lw.Data(XY, Z), [[0.5, 0.5], [0.5, 9]], {}, r"target 1 \(0.5, 9\)"),
        (lw.Data(XY + np.array([-8, 53]), Z, lonlat=True), [[53, -8]], {}, "km away"),
        (lw.Data(XY * 9000, Z), [[5, 5], [-999, 5]], {}, "'x' is -999 at target 1"),
        (DRIFT, XY[:2], {"covariates": [0, -9999]}, "'height' is -9999 at target 1"),
        (DRIFT, XY[:2], {"covariates": [-3.4e38, 0]}, "'height' is -3.4e"),
        (DRIFT, XY[:2], {"covariates": [700, 0]}, "'height' is far outside"),
        (DRIFT, HEIGHTS.where(HEIGHTS > 0, -32768), {}, "'height' is -32768"),
        (lw.Data(XY, Z, time=np.arange(50) % 3), XY[:1], {"time": 1}, "no part in time"),
        (lw.Data(XY, np.exp(Z + 5)), XY[:1], {}, "model's scale"),
        (lw.Data(XY, Z / 1000), XY[:1], {}, "model's scale"),
    ],
)
def test_doubts(call, data, targets, options, doubt):
    with pytest.warns(lw.FitWarning, match=doubt):
        call(data, MODEL, targets, **options)


def test_a_margin_around_the_data_is_no_doubt():
    grid = np.indices((9, 9)).reshape(2, -1).T / 2 - 1.5
    assert not lw.krige(lw.Data(XY, Z), MODEL, grid).notes


def test_a_time_far_from_the_data():
    data, model = lw.Data(XY, Z, time=np.arange(50) % 9), lw.Gneiting(1, 0.2, 1, 1, 0.5, 0)
    with pytest.warns(lw.FitWarning, match="same origin"):
        lw.krige(data, model, XY[:1], time=2020)


def test_a_fit_applied_to_other_data():
    fit = lw.fit(named("x", "y", name="log_zinc"), MODEL)
    for other, doubt in [
        (named("x", "y"), "fitted to 'log_zinc', but is applied to 'zinc'"),
        (named("y", "x", name="log_zinc"), "same order"),
        (lw.Data(XY, Z, lonlat=True), "in km"),
    ]:
        with pytest.warns(lw.FitWarning, match=doubt):
            fit.cross_validate(given=other)
    assert not fit.cross_validate(given=lw.Data(XY, Z)).notes


@pytest.mark.parametrize(
    ("raster", "covariates"),
    [
        (HEIGHTS, None),
        (HEIGHTS.to_dataset(), None),
        (HEIGHTS.rename(x="easting", y="northing"), None),
        (HEIGHTS.expand_dims(band=[1]), None),
        (xr.Dataset(coords=CELLS), HEIGHTS.T.sortby("y").rename("dem")),
        (0 * HEIGHTS, {"height": HEIGHTS.T}),
        (0 * HEIGHTS, HEIGHTS.values),
    ],
)
def test_an_xarray_is_predicted_at_its_cells(raster, covariates):
    expected = lw.krige(DRIFT, MODEL, POINTS, covariates=HEIGHTS.values.ravel())
    found = lw.krige(DRIFT, MODEL, raster, covariates=covariates).to_xarray()
    xr.testing.assert_allclose(found, expected.to_xarray())


@pytest.mark.parametrize("trend", ["constant", "exp(height)"])
def test_the_empty_cells_of_a_raster_stay_empty(trend):
    raster = HEIGHTS.where(HEIGHTS > 0, -9999).assign_attrs(_FillValue=-9999)
    whole, found = (lw.krige(DRIFT, MODEL, x, trend=trend) for x in (HEIGHTS, raster))
    assert found.mean == pytest.approx(np.r_[np.nan, whole.mean[1:]], nan_ok=True)
    fields = conditional(DRIFT, MODEL, raster, trend=trend)
    assert np.isnan(fields).tolist() == [True] + 5 * [False]


def test_other_xarrays():
    data = lw.Data(XY, Z)
    table = xr.DataArray(POINTS, dims=("point", "axis"))
    assert (
        lw.krige(data, MODEL, table).mean.tolist() == lw.krige(data, MODEL, HEIGHTS).mean.tolist()
    )
    assert np.array_equal(lw.simulate(MODEL, HEIGHTS, seed=1), lw.simulate(MODEL, POINTS, seed=1))
    with pytest.raises(lw.DataError, match="interp_like"):
        lw.krige(DRIFT, MODEL, HEIGHTS, covariates=HEIGHTS.assign_coords(x=[0.3, 0.4]))
    with pytest.raises(lw.DataError, match="'height' in the xarray"):
        lw.krige(DRIFT, MODEL, HEIGHTS.rename("dem"))


@pytest.mark.parametrize(
    ("west", "spelled"), [(176, lambda x: (x + 180) % 360 - 180), (-4, lambda x: x % 360)]
)
def test_maps_across_a_jump_in_longitude(west, spelled):
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    data = lw.Data(np.c_[spelled(west + 8 * XY[:, 0]), XY[:, 1]], Z, lonlat=True)
    model, lon = lw.Nugget(0.1) + lw.Exponential(1, 150), west + np.arange(9.0)
    found = lw.krige(data, model, [[spelled(x), y] for x in lon for y in (0, 0.5, 1)])
    assert found.to_xarray()["lon"].values.tolist() == lon.tolist()
    errors = found.plot(kind="std")
    for ax in (errors, lw.cross_validate(data, model).plot(kind="map")):
        assert np.ptp(ax.get_xlim()) < 10
    assert np.abs(errors.lines[0].get_xdata() - west - 4).max() < 4
    plt.close("all")
