"""Maps are read back with GDAL, xarray and geopandas, and compared with kriging at known points."""

import csv
import pickle

import geopandas as gpd
import netCDF4
import numpy as np
import pyogrio
import pytest
import rasterio
import xarray as xr
from scipy.stats import norm

import lagwise as lw
from lagwise._data import tiles
from lagwise._output.maps import bands, canvas, features
from maps.gis import BOUNDS, MEUSE, MODEL, RD, XY, ZINC, moved, survey, write_raster

SPOT = (179_950, 331_750)  # the centre of a cell of 100 m, well off the diagonal
WIND = lw.Nugget(0.1) + lw.Separable(lw.Exponential(1, 300), lw.Exponential(1, 2))


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    """So that small maps have seams everywhere."""
    for module, name, size in [
        (tiles, "TILE", 150),
        (bands, "TILE", 70),
        (canvas, "SIDE", 16),
        (features, "ROWS", 200),
    ]:
        monkeypatch.setattr(module, name, size)


def zinc(grid=None):
    return lw.krige(survey(), MODEL, grid or lw.Grid.around(survey(), 100, mask="hull"))


def at(path, point):
    with rasterio.open(path) as file:
        return dict(zip(file.descriptions, next(file.sample([point])), strict=True))


def test_a_known_point_falls_in_its_cell(tmp_path):
    zinc().to_file(path := tmp_path / "zinc.tif", quantiles=[0.05, 0.5], exceedances=6.2)
    one = lw.krige(survey(), MODEL, SPOT)
    law = norm(one.mean[0], one.std[0])
    expected = {"mean": law.mean(), "std": law.std(), "quantile_0.05": law.ppf(0.05)}
    expected |= {"quantile_0.5": law.mean(), "exceedance_6.2": law.sf(6.2)}
    for shift in (-49, 0, 49):
        assert at(path, np.add(SPOT, shift)) == pytest.approx(expected, rel=1e-6)
    assert np.isnan(at(path, (178_650, 333_550))["mean"])
    with rasterio.open(path) as file:
        assert (file.crs.to_epsg(), file.dtypes[0], file.descriptions) == (
            28992,
            "float32",
            (*expected,),
        )
        assert np.isnan(file.nodata)
        assert file.tags()["model"] == repr(MODEL)


@pytest.mark.parametrize("crs", [RD, "EPSG:4326", "EPSG:3035", "EPSG:2263"])
@pytest.mark.parametrize("name", ["{}.tif", "netcdf:{}.nc:mean"])
@pytest.mark.filterwarnings("ignore:The grid's bounds")
def test_gdal_finds_every_cell_in_any_system(tmp_path, crs, name):
    name = name.format(tmp_path / "zinc")
    cell = {"EPSG:4326": 0.002, "EPSG:2263": 1000}.get(crs, 150)
    result = zinc(lw.Grid.around(survey(), cell, crs=crs, mask="hull"))
    result.to_file(name.removeprefix("netcdf:").removesuffix(":mean"))
    with rasterio.open(name) as file:
        assert file.crs.to_epsg() == int(crs[5:])
        rows, columns = np.nonzero(np.isfinite(image := file.read(1)))
        centres = moved(np.column_stack(file.xy(rows, columns)), crs, RD)
    assert len(rows) == len(result)
    assert image[rows, columns] == pytest.approx(lw.krige(survey(), MODEL, centres).mean, rel=1e-6)


def test_tiles_give_what_the_same_points_give(tmp_path):
    dem = write_raster(tmp_path / "dem.tif", lambda x, y: np.where(y > 333_700, np.nan, x % 700))
    data, grid = survey(covariates={"dem": dem}), lw.Grid(BOUNDS, 100)
    tiled, whole = (lw.krige(data, MODEL, x, covariates={"dem": dem}) for x in (grid, grid.coords))
    assert np.isnan(tiled.mean).sum() == 32
    for name in ("mean", "variance", "coords"):
        np.testing.assert_allclose(
            getattr(pickle.loads(pickle.dumps(tiled)), name), getattr(whole, name)
        )
    assert (tiled.grid.shape, tiled.crs, whole.grid) == (grid.shape, RD, None)


def test_a_doubt_about_many_tiles_is_given_once():
    data, grid = survey(covariates={"dist": MEUSE["dist"]}), lw.Grid(BOUNDS, 100)
    dist = np.where(np.arange(len(grid)) % 400 == 399, 50.0, 0.3)
    with pytest.warns(lw.FitWarning, match="at target 399 "):
        assert len(lw.krige(data, MODEL, grid, covariates={"dist": dist}).notes) == 1


