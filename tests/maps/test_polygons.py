"""Means over polygons, against dense algebra, box blocks and simulation."""

import csv

import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

import lagwise as lw
from maps.gis import MEUSE, MODEL, RD, XY, ZINC, moved, survey, write_raster

TRIANGLE = shapely.Polygon([(179_300, 330_300), (180_200, 330_500), (179_700, 331_400)])
RING = shapely.Point(180_500, 332_300).buffer(400) - shapely.Point(180_500, 332_300).buffer(250)
ISLANDS = shapely.box(179_000, 330_000, 179_150, 330_100) | shapely.box(
    180_900, 333_000, 181_100, 333_250
)
STRIP = shapely.LineString([(179_000, 330_200), (181_000, 333_200)]).buffer(12)
SHAPES = [TRIANGLE, RING, ISLANDS, STRIP]


def inside(polygon, count=2500):
    """The nodes of a lattice that is turned, so that it shares nothing with the package's."""
    step, (west, south, east, north) = np.sqrt(polygon.area / count), polygon.bounds
    reach = np.hypot(east - west, north - south) / 2
    axis, (c, s) = np.arange(-reach, reach, step), (np.cos(0.4), np.sin(0.4))
    points = np.reshape(np.meshgrid(axis, axis), (2, -1)).T @ [[c, s], [-s, c]]
    points += [(west + east) / 2, (south + north) / 2]
    return points[shapely.contains_xy(polygon, *points.T)]


def covariance(a, b):
    r = np.minimum(cdist(a, b) / 900, 1)
    return 0.59 * (1 - 1.5 * r + 0.5 * r**3)


def dense(points, drift=lambda x: np.empty((len(x), 0))):
    """The mean and the standard error of universal block kriging."""
    terms = np.column_stack([np.ones(len(XY)), drift(XY)])
    among = covariance(XY, XY) + 0.05 * np.eye(len(XY))
    system = np.block([[among, terms], [terms.T, np.zeros([terms.shape[1]] * 2)]])
    right = np.r_[covariance(XY, points).mean(axis=1), 1, drift(points).mean(axis=0)]
    weights = np.linalg.solve(system, right)
    return weights[: len(XY)] @ ZINC, np.sqrt(covariance(points, points).mean() - weights @ right)


def assert_close(found, expected):
    mean, std = np.transpose(expected)
    assert (found.mean - mean) / std == pytest.approx(0, abs=0.05)
    assert found.std == pytest.approx(std, rel=0.03)


def districts(crs=RD):
    columns = {"name": ["a", "b, c", "d", "e"], "mean": [1, 2, 3, 4]}
    return gpd.GeoDataFrame(columns, geometry=SHAPES, crs=RD).to_crs(crs)


def test_means_agree_with_dense_algebra():
    found = lw.krige(survey(), MODEL, block=SHAPES)
    assert_close(found, [dense(inside(x)) for x in SHAPES])
    assert found.coords == pytest.approx(shapely.get_coordinates(shapely.centroid(SHAPES)), abs=15)


def test_a_box_agrees_with_a_box_block():
    box = lw.krige(survey(), MODEL, [179_950, 331_750], block=[300, 200], block_points=12)
    found = lw.krige(survey(), MODEL, block=shapely.box(179_800, 331_650, 180_100, 331_850))
    assert_close(found, [(box.mean[0], box.std[0])])


def test_a_linear_trend_and_a_raster_are_averaged_too(tmp_path):
    found = lw.krige(survey(), MODEL, block=SHAPES[:2], trend="linear")
    assert_close(found, [dense(inside(x), lambda x: (x - XY[0]) / 1e3) for x in SHAPES[:2]])

    def height(x, y):
        return np.sin(x / 300) + np.cos(y / 500)

    rasters = {"height": write_raster(tmp_path / "dem.tif", height, cell=5)}
    found = lw.krige(survey(covariates=rasters), MODEL, block=SHAPES[:2], covariates=rasters)
    assert_close(found, [dense(inside(x), lambda x: height(*x.T)[:, None]) for x in SHAPES[:2]])


