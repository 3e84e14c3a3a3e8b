"""Grids as targets, with their masks, and rasters as covariates."""

import pickle

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.features
import shapely
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import lagwise as lw
from maps.gis import BOUNDS, MODEL, RD, XY, ZINC, moved, survey, write_raster

pytestmark = pytest.mark.filterwarnings("error::lagwise.FitWarning")
RING = shapely.Point(180_010, 331_520).buffer(1100) - shapely.Point(180_010, 331_520).buffer(300)


def slope(x, y):
    return (x - 178_000) / 1000 + (y - 329_000) / 500


def test_cells_run_from_the_north_west():
    grid = lw.Grid((0, 0.5, 5, 2), (2, 1))
    assert (grid.shape, grid.bounds, len(grid)) == ((2, 3), (0, 0, 6, 2), 6)
    assert grid.coords.tolist() == [[1, 1.5], [3, 1.5], [5, 1.5], [1, 0.5], [3, 0.5], [5, 0.5]]
    assert lw.Grid((0, 0, 0.3, 0.7), 0.1).shape == (7, 3)
    solid = lw.Grid((0, 0, -4, 2, 1, 0), (1, 1, 2), mask=np.array([[False, True]]))
    assert solid.coords.tolist() == [[1.5, 0.5, -3], [1.5, 0.5, -1]]
    assert_array_equal(solid.to_array([1, 2]), [[[np.nan, 1]], [[np.nan, 2]]])
    assert_array_equal(pickle.loads(pickle.dumps(solid)).coords, solid.coords)


def test_a_grid_around_data_holds_them_in_round_cells():
    grid = lw.Grid.around(survey())
    assert (grid.cell, grid.bounds) == ((25, 25), (178_600, 329_700, 181_400, 333_625))
    assert grid.crs.to_epsg() == 28992
    hull = lw.Grid.around(survey(), 100, mask="hull")
    rows, columns = (hull.bounds[3] - XY[:, 1]) // 100, (XY[:, 0] - hull.bounds[0]) // 100
    assert hull.mask[rows.astype(int), columns.astype(int)].all()
    assert len(hull) < 0.6 * hull.mask.size
    image = lw.Data.from_grid(np.random.default_rng(0).random((3, 90)), spacing=30)
    assert lw.Grid.around(image).bounds == (-15, -15, 2685, 75)


@pytest.mark.parametrize("form", ["geometry", "mapping", "frame", "file", "raster", "array"])
def test_a_mask_keeps_the_cells_that_gdal_would(form, tmp_path):
    transform = rasterio.Affine(100, 0, BOUNDS[0], 0, -100, BOUNDS[3])
    expected = rasterio.features.geometry_mask([RING], (42, 32), transform, invert=True)
    layer = gpd.GeoSeries([RING], crs=RD).to_crs(4326)
    masks = {"geometry": RING, "mapping": RING.__geo_interface__, "frame": layer, "array": expected}
    if form == "file":
        layer.to_file(masks.setdefault(form, tmp_path / "ring.gpkg"))
    if form == "raster":
        masks[form] = write_raster(tmp_path / "ring.tif", lambda x, y: expected.astype("uint8"))
    grid = lw.Grid(BOUNDS, 100, crs=RD, mask=masks[form])
    assert_array_equal(grid.mask, expected)
    assert_array_equal(grid.coords, lw.Grid(BOUNDS, 100).coords[expected.ravel()])


def test_a_grid_is_predicted_and_simulated_at_its_centres():
    data, grid = survey(), lw.Grid.around(survey(), 200, mask=RING)
    assert grid.bounds == (178_800, 330_400, 181_200, 332_800)
    assert_array_equal(lw.krige(data, MODEL, grid).mean, lw.krige(data, MODEL, grid.coords).mean)
    for given in (None, data):
        fields, plain = (
            lw.simulate(MODEL, x, given=given, size=2, seed=1) for x in (grid, grid.coords)
        )
        assert_array_equal(grid.to_array(fields)[:, grid.mask], plain)