def test_shuffled_cells_that_are_no_grid_object_make_a_raster(tmp_path):
    cells = lw.datasets.meuse_grid()
    points = np.random.default_rng(0).permutation(np.column_stack([cells["x"], cells["y"]]))
    (result := lw.krige(survey(), MODEL, points)).to_file(tmp_path / "zinc.tif")
    with rasterio.open(tmp_path / "zinc.tif") as file:
        image = file.read(1)
        assert (file.res, np.isfinite(image).sum()) == ((40, 40), len(points))
        found = image[rasterio.transform.rowcol(file.transform, *points.T)]
    assert found == pytest.approx(result.mean, rel=1e-6)


@pytest.mark.parametrize("points", [XY, XY[:1], np.tile(lw.Grid(BOUNDS, 400).coords, (2, 1))])
def test_scattered_or_repeated_targets_are_no_raster(tmp_path, points):
    with pytest.raises(lw.DataError, match="distinct cells of an even grid"):
        lw.krige(survey(), MODEL, points).to_file(tmp_path / "zinc.tif")


def wind(times):
    rng = np.random.default_rng(1)
    days = np.datetime64("2020-03-01") + np.arange(5)
    sites = rng.uniform([-10, 51], [-6, 55], (8, 2))
    data = lw.Data.from_network(sites, rng.normal(size=(5, 8)), time=days, lonlat=True)
    return data, lw.krige(data, WIND, lw.Grid((-10, 51, -6, 56), 0.25), time=times)


def test_netcdf_follows_cf_with_time(tmp_path):
    data, result = wind(times := ["2020-03-04T06:00", "2020-03-02"])
    result.to_file(path := tmp_path / "wind.nc", quantiles=0.05, exceedances=-1.5)
    with xr.open_dataset(path, decode_coords="all") as file:
        assert list(file.data_vars) == ["mean", "std", "quantile_0p05", "exceedance_m1p5"]
        assert file["mean"].dims == ("time", "lat", "lon")
        assert (file.time.values == np.array(times[::-1], "datetime64[m]")).all()
        for time in times:
            one = lw.krige(data, WIND, [-9.125, 54.375], time=time)
            cell = file["mean"].sel(time=time, lon=-9.125, lat=54.375)
            assert cell.item() == pytest.approx(one.mean[0])
        np.testing.assert_allclose(file["mean"], result.to_xarray()["mean"], rtol=1e-6)
    with netCDF4.Dataset(path) as file:
        assert (file.Conventions, file["lon"].units) == ("CF-1.8", "degrees_east")
        assert file["time"].units == "hours since 1970-01-01 00:00:00"
        assert file[file["std"].grid_mapping].grid_mapping_name == "latitude_longitude"


def test_times_and_layers_name_their_bands(tmp_path):
    data, result = wind(["2020-03-04", "2020-03-02"])
    result.to_file(path := tmp_path / "wind.tif")
    one = lw.krige(data, WIND, spot := [-9.125, 54.375], time="2020-03-04")
    assert at(path, spot)["std 2020-03-04"] == pytest.approx(one.std[0])
    rng, model = np.random.default_rng(2), lw.Exponential(1, 9)
    ore = lw.Data(rng.uniform(0, [40, 60, 6], (50, 3)), rng.normal(size=50))
    result = lw.krige(ore, model, lw.Grid((0, 0, 0, 40, 60, 6), 2))
    for suffix in ("tif", "nc"):
        result.to_file(tmp_path / f"ore.{suffix}")
    mean = pytest.approx(lw.krige(ore, model, [7, 13, 5]).mean[0])
    assert at(tmp_path / "ore.tif", (7, 13))["mean z=5"] == mean
    with xr.open_dataset(tmp_path / "ore.nc") as file:
        assert file["mean"].sel(x=7, y=13, z=5).item() == mean


def test_a_transform_and_several_variables_reach_the_file(tmp_path):
    data = lw.Data(XY, {"zinc": MEUSE["zinc"]}, crs=RD)
    grid, path = lw.Grid(BOUNDS, 100), tmp_path / "zinc.tif"
    lw.krige(data, MODEL, grid, transform="log").to_file(path, quantiles=0.5, exceedances=[-1])
    log = lw.krige(survey(), MODEL, SPOT)
    found = at(path, SPOT)
    assert found["mean"] == pytest.approx(np.exp(log.mean + log.variance / 2)[0])
    assert (found["quantile_0.5"], found["exceedance_-1"]) == pytest.approx(
        (np.exp(log.mean[0]), 1)
    )
    both = lw.Data(XY, {"zinc": ZINC, "lead": np.log(MEUSE["lead"])})
    model = lw.Coregionalization([lw.Exponential(1, 300)], [[[0.6, 0.4], [0.4, 0.5]]])
    lw.krige(both, model, grid).to_file(path)
    one = lw.krige(both, model, SPOT)
    assert at(path, SPOT)["lead_std"] == pytest.approx(one.std[0, 1])


