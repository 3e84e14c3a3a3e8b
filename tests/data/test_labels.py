"""Inputs with labels are matched by them, and what other libraries encode is decoded."""

from datetime import date

import geopandas as gpd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import lagwise as lw
from lagwise._data.degrees import angle

pytestmark = pytest.mark.filterwarnings("error::lagwise.FitWarning")

SITES = pd.DataFrame(
    {"code": ["Cork", "Birr", "Sligo"], "x": [1.0, 2, 3], "height": [10.0, 20, 30]}
)
DAYS = ["2020-01-01", "2020-01-02", "2020-01-12"]
LONG = pd.DataFrame(
    [(day, code, x + k / 10) for k, day in enumerate(DAYS) for code, x, _ in SITES.values[::-1]],
    columns=["day", "code", "rain"],
)
WIDE = LONG.pivot(index="day", columns="code", values="rain")
INDEXED = SITES.set_index("code")


def assert_is_the_network(data):
    assert_array_equal(data.coords[:, 0], np.floor(data.values))
    assert np.diff(np.unique(data.time)).tolist() == [1, 10]
    if data.covariates is not None:
        assert_array_equal(data.covariates[:, 0], 10 * data.coords[:, 0])


@pytest.mark.parametrize(
    ("sites", "covariates"),
    [
        (INDEXED[["x"]], INDEXED[["height"]]),
        (INDEXED[["x"]].rename(str.upper), INDEXED["height"]),
        (SITES[["code", "x"]], SITES[["height"]]),
        (pl.DataFrame(SITES[["code", "x"]].to_dict("list")), None),
        (INDEXED["x"], {"height": 10 * np.floor(WIDE).iloc[::-1, ::-1]}),
    ],
)
def test_a_pivot_is_matched_to_its_stations(sites, covariates):
    assert_is_the_network(lw.Data.from_network(sites, WIDE, covariates=covariates))


def test_a_pivot_that_cannot_be_matched():
    for sites in (SITES[["x"]], SITES["x"].to_numpy(), INDEXED[["x"]].rename(lambda x: x[:2])):
        with pytest.warns(lw.FitWarning, match="by position.*plain array"):
            lw.Data.from_network(sites, WIDE)
        lw.Data.from_network(sites, WIDE.to_numpy())
    with pytest.warns(lw.FitWarning, match="'height' has no names"):
        lw.Data.from_network(INDEXED[["x"]], WIDE, covariates={"height": [10, 20, 30]})
    numbered = SITES[["x"]].assign(id=[2, 1, 3]).set_index("id")
    assert_is_the_network(lw.Data.from_network(numbered, WIDE.set_axis([1, 2, 3], axis=1)))
    assert_is_the_network(lw.Data.from_network(INDEXED[["x"]], xr.DataArray(WIDE)))


def test_an_index_of_times():
    sites = INDEXED[["x"]]
    assert_is_the_network(lw.Data.from_network(sites, WIDE.rename(date.fromisoformat)))
    local = WIDE.set_axis(["01/01/2020", "02/01/2020", "12/01/2020"])
    with pytest.warns(lw.FitWarning, match="pandas.to_datetime"):
        lw.Data.from_network(sites, local)
    days = pd.to_datetime(local.index, format="%d/%m/%Y")
    assert_is_the_network(lw.Data.from_network(sites, local, time=days))
    years = WIDE.set_axis([2000, 2001, 2011])
    with pytest.warns(lw.FitWarning, match="time=values.index"):
        lw.Data.from_network(sites, years)
    assert_is_the_network(lw.Data.from_network(sites, years, time=years.index))