def test_polygons_bring_their_own_covariates():
    data = survey(covariates={"dist": MEUSE["dist"]})
    found = lw.krige(data, MODEL, block=districts()[:2].assign(dist=[0.2, 0.6]))

    def drift(level):
        return lambda x: np.c_[MEUSE["dist"] if x is XY else np.full(len(x), level)]

    assert_close(found, [dense(inside(TRIANGLE), drift(0.2)), dense(inside(RING), drift(0.6))])
    given = lw.krige(data, MODEL, block=SHAPES[:2], covariates={"dist": [0.2, 0.6]})
    assert given.mean == pytest.approx(found.mean)
    with pytest.raises(lw.DataError, match="dist"):
        lw.krige(data, MODEL, block=SHAPES)


def test_a_polygon_partly_on_no_data_says_so(tmp_path):
    def height(x, y):
        return np.where((x > 179_650) & (y < 330_000), np.nan, np.sin(x / 300))

    rasters = {"height": write_raster(tmp_path / "dem.tif", height, cell=50)}
    shapes = [shapely.box(x, 329_700, x + 400, 329_900) for x in (179_450, 180_000)]
    with pytest.warns(lw.FitWarning, match="part of polygon 0"):
        found = lw.krige(survey(covariates=rasters), MODEL, block=shapes, covariates=rasters)
    rest = shapely.box(179_450, 329_700, 179_650, 329_900)
    rest = lw.krige(survey(covariates=rasters), MODEL, block=rest, covariates=rasters)
    assert found.mean[0] == pytest.approx(rest.mean[0], abs=0.05 * rest.std[0])
    assert np.isnan(found.mean[1])


def test_a_lognormal_mean_agrees_with_simulation():
    data = lw.Data(XY, MEUSE["zinc"])
    found = lw.krige(data, MODEL, block=TRIANGLE, transform="log")
    points, rng = inside(TRIANGLE, 600), np.random.default_rng(0)
    system = np.block(
        [[covariance(XY, XY) + 0.05 * np.eye(155), np.ones((155, 1))], [1] * 155 + [0]]
    )
    right = np.vstack([covariance(XY, points), np.ones(len(points))])
    weights = np.linalg.solve(system, right)
    errors = covariance(points, points) - weights.T @ right
    fields = rng.multivariate_normal(weights[:155].T @ ZINC, errors, 20_000, method="cholesky")
    means = np.exp(fields + 0.05 / 2).mean(axis=1)  # the nugget averages out within any area
    assert_close(found, [(means.mean(), means.std())])
    limits = np.quantile(means, [0.025, 0.975])
    assert np.ravel(found.interval()) == pytest.approx(limits, abs=0.15 * means.std())


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3035"])
def test_polygons_in_another_system_are_reprojected(crs, tmp_path):
    districts(crs).to_file(tmp_path / "districts.gpkg")
    found = lw.krige(survey(), MODEL, block=tmp_path / "districts.gpkg")
    assert_close(found, [dense(inside(x)) for x in SHAPES])


def test_data_in_degrees_give_the_same_means():
    data = lw.Data(moved(XY, RD, "EPSG:4326"), ZINC, lonlat=True)
    found = lw.krige(data, lw.Nugget(0.05) + lw.Spherical(0.59, 0.9), block=districts())
    assert_close(found, [dense(inside(x)) for x in SHAPES])


def test_high_latitudes_weigh_by_their_area():
    places = np.reshape(np.meshgrid(np.arange(0, 41, 4), np.arange(0, 81, 4)), (2, -1)).T
    data = lw.Data(places, np.sin(np.radians(places[:, 1])), lonlat=True)
    model, box = lw.Exponential(1, 3000), gpd.GeoSeries([shapely.box(0, 0, 40, 80)], crs=4326)
    even = lw.Grid.around(data, 2e5, crs="EPSG:6933")  # whose cells have equal areas
    for coords, block in [(None, box), (None, box.to_crs(3857)), (even, box)]:
        found = lw.krige(data, model, coords, block=block)
        assert found.mean[0] == pytest.approx(np.sin(np.radians(80)) / 2, abs=0.01)