def test_a_grid_in_another_system_is_reprojected():
    grid = lw.Grid.around(survey(), 0.005, crs=4326)
    expected = lw.krige(survey(), MODEL, moved(grid.coords, 4326, RD))
    assert_allclose(lw.krige(survey(), MODEL, grid).mean, expected.mean)


def test_every_cell_is_predicted_at_every_time():
    days = pd.date_range("2020-01-01", periods=4)
    data = lw.Data.from_network(XY[:5], ZINC[:20].reshape(4, 5), time=days)
    grid, model = lw.Grid.around(data, 100), lw.Metric(MODEL, 300)
    maps = grid.to_array(lw.krige(data, model, grid, time=days[1:3]).mean)
    assert_allclose(maps[1].ravel(), lw.krige(data, model, grid.coords, time=days[2]).mean)


def test_the_date_line_is_no_edge(tmp_path):
    places = np.array([[178.2, -17], [-179.4, -16.2], [179.5, -18.1], [-178.3, -17.7]])
    world = write_raster(tmp_path / "lon.tif", lambda x, y: x % 360, (-180, -20, 180, -10), 1, 4326)
    data = lw.Data(places, [1, 2, 4, 3], lonlat=True, covariates={"lon": world})
    assert data.covariates[:, 0].tolist() == [178.5, 180.5, 179.5, 181.5]
    islands = shapely.box(179, -18, 180, -17) | shapely.box(-180, -18, -179, -17)
    assert lw.Grid.around(data, 1).bounds == (178, -19, 182, -16)
    assert lw.Grid((178, -19, -178, -16), 1, crs=4326).shape == (3, 4)
    grid = lw.Grid.around(data, 1, mask=islands)
    assert grid.coords.tolist() == [[179.5, -17.5], [180.5, -17.5]]
    model, west = lw.Exponential(1, 100), [[179.5, -17.5], [-179.5, -17.5]]
    assert_allclose(
        *(lw.krige(data, model, x, covariates={"lon": world}).mean for x in (grid, west))
    )


def test_rasters_are_sampled_in_any_system(tmp_path):
    box = (5.7, 50.94, 5.78, 51.0)
    path = write_raster(tmp_path / "lat.tif", lambda x, y: x + 1000 * y, box, 0.001, "EPSG:4326")
    with rasterio.open(path) as raster:
        expected = np.ravel(list(raster.sample(moved(XY, RD, 4326))))
        data = survey(covariates={"first": raster, "zinc": ZINC, "last": str(path)})
    assert data.covariate_names == ("first", "zinc", "last")
    assert_array_equal(data.covariates, np.c_[expected, ZINC, expected])


def test_bands_are_chosen_and_scaled(tmp_path):
    path = write_raster(tmp_path / "two.tif", lambda x, y: np.int32([x, y]))
    with rasterio.open(path, "r+") as raster:
        raster.descriptions, raster.scales, raster.offsets = ("east", "north"), (1, 2), (0, 5)
    (tmp_path / "soil.csv").write_text("x,y,zinc,pH\n179010,330010,1,7\n180010,331010,2,6\n")
    wanted = [{"east": path, "other": (path, 2)}, "pH"]
    data = lw.read(tmp_path / "soil.csv", value="zinc", covariates=wanted)
    assert data.covariates[0].tolist() == [179_050, 2 * 330_050 + 5, 7]
    with pytest.raises(lw.DataError, match="the bands 'east' and 'north'"):
        survey(covariates={"height": path})


