"""Data from pandas, Polars, GeoPandas and xarray."""

import geopandas as gpd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

import lagwise as lw
from lagwise._data.targets import targets_of

DAYS = np.array(["2020-01-01", "2020-01-03", "2020-01-04"], "datetime64[D]")
COLUMNS = {"x": [0, 1, 2], "y": [5.0, 6, 7], "zinc": [1, None, 3], "day": DAYS, "var": [1, 2, 3]}


@pytest.mark.parametrize(
    "build",
    [dict, pd.DataFrame, lambda c: pd.DataFrame(c).convert_dtypes(), pl.DataFrame, pa.table],
)
def test_frames_agree(build):
    data = lw.Data.from_frame(
        build(COLUMNS),
        coords=["x", "y"],
        value="zinc",
        time="day",
        covariates="y",
        error_variance="var",
    )
    frame = data.to_frame()
    assert frame.index.tolist() == [0, 2]
    assert frame.drop(columns="day").to_dict("list") == {
        "x": [0, 2],
        "y": [5, 7],
        "zinc": [1, 3],
        "error_variance": [1, 3],
    }
    assert (frame["day"] == DAYS[[0, 2]]).all()
    assert data.covariate_names == ("y",)


def test_bad_columns_are_named():
    frame = pd.DataFrame(COLUMNS).assign(soil=pd.Categorical([1, 2, 3]), rock=list("abc"))
    for change, message in [
        ({"value": "Zinc"}, "Did you mean 'zinc'"),
        ({"coords": None}, "name the columns"),
        ({"coords": ["x", "x"]}, "more than once"),
        ({"value": "soil"}, "'soil' holds categories"),
        ({"value": "rock"}, "'rock' must hold numbers"),
    ]:
        with pytest.raises(lw.DataError, match=message):
            lw.Data.from_frame(frame, **{"coords": ["x", "y"], "value": "zinc"} | change)


def test_network_from_frames_matches_stations_by_name():
    values = pd.DataFrame({"b": [1, 2, 3], "a": [4, 5, 6]}, index=pd.DatetimeIndex(DAYS))
    sites = pd.DataFrame({"x": [10, 20, 30]}, index=["a", "b", "c"])
    data = lw.Data.from_network(sites, values)
    assert (data.site_names, data.coords[:2, 0].tolist()) == (("b", "a"), [20, 10])
    assert np.diff(data._network[1]).tolist() == [2, 1]
    with pytest.raises(lw.DataError, match="lacks 'b'"):
        lw.Data.from_network(sites.drop("b"), values)


def test_geopandas_gives_lonlat_from_its_crs():
    points = gpd.points_from_xy([5.7, 5.8, 5.9], [50.9, 51.0, 51.1])
    frame = gpd.GeoDataFrame({"zinc": [1, None, 3]}, geometry=points, crs=4326)
    frame.loc[1, "geometry"] = None
    data = lw.Data.from_frame(frame, value="zinc")
    assert (data.lonlat, data.coords.tolist()) == (True, [[5.7, 50.9], [5.9, 51.1]])
    projected = frame.dropna().to_crs(3857)
    plane = lw.Data.from_frame(projected, value="zinc")
    assert not plane.lonlat
    assert targets_of(plane, projected).coords[0, 0] == pytest.approx(np.radians(5.7) * 6378137)
    assert targets_of(plane, frame.dropna()).coords == pytest.approx(plane.coords)
    with pytest.raises(lw.DataError, match="projected"):
        lw.Data.from_frame(projected, value="zinc", lonlat=True)
    with pytest.raises(lw.DataError, match="not a point in rows 0 and 1"):
        lw.Data.from_frame(projected.set_geometry(projected.buffer(1)), value="zinc")


def test_xarray_keeps_its_coordinates_in_any_order_of_axes():
    axes = {"lon": [10.0, 20], "time": DAYS, "lat": [50.0, 40]}
    cube = xr.DataArray(np.arange(12.0).reshape(2, 3, 2), coords=axes, dims=list(axes), name="t")
    for data in (
        lw.Data.from_xarray(cube),
        lw.Data.from_grid(cube.transpose()),
        lw.Data.from_frame(cube.to_dataset(), value="t"),
    ):
        assert data.lonlat
        assert len(data) == 12
        for row in data.to_frame().itertuples():
            assert row.t == cube.sel(lon=row.lon, lat=row.lat, time=row.time)
    with pytest.raises(lw.DataError, match="vary along 'member'"):
        lw.Data.from_xarray(cube.expand_dims(member=2))
    with pytest.raises(lw.DataError, match="longitude, latitude"):
        lw.Data.from_xarray(cube, coords=["lat", "lon"])


def test_xarray_stations_with_a_covariate():
    places = {"x": ("site", [1, 2]), "y": ("site", [3, 4]), "time": DAYS}
    variables = {"rain": (("time", "site"), np.ones((3, 2))), "height": ("site", [7, 8])}
    data = lw.Data.from_xarray(xr.Dataset(variables, places), covariates="height")
    assert (data.variables, data.lonlat) == (("rain",), False)
    assert data.coords.tolist() == [[1, 3], [2, 4]] * 3
    assert data.covariates.tolist() == [[7], [8]] * 3