def test_a_polygon_may_cross_the_date_line():
    places = np.reshape(np.meshgrid(np.arange(176.0, 185), np.arange(-20, -14)), (2, -1)).T
    data = lw.Data((places + 180) % 360 - 180, places[:, 0], lonlat=True)
    box = gpd.GeoSeries([shapely.box(179, -18, 182, -16)], crs=4326).to_crs(3832)
    found = lw.krige(data, lw.Exponential(1, 500), block=box)
    assert found.mean[0] == pytest.approx(180.5, abs=0.01)
    assert found.coords[0, 0] % 360 == pytest.approx(180.5, abs=0.01)


def test_a_grid_lends_its_cells():
    grid = lw.Grid.around(survey(), 20)
    cells = grid.coords[shapely.intersects_xy(TRIANGLE, *grid.coords.T)]
    found = lw.krige(survey(), MODEL, grid, block=TRIANGLE)
    assert (found.mean[0], found.std[0]) == pytest.approx(dense(cells), rel=1e-6)


@pytest.mark.parametrize("side", [0.1, 0.5])
def test_many_data_give_what_all_of_them_would(side):
    sites, model = (
        np.random.default_rng(1).random((3500, 2)),
        lw.Nugget(0.1) + lw.Exponential(1, 0.2),
    )
    data = lw.Data(sites, lw.simulate(model, sites, seed=1))
    whole = lw.krige(data, model, [0.5, 0.5], block=[side, side], block_points=50, neighbors=3500)
    box = shapely.box(*[0.5 - side / 2] * 2, *[0.5 + side / 2] * 2)
    found = lw.krige(data, model, block=box, neighbors=40)
    assert found.mean == pytest.approx(whole.mean, abs=0.25 * whole.std[0])
    assert found.std == pytest.approx(whole.std, rel=0.06)


def test_a_polygon_of_many_ranges_is_doubted():
    with pytest.warns(lw.FitWarning, match="many ranges wide"):
        lw.krige(survey(), lw.Exponential(1, 2), block=TRIANGLE, trend=6.0)


def test_files_keep_the_polygons_and_their_columns(tmp_path):
    given = districts("EPSG:4326")
    found = lw.krige(survey(), MODEL, block=given)
    found.to_file(tmp_path / "means.gpkg", exceedances=6)
    layer = gpd.read_file(tmp_path / "means.gpkg")
    assert layer.crs == given.crs
    assert layer.geom_equals(given.geometry).all()
    assert layer["name"].tolist() == given["name"].tolist()
    assert layer["mean_"].tolist() == [1, 2, 3, 4]
    assert layer["mean"].tolist() == pytest.approx(found.mean)
    assert layer["exceedance_6"].tolist() == pytest.approx(found.exceedance(6))
    found.to_file(tmp_path / "means.csv")
    with (tmp_path / "means.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["name"] for row in rows] == given["name"].tolist()
    assert [float(row["std"]) for row in rows] == pytest.approx(found.std)
    assert found.to_frame()["name"].tolist() == given["name"].tolist()
    with pytest.raises(lw.DataError, match="gpkg"):
        found.to_file(tmp_path / "means.tif")


def test_polygons_far_from_the_data_are_doubted():
    with pytest.warns(lw.FitWarning):
        lw.krige(survey(), MODEL, block=shapely.box(5.7, 50.9, 5.8, 51.0))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"block": shapely.Point(XY[0])}, "no area"),
        ({"block": "nowhere.gpkg"}, "no file"),
        ({"block": TRIANGLE, "structure": 1}, "structure"),
        ({"block": TRIANGLE, "coords": XY}, "need no coords"),
        ({"block": RING, "coords": lw.Grid(TRIANGLE.bounds, 50)}, "holds no cell"),
    ],
)
def test_bad_requests_name_the_cause(options, words):
    with pytest.raises((lw.DataError, lw.ModelError), match=words):
        lw.krige(survey(), MODEL, **options)