def test_rows_variances_and_grids_whose_labels_disagree():
    heights = INDEXED["height"].sort_index()
    with pytest.warns(lw.FitWarning, match="indexes disagree.*reindex"):
        lw.Data(INDEXED[["x"]], heights)
    assert lw.Data(INDEXED[["x"]], heights.reindex(INDEXED.index)).values.tolist() == [10, 20, 30]
    lw.Data(INDEXED[["x"]], heights.to_numpy())
    data = lw.Data([0], {"a": [1], "b": [2]}, error_variance={"b": [20], "a": [10]})
    assert data.error_variance.tolist() == [[10, 20]]
    frame = pd.DataFrame(np.eye(2), index=[0, 50], columns=[0, 20])
    with pytest.warns(lw.FitWarning, match="labels look like coordinates"):
        lw.Data.from_grid(frame)
    assert lw.Data.from_grid(xr.DataArray(frame, dims=("y", "x"))).coords[3].tolist() == [20, 50]
    turned = xr.DataArray(np.ones((3, 2)), dims=("x", "y"))
    with pytest.warns(lw.FitWarning, match="transpose"):
        lw.Data.from_grid(turned)
    assert lw.Data.from_grid(turned.transpose(..., "y", "x")).coords.max(0).tolist() == [2, 1]


@pytest.mark.parametrize(
    ("table", "sites"),
    [
        (LONG, SITES),
        (LONG.set_index(["day", "code"]), INDEXED),
        (LONG.rename(columns={"code": "name"}).assign(flag="ok"), SITES),
        (pl.LazyFrame(LONG.to_dict("list")), pl.LazyFrame(SITES.to_dict("list"))),
        (pa.Table.from_pandas(LONG), SITES.to_dict("list")),
    ],
)
def test_a_long_table_joins_its_stations(table, sites):
    names = {"coords": "x", "value": "rain", "time": "day", "covariates": "height"}
    data = lw.Data.from_frame(table, sites=sites, **names)
    assert_is_the_network(data)
    assert data.site_names == ("Sligo", "Birr", "Cork")


def test_faults_of_a_join():
    names = {"coords": "x", "value": "rain", "time": "day"}
    for sites, message in [
        (SITES[1:], "no station 'Cork'"),
        (pd.concat([SITES, SITES[:1]]), "'Cork' twice"),
        (SITES.assign(code=list("abc")), "station="),
    ]:
        with pytest.raises(lw.DataError, match=message):
            lw.Data.from_frame(LONG, sites=sites, **names)
    two = LONG.rename(columns={"code": "from"}).assign(to="Cork")
    with pytest.raises(lw.DataError, match=r"two ways.*station="):
        lw.Data.from_frame(two, sites=SITES, **names)
    assert_is_the_network(lw.Data.from_frame(two, sites=SITES, station="from", **names))
    with pytest.raises(lw.DataError, match="'Sligo' has two places, in rows 0 and 3"):
        lw.Data.from_frame(LONG.assign(x=range(9)), station="code", **names)
    points = gpd.GeoDataFrame(SITES, geometry=gpd.points_from_xy(SITES.x, SITES.x), crs=4326)
    assert_is_the_network(lw.Data.from_frame(LONG, sites=points, value="rain", time="day"))


@pytest.mark.filterwarnings("ignore::lagwise.FitWarning")
def test_names_reach_forecasts_subsets_and_files(tmp_path):
    table = LONG.assign(snow=LONG.rain.mask(LONG.index == 0), day=np.repeat([0, 1, 2], 3))
    data = lw.Data.from_frame(table, sites=SITES, coords="x", value=["rain", "snow"], time="day")
    fit = lw.fit(data.variable("snow"), lw.Nugget() + lw.Metric(lw.Exponential(1, 2), 1))
    fit.save(tmp_path / "a.lagwise")
    ahead = lw.forecast(lw.load(tmp_path / "a.lagwise").data, fit.model, history=1)
    places = dict(zip(ahead.site_names, ahead.sites[:, 0], strict=True))
    assert places == {"Cork": 1, "Birr": 2, "Sligo": 3}


@pytest.mark.parametrize(
    "text",
    [
        *("8°15'36\"W", "8° 15\u2032 36\u2033 W", "W 8 15.6", "-8:15:36", "8.26W"),
        *("8d15m36sW", "8º15,6'W", "8-15-36 S", "-8.26°", "008°15'36''w"),
    ],
)
def test_spellings_of_an_angle(text):
    assert angle(text) == pytest.approx(-8.26, abs=1e-12)


