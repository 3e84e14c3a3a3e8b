"""`lagwise map`: its file is read back with GDAL, and its report with a parser of HTML."""

import shlex
from base64 import b64decode
from html.parser import HTMLParser
from io import BytesIO
from pathlib import Path

import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr

import lagwise as lw
from lagwise._cli import main, mapping
from lagwise._output.maps.bands import Bands
from lagwise._output.plots import bands as pictures
from maps.gis import MEUSE, RD, XY, frame, write_raster

SPOT = (179_950, 331_750)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    frame().assign(zinc=MEUSE["zinc"])[::2].to_file("soil.gpkg")

    def run(line, code=0):
        ended, said = main(["map", *shlex.split(line)]), capsys.readouterr()
        assert ended == code, said.err
        return said

    return run


class Report(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.text += text


def at_spot(path):
    with rasterio.open(path) as file:
        return dict(zip(file.descriptions, next(file.sample([SPOT])), strict=True))


def test_three_words_give_what_the_library_gives(run):
    assert "zinc.tif: mean, std" in run("soil.gpkg --value zinc --out zinc.tif").out
    data = lw.read("soil.gpkg", value="zinc")
    grid = lw.Grid.around(data)
    expected = (chosen := lw.auto(data, targets=grid)).predict(grid)
    with rasterio.open("zinc.tif") as file:
        assert file.crs.to_epsg() == 28992
        assert ("combined" in file.tags()) == (len(chosen.fits) > 1)
        assert tuple(file.bounds) == grid.bounds
        assert file.read() == pytest.approx(grid.to_array([expected.mean, expected.std]), rel=1e-6)


def test_the_flags_reach_the_map_and_the_report(run):
    write_raster("dem.tif", lambda x, y: np.sin(x / 300))
    gpd.GeoSeries([shapely.Point(SPOT).buffer(520)], crs=RD).to_crs(4326).to_file("site.geojson")
    run(
        "soil.gpkg --value zinc -o zinc.tif --cell 100 --mask site.geojson --seed 3 "
        "--rasters height=dem.tif --quantiles 0.9 --exceedances 200 --save zinc.lagwise "
        "--plot z.png --report z.html"
    )
    saved = lw.load("zinc.lagwise")
    one = saved.predict([SPOT], covariates={"height": "dem.tif"})
    expected = {"mean": one.mean, "std": one.std, "quantile_0.9": one.quantile(0.9)}
    expected["exceedance_200"] = one.exceedance(200)
    assert at_spot("zinc.tif") == pytest.approx({k: x[0] for k, x in expected.items()}, rel=1e-5)
    with rasterio.open("zinc.tif") as file:
        assert np.isfinite(file.read(1)).sum() == (np.hypot(*np.mgrid[-5:6, -5:6]) < 5.2).sum()
    assert plt.imread("z.png").std() > 0
    text, data = Report("z.html").text, saved.best.data
    assert f"held {saved.cross_validate().coverage:.1%}" in text
    assert f"{data.values @ lw.decluster(data):.4g}" in text
    assert all(repr(fit.model) in text for fit in saved.fits)
    assert "is the metre" in text


def test_the_report_needs_no_other_file_and_names_stay_text(run):
    name = '<b id="x">zinc</b> $\\frac$ & µg'
    pd.DataFrame({"x": XY[::3, 0], "y": XY[::3, 1], name: MEUSE["zinc"][::3]}).to_csv("a&lt;b.csv")
    plt.close("all")
    run(f"'a&lt;b.csv' --value '{name}' --cell 200 --out map.csv --report page.html")
    report = Report("page.html")
    assert f"Map of {name}" in report.text
    assert "a&lt;b.csv" in report.text
    assert not {"b", "script", "link", "a"} & {tag for tag, _ in report.tags}
    images = [attributes for tag, attributes in report.tags if tag == "img"]
    assert len(images) == 4
    for image in images:
        assert set(image) == {"alt", "width", "src"}
        png = b64decode(image["src"].removeprefix("data:image/png;base64,"), validate=True)
        assert plt.imread(BytesIO(png)).std() > 0
    assert not plt.get_fignums()


def test_a_network_is_mapped_at_its_times(run):
    places = np.tile(np.random.default_rng(0).uniform([6, 48], [9, 50], (10, 2)), (20, 1))
    days = pd.date_range("2020-01-01", periods=20).repeat(10)
    model = lw.Nugget(0.1) + lw.Separable(lw.Exponential(1, 150), lw.Exponential(1, 2))
    values = lw.simulate(model, places, time=days, lonlat=True, seed=0)
    table = pd.DataFrame({"lon": places[:, 0], "lat": places[:, 1], "day": days, "v": values})
    table.to_csv("air.csv", index=False)
    line = "air.csv --value v --time day --cell 0.25 -o air.nc"
    assert "--at-time" in run(line, 1).err
    run(f"{line} --at-time 2020-01-05,2020-01-09 --report air.html --save air.lagwise")
    with xr.open_dataset("air.nc") as file:
        cell = file["mean"].sel(time="2020-01-09").isel(lon=3, lat=2).load()
    expected = lw.load("air.lagwise").predict([[cell.lon, cell.lat]], time="2020-01-09")
    assert float(cell) == pytest.approx(expected.mean[0], rel=1e-5)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--value zinc -o map.png", ".tif"),
        ("-o map.tif", "--value zinc"),
        ("--value zinc,dist -o map.tif", "one column"),
        ("--value lead -o map.tif", "lead"),
        ("--value zinc -o soil.gpkg", "overwrite an input"),
        ("--value zinc -o dem.tif --rasters height=dem.tif", "overwrite an input"),
        ("--value zinc -o map.tif --report map.pdf", ".html"),
        ("--value zinc -o map.tif --quantiles 95", "between 0 and 1"),
        ("--value zinc -o map.tif --covariates dist", "--rasters dist=FILE"),
        ("--value zinc -o map.tif --at-time 3", "no times"),
        ("--value zinc -o map.tif --cell -5", "cell"),
        ("--value zinc -o map.tif --mask site.gpkg", "no file site.gpkg"),
    ],
)
def test_bad_flags_are_refused_before_the_work(run, monkeypatch, flags, words):
    write_raster("dem.tif", np.hypot)
    monkeypatch.delattr(mapping, "auto")
    assert words in run(f"soil.gpkg {flags}", 1).err
    assert sorted(path.name for path in Path().iterdir()) == ["dem.tif", "soil.gpkg"]


def test_a_picture_shows_the_cells_of_its_layer_and_time(monkeypatch):
    monkeypatch.setattr(pictures, "MOST_PIXELS", 4)
    rng = np.random.default_rng(0)
    data = lw.Data(rng.random((40, 3)) * [8, 6, 4], rng.normal(size=40), time=np.arange(40) % 4)
    grid = lw.Grid((0, 0, 0, 8, 6, 4), 1, mask=rng.random((6, 8)) < 0.7)
    model = lw.Separable(lw.Exponential(1, 3), lw.Exponential(1, 2))
    result = lw.krige(data, model, grid, time=[1, 3, 2])
    figure = pictures.plot_bands(Bands.of(result))
    plt.close(figure)
    assert figure.axes[0].get_xlabel() == "z = 2.5, time 3"
    shown = figure.axes[0].images[0].get_array().filled(np.nan)
    np.testing.assert_array_equal(shown, grid.to_array(result.mean)[1, 2, ::2, ::2])