def test_values_that_single_precision_would_blur_are_doubles(tmp_path):
    gravity = lw.Data(XY, 980_000 + ZINC, crs=RD)
    lw.krige(gravity, MODEL, lw.Grid(BOUNDS, 100)).to_file(path := tmp_path / "gravity.tif")
    assert at(path, SPOT)["mean"] == pytest.approx(lw.krige(gravity, MODEL, SPOT).mean[0], abs=1e-8)


def test_a_geopackage_has_points_and_keeps_its_other_layers(tmp_path):
    path, result = tmp_path / "soil.gpkg", zinc(lw.Grid.around(survey(), 0.002, crs=4326))
    gpd.GeoDataFrame(geometry=gpd.points_from_xy(*XY.T), crs=RD).to_file(path, layer="soil")
    for _ in range(2):
        result.to_file(path, exceedances=6)
    assert sorted(pyogrio.list_layers(path)[:, 0]) == ["prediction", "soil"]
    frame = gpd.read_file(path, layer="prediction")
    assert frame.crs == "EPSG:4326"
    assert frame.get_coordinates().to_numpy() == pytest.approx(result.grid.coords, abs=1e-12)
    assert frame["exceedance_6"].to_numpy() == pytest.approx(result.exceedance(6))
    path.with_name("soil.gpkg-wal").touch()
    with pytest.raises(lw.DataError, match="open in another program"):
        result.to_file(path)


def test_rows_carry_their_times(tmp_path):
    _, result = wind(["2020-03-04", "2020-03-02T12:00"])
    for suffix in ("csv", "gpkg"):
        result.to_file(tmp_path / f"wind.{suffix}")
    rows = list(csv.DictReader((tmp_path / "wind.csv").read_text().splitlines()))
    assert list(rows[0]) == ["lon", "lat", "time", "mean", "std"]
    assert [float(row["mean"]) for row in rows] == result.mean.tolist()
    assert {row["time"] for row in rows} == {"2020-03-04T00:00:00", "2020-03-02T12:00:00"}
    assert (gpd.read_file(tmp_path / "wind.gpkg")["time"] == result.to_frame()["time"]).all()


@pytest.mark.parametrize("suffix", ["tif", "nc", "gpkg", "csv"])
def test_an_interrupted_write_leaves_the_old_file(tmp_path, monkeypatch, suffix):
    (result := zinc()).to_file(path := tmp_path / f"zinc.{suffix}")
    before, values = path.read_bytes(), bands.Bands.values

    def interrupted(self, start, stop):
        if start:
            raise KeyboardInterrupt
        return values(self, start, stop)

    monkeypatch.setattr(bands.Bands, "values", interrupted)
    with pytest.raises(KeyboardInterrupt):
        result.to_file(path, quantiles=0.9)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_the_pyramids_of_an_old_map_go_with_it(tmp_path):
    for ending in ("", ".ovr", ".aux.xml"):
        (tmp_path / f"zinc.tif{ending}").write_text("old")
    zinc().to_file(tmp_path / "zinc.tif")
    assert [path.name for path in tmp_path.iterdir()] == ["zinc.tif"]


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("zinc.png", {}, "must end in .tif"),
        ("zinc.tif", {"quantiles": [5, 95]}, "between 0 and 1"),
        ("zinc.tif", {"exceedances": "high"}, "list of numbers"),
        ("zinc.tif", {"layer": "zinc"}, "GeoPackage"),
        ("nowhere/zinc.tif", {}, "no such folder"),
    ],
)
def test_bad_requests_write_nothing(tmp_path, name, options, words):
    with pytest.raises((ValueError, OSError), match=words):
        zinc().to_file(tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_an_xarray_keeps_the_grid_and_its_system():
    array = (result := zinc()).to_xarray()["mean"]
    assert array.shape == result.grid.shape
    expected = lw.krige(survey(), MODEL, SPOT).mean[0]
    assert array.sel(x=SPOT[0], y=SPOT[1]).item() == pytest.approx(expected)
    assert lw.Grid.like(array).crs == RD