def test_coordinates_in_degrees_and_minutes():
    places = {"x": ["-0°30'", "8°15'E"], "y": ["51°30'N", "10 45 00 S"]}
    assert lw.Data(places, [1, 2], lonlat=True).coords.tolist() == [[-0.5, 51.5], [8.25, -10.75]]
    with pytest.warns(lw.FitWarning, match="lonlat=True"):
        lw.Data(places, [1, 2])
    with pytest.raises(lw.DataError, match="Swap"):
        lw.Data({"y": places["y"], "x": places["x"]}, [1, 2], lonlat=True)
    for text in ("8°75'W", "-8°15'E", "8.5°15'", "5130.5N"):
        with pytest.raises(lw.DataError, match="degrees as"):
            lw.Data([text], [1])


def test_arrow_dictionaries_periods_and_categories():
    packed = pa.chunked_array([pa.array([1, None, 2, 3]).dictionary_encode()])
    data = lw.Data.from_frame(pa.table({"x": [0, 1, 2, 3], "z": packed}), coords="x", value="z")
    assert (data.values.tolist(), data.rows.tolist()) == ([1, 2, 3], [0, 2, 3])
    months = pa.Table.from_pandas(
        pd.DataFrame({"t": pd.period_range("2020-01", periods=2, freq="M")})
    )
    assert lw.Data([0, 1], [1, 2], time=months["t"]).time.tolist() == [18262, 18293]
    for soil in (
        pl.Series(["1", "2"], dtype=pl.Categorical),
        pl.Series(["1", "2"], dtype=pl.Enum(["1", "2"])),
        pa.array(["1", "2"]).dictionary_encode(),
        pa.array([1, 2]).dictionary_encode(),
    ):
        assert lw.Data([0, 1], [1, 2], covariates={"soil": soil}).levels == {"soil": ("1", "2")}


def raster(cells=((1, 2), (3, 4)), **attributes):
    axes = {"band": [1], "y": [-17.0, -18], "x": [179.5, -179.5]}
    return xr.DataArray([cells], axes, list(axes), attrs=attributes)


def test_rasters_in_degrees():
    for code, lonlat in [(4326, True), (32631, False)]:
        mapped = raster().assign_coords(spatial_ref=((), 0, pyproj.CRS(code).to_cf()))
        assert lw.Data.from_xarray(mapped).lonlat is lonlat
        assert lw.Data.from_xarray(mapped.to_dataset(name="z").reset_coords()).lonlat is lonlat
        assert lw.Data.from_grid(raster(crs=f"EPSG:{code}")).lonlat is lonlat
    for east, north in [("degree_E", "degree_N"), ("degreesE", "degreesN")]:
        array = raster().rename(x="i", y="j")
        array["i"].attrs["units"], array["j"].attrs["units"] = east, north
        data = lw.Data.from_xarray(array)
        assert (data.lonlat, data.coords[1].tolist()) == (True, [-179.5, -17])
    metres = raster().assign_coords(x=[1e5, 2e5]).rename(x="lon", y="lat")
    with pytest.raises(lw.DataError, match="lonlat=False"):
        lw.Data.from_xarray(metres)
    assert len(lw.Data.from_xarray(metres, lonlat=False)) == 4


def test_attributes_that_were_not_decoded():
    assert lw.Data.from_xarray(raster(_FillValue=2)).values.tolist() == [1, 3, 4]
    packed = raster(missing_value=np.int16(2), scale_factor=0.5, add_offset=10)
    assert (
        lw.Data.from_xarray(packed).values.tolist()
        == xr.decode_cf(packed.to_dataset(name="z")).z.to_series().dropna().tolist()
    )
    bare = xr.DataArray(np.float32([1, -7.7, 3]), attrs={"_FillValue": -7.7})
    assert (
        lw.Data.from_grid(bare).values.tolist()
        == lw.Data([0, 1, 2], bare).values.tolist()
        == [1, 3]
    )
