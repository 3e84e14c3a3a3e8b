"""Reference systems: from files and frames, through saving, to targets."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import lagwise as lw
from maps.gis import MEUSE, MODEL, RD, XY, ZINC, frame, moved, survey, write_raster

pytestmark = pytest.mark.filterwarnings("error::lagwise.FitWarning")
DEGREES = moved(XY, RD, 4326)


@pytest.mark.parametrize("name", ["soil.gpkg", "soil.shp", "soil.geojson"])
def test_points_are_read_with_their_system(name, tmp_path):
    frame().to_file(tmp_path / name)
    data = lw.read(tmp_path / name, value="Zinc", covariates="dist")
    assert (data.crs.to_epsg(), data.lonlat, data.coord_names) == (28992, False, ("x", "y"))
    assert_array_equal(data.coords, XY)
    assert_allclose(np.c_[data.values, data.covariates], np.c_[ZINC, MEUSE["dist"]])


def test_a_file_in_degrees_is_lonlat_or_is_reprojected(tmp_path):
    frame().to_crs(4326).to_file(path := tmp_path / "soil.geojson")
    data, plane = lw.read(path, value="zinc"), lw.read(path, value="zinc", crs=RD)
    assert (data.lonlat, plane.lonlat, plane.coord_names) == (True, False, ("x", "y"))
    assert_allclose(data.coords, DEGREES)
    assert_allclose(plane.coords, XY, atol=0.01)
    assert_allclose(lw.Data.from_frame(frame(), value="zinc", crs=4326).coords, DEGREES)


def test_geojson_in_metres_needs_its_system(tmp_path):
    document = json.loads(frame().to_json())
    del document["crs"]
    (path := tmp_path / "soil.geojson").write_text(json.dumps(document))
    with pytest.raises(lw.DataError, match=r"not in degrees.*crs="):
        lw.read(path, value="zinc")
    assert_array_equal(lw.read(path, value="zinc", crs=RD).coords, XY)


def test_a_field_called_x_is_not_the_point(tmp_path):
    frame().assign(x=XY[:, 0] / 1000, y=XY[:, 1] / 1000).to_file(path := tmp_path / "soil.gpkg")
    points, fields = lw.read(path, value="zinc"), lw.read(path, coords=["x", "y"], value="zinc")
    assert (points.coord_names, points.crs.to_epsg(), fields.crs) == (("x", "y"), 28992, None)
    assert_array_equal(points.coords, XY)
    assert_array_equal(fields.coords, XY / 1000)


def test_fields_are_cleaned_as_the_cells_of_any_table(tmp_path):
    columns = {"zinc": ["1,5", "n/a", "2,5"], "day": pd.date_range("2020-01-01", periods=3)}
    points = shapely.points(np.c_[XY[:3], [1, 2, 3]])
    gpd.GeoDataFrame(columns, geometry=points, crs=RD).to_file(path := tmp_path / "few.gpkg")
    data = lw.read(path, value="zinc", time="day")
    assert (data.values.tolist(), data.coords[:, 2].tolist()) == ([1.5, 2.5], [1, 3])
    assert data.time.tolist() == [18262, 18264]


def test_stations_may_be_placed_by_a_layer(tmp_path):
    frame()[:3].assign(name=["a", "b", "c"]).to_file(tmp_path / "sites.gpkg")
    (tmp_path / "wide.csv").write_text("day,c,a,b\n1,1,2,3\n2,4,5,7\n")
    data = lw.read(tmp_path / "wide.csv", sites=tmp_path / "sites.gpkg", time="day", crs=4326)
    assert_allclose(data.coords[:3], DEGREES[[2, 0, 1]])
    assert_array_equal(data._network[0], data.coords[:3])


def test_layers_that_cannot_be_read_say_why(tmp_path):
    frame().to_file(path := tmp_path / "two.gpkg", layer="soil")
    frame().set_geometry(frame().buffer(5)).to_file(path, layer="plots")
    with pytest.raises(lw.DataError, match=r"'soil' and 'plots'. Choose one, with layer="):
        lw.read(path, value="zinc")
    with pytest.raises(lw.DataError, match="other shapes in features 1, 2"):
        lw.read(path, value="zinc", layer="plots")
    with pytest.raises(lw.DataError, match="Did you mean 'zinc'"):
        lw.read(path, value="zink", layer="soil")
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(lw.DataError, match=r"cannot read two\.gpkg"):
        lw.read(path, value="zinc")


@pytest.mark.parametrize(
    ("header", "names", "lonlat"),
    [
        ("Y,X", ("X", "Y"), False),
        ("Easting (m),Northing (m)", ("Easting (m)", "Northing (m)"), False),
        ("Xloc,Yloc", ("Xloc", "Yloc"), False),
        ("Latitude,Longitude", ("Longitude", "Latitude"), True),
    ],
)
def test_the_usual_names_of_coordinates_are_found(header, names, lonlat, tmp_path):
    (path := tmp_path / "soil.csv").write_text(f"{header},zinc\n1,2,3\n2,1,5\n4,4,4.5\n")
    data = lw.read(path, value="zinc")
    assert (data.coord_names, data.lonlat) == (names, lonlat)


def test_coordinates_in_doubt_are_not_guessed(tmp_path):
    (path := tmp_path / "soil.csv").write_text("x,y,east,north,zinc\n1,2,3,4,5\n")
    with pytest.raises(lw.DataError, match="name the coordinates"):
        lw.read(path, value="zinc")
    path.write_text("x,y,depth,zinc\n1,2,1,5\n1,2,2,6\n4,3,1,9\n4,3,2,4\n")
    with pytest.warns(lw.FitWarning, match="If 'depth' is their third coordinate"):
        lw.read(path, value="zinc")


def test_a_raster_is_read_as_data(tmp_path):
    path = write_raster(tmp_path / "a.tif", lambda x, y: np.where(x > 180e3, -1, x), nodata=-1)
    data = lw.read(path, value="value")
    assert (len(data), data.n_missing, data.crs.to_epsg()) == (16 * 42, 16 * 42, 28992)
    assert_array_equal(data.values, data.coords[:, 0])


def test_an_xarray_and_columns_that_repeat_the_points_keep_the_system():
    cells = {"x": [179e3, 180e3], "y": [331e3, 330e3]}
    array = xr.DataArray([[1, 2], [4, 3]], cells, ("y", "x"), attrs={"crs": RD})
    table = frame().assign(x=XY[:, 0], y=XY[:, 1], km=XY[:, 1] / 1000)
    both = lw.Data.from_xarray(array), lw.Data.from_frame(table, coords=["x", "y"], value="zinc")
    assert [data.crs.to_epsg() for data in both] == [28992] * 2
    assert lw.Data.from_frame(table, coords=["x", "km"], value="zinc").crs is None


def test_the_system_follows_a_saved_fit_and_targets_are_reprojected(tmp_path):
    lw.fit(survey(), MODEL).save(tmp_path / "fit")
    fit, places = lw.load(tmp_path / "fit"), XY[:9] + 35
    targets = gpd.GeoSeries(gpd.points_from_xy(*places.T), crs=RD).to_crs(4326)
    assert fit.data.crs.to_epsg() == 28992
    assert_allclose(fit.predict(targets).mean, fit.predict(places).mean, atol=1e-4)
    with pytest.raises(lw.DataError, match="the data's system is not known"):
        lw.krige(survey(crs=None), MODEL, targets)


@pytest.mark.parametrize(
    ("coords", "crs", "message"),
    [
        (DEGREES, RD, "seem to be degrees, but 'Amersfoort / RD New' is in metres"),
        (DEGREES[:, ::-1], 3857, "seem to be degrees"),
        (DEGREES[:, ::-1], 4289, "inside if swapped"),
        (moved(XY, RD, 32631)[:, ::-1], 32631, "inside if swapped"),
        (moved(XY, RD, 32631)[:, ::-1], "+proj=utm +zone=31 +datum=WGS84", "inside if swapped"),
        (moved(XY, RD, 32631), RD, "outside the area"),
    ],
)
def test_places_that_do_not_suit_their_system_warn(coords, crs, message):
    with pytest.warns(lw.FitWarning, match=message):
        lw.Data(coords, ZINC, crs=crs)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"crs": 4326}, "'WGS 84' is in degrees: the coordinates are beyond 360"),
        ({"crs": "Dutch"}, "crs must be a reference system"),
        ({"crs": 4807}, "not in degrees"),
    ],
)
def test_an_impossible_system_is_refused(options, message):
    with pytest.raises(lw.DataError, match=message):
        survey(**options)