def test_no_data_stays_no_data(tmp_path):
    def holed(x, y):
        return np.where((x < 179_000) & (y > 333_000), -9999, slope(x, y))

    drift = {"slope": write_raster(tmp_path / "slope.tif", holed, nodata=-9999)}
    data, grid = survey(covariates=drift), lw.Grid.like(drift["slope"])
    assert (grid.bounds, grid.cell, grid.crs.to_epsg()) == (BOUNDS, (100, 100), 28992)
    values = holed(*grid.coords.T)
    known = values > 0
    expected = lw.krige(data, MODEL, grid.coords[known], covariates=values[known])
    image = np.where(known, values, np.nan).reshape(grid.shape)
    cells = {"x": grid.axes[0], "y": grid.axes[1][::-1]}
    upside_down = xr.DataArray(image[::-1].T, cells, ("x", "y"))
    assert lw.Grid.like(upside_down).bounds == BOUNDS
    cases = [drift, {"slope": image}, image.ravel(), {"slope": upside_down}]
    for targets, given in [(grid.coords, drift), *((grid, case) for case in cases)]:
        result = lw.krige(data, MODEL, targets, covariates=given)
        assert_array_equal(np.isnan([result.mean, result.variance]), [~known] * 2)
        assert_allclose(result.mean[known], expected.mean)
    assert "nan" not in result.summary()
    with pytest.raises(lw.DataError, match=r"slope\.tif has no data at the place of row 1"):
        lw.Data([[180e3, 331e3], [178_500, 333_500]], [1, 2], covariates=drift)


def test_a_raster_of_classes_gives_a_factor_its_levels(tmp_path):
    path = write_raster(tmp_path / "soil.tif", lambda x, y: np.uint8(3 + 4 * (y > 331_000)))
    data = survey(covariates={"soil": pd.Categorical(3 + 4 * (XY[:, 1] > 331_000))})
    grid = lw.Grid(BOUNDS, 200)
    levels = pd.Categorical(3 + 4 * (grid.coords[:, 1] > 331_000))
    assert_allclose(
        *(lw.krige(data, MODEL, grid, covariates={"soil": x}).mean for x in (path, levels))
    )


def test_layers_that_miss_each_other_say_why(tmp_path):
    degrees = gpd.GeoSeries([RING], crs=RD).to_crs(4326)[0]
    with pytest.raises(lw.DataError, match="One seems to be in degrees"):
        lw.Grid(BOUNDS, 100, mask=degrees)
    with pytest.raises(lw.DataError, match="swapped"):
        lw.Grid.around(survey(), mask=shapely.transform(RING, np.fliplr))
    path = write_raster(tmp_path / "a.tif", slope, (5.7, 50.9, 5.8, 51), 0.01, None)
    with pytest.raises(lw.DataError, match=r"none of the places is on a\.tif. One seems"):
        survey(covariates={"slope": path})
    with pytest.raises(lw.DataError, match="none of the places"):
        lw.krige(
            survey(covariates={"a": ZINC}), MODEL, lw.Grid(BOUNDS, 400), covariates={"a": path}
        )
    with pytest.warns(lw.FitWarning, match="degrees|far from all") as caught:
        lw.krige(survey(), MODEL, lw.Grid((5.7, 50.9, 5.8, 51), 0.05))
    assert "degrees" in str(caught[0].message)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: lw.Grid((0, 10, 5, 8), 1), "each above its opposite"),
        (lambda: lw.Grid((0, 0, 1), 1), "bounds must be"),
        (lambda: lw.Grid(BOUNDS, 0), "cell must be"),
        (lambda: lw.Grid(BOUNDS, 0.001), "Is the cell in the unit"),
        (lambda: lw.Grid(BOUNDS, 100, crs=4326), "not in degrees"),
        (lambda: lw.Grid(BOUNDS, 100, mask=np.ones((32, 42), bool)), r"shape \(42, 32\)"),
        (lambda: lw.Grid(BOUNDS, 100, mask=shapely.Point(0, 0)), "needs polygons"),
        (lambda: lw.Grid(BOUNDS, 100, mask="absent.gpkg"), "there is no file"),
        (lambda: lw.Grid.like("absent.tif"), "there is no raster"),
        (lambda: lw.Grid.like(__file__), "cannot read the raster"),
        (lambda: lw.Grid.around(survey(), 40, crs=4326), "the cell is in degrees"),
        (lambda: lw.Grid(BOUNDS, 100).to_array([1, 2]), "1,344 cells"),
        (lambda: lw.krige(survey(), MODEL, lw.Grid((0, 0, 0, 1, 1, 1), 1)), "the grid 3"),
    ],
)
def test_a_bad_grid_is_refused(build, message):
    with pytest.raises(lw.DataError, match=message):
        build()
