"""Files in the format that their names say, grids that make sense, and commands of first use."""

import gzip
import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lagwise as lw
from lagwise._base.progress import Progress
from lagwise._cli import main
from support import scattered

XY, ZINC = scattered(60)
SOIL = "soil.csv --coords x,y --value zinc"
KNOWN = lw.Nugget(0.1) + lw.Exponential(1, 0.2)
HELD = "--model nug(0.1)+exp(1,0.2)"
DAYS = pd.date_range("2020-01-01", periods=30)
MOVING = lw.Nugget(0.1) + lw.Gneiting(1, 0.5, 2, 0.8, 0.5, 0)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    holes = [f"DH{k // 6}" for k in range(60)]
    soil = {"x": XY[:, 0], "y": XY[:, 1], "z": np.arange(60) % 7, "zinc": ZINC, "hole": holes}
    pd.DataFrame(soil).to_csv("soil.csv", index=False)

    def run(line, code=0):
        ended, said = main(shlex.split(line)), capsys.readouterr()
        assert ended == code, said.err
        return said

    return run


def daily():
    values = np.random.default_rng(0).normal(size=90)
    places = {"station": ["Cork", "Birr", "Sligo"] * 30, "x": [0, 1, 0] * 30, "y": [0, 0, 1] * 30}
    return pd.DataFrame(places | {"date": DAYS.repeat(3), "v": values})


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("map.xlsx", pd.read_excel),
        ("map.parquet", pd.read_parquet),
        ("map.tsv", lambda name: pd.read_csv(name, sep="\t")),
        ("map.csv.gz", lambda name: pd.read_csv(gzip.open(name))),  # noqa: SIM115
        ("map.json", lambda name: json.loads(Path(name).read_text())),
    ],
)
def test_a_table_has_the_format_of_its_name(run, name, read):
    run(f"predict {SOIL} {HELD} --grid 3x2 -o {name}")
    found = read(name)
    expected = lw.krige(lw.Data(XY, ZINC), KNOWN, np.c_[found["x"], found["y"]])
    np.testing.assert_allclose(found["mean"], expected.mean, rtol=1e-9)
    run(f"fit {SOIL} -o {name}")
    assert list(read(name)["parameter"]) == ["nugget", "sill", "range"]


def test_a_name_that_promises_another_format_warns(run):
    assert "holds CSV" in run(f"variogram {SOIL} -o bins.xls").err


def test_a_failed_run_leaves_every_earlier_file(run):
    names = ["out.csv", "map.png", "fit.lagwise"]
    for name in names:
        Path(name).write_text("old")
    flags = "--coords x,y,z --value zinc --grid 3x3x3 -o out.csv --plot map.png --save fit.lagwise"
    run(f"predict soil.csv {flags}", code=1)
    assert [Path(name).read_text() for name in names] == ["old"] * 3
    assert sorted(path.name for path in Path().iterdir()) == sorted([*names, "soil.csv"])


@pytest.mark.parametrize("extent", ["", "--extent 176,-176,-20,-14"])
def test_a_grid_crosses_the_date_line(run, extent):
    lon = (176 + 8 * XY[:, 0] + 180) % 360 - 180
    pd.DataFrame({"lon": lon, "lat": 6 * XY[:, 1] - 20, "v": ZINC}).to_csv("fiji.csv")
    run(f"predict fiji.csv --coords lon,lat --lonlat --value v --grid 5x2 {extent} -o map.csv")
    assert np.abs(pd.read_csv("map.csv")["lon"] % 360 - 180).max() <= 4


def test_a_spacing_wider_than_the_data_warns(run):
    assert "one point" in run(f"predict {SOIL} {HELD} --grid 10").err
    assert not run(f"predict {SOIL} {HELD} --grid 0.5").err


def test_folds_from_a_column(run):
    found = json.loads(run(f"validate {SOIL} {HELD} --folds hole --json").out)
    expected = lw.cross_validate(lw.Data(XY, ZINC), KNOWN, folds=np.arange(60) // 6)
    assert found["rmse"] == pytest.approx(expected.rmse, rel=1e-9)


def test_a_saved_fit_for_other_values_warns(run):
    run(f"fit {SOIL} --save zinc.lagwise")
    said = run("predict soil.csv --coords x,y --value z --model zinc.lagwise --grid 2x2").err
    assert "fitted to 'zinc'" in said


def test_forecasts_name_their_stations_and_look_past_the_table(run):
    daily().to_csv("daily.csv", index=False)
    flags = f"--coords x,y --time date --value v --station station --model '{MOVING!r}'"
    run(f"forecast daily.csv {flags} --ahead 2 -o ahead.csv")
    found = pd.read_csv("ahead.csv")
    assert list(found["site"]) == ["Cork", "Birr", "Sligo"] * 2
    assert list(found["date"][::3]) == ["2020-01-31", "2020-02-01"]
    data = lw.Data.from_frame(daily()[-9:], coords=["x", "y"], time="date", value="v")
    expected = lw.krige(data, MOVING, data.coords[:3], time="2020-01-31")
    np.testing.assert_allclose(found["mean"][:3], expected.mean, rtol=1e-9)


def test_rows_without_values_ask_for_forecasts(run):
    blank = daily()[:3].assign(date=pd.Timestamp("2020-02-02"), v=np.nan)
    blank = blank.astype(daily().dtypes)
    (table := pd.concat([daily(), blank])).to_csv("daily.csv", index=False)
    columns = {"coords": ["x", "y"], "time": "date", "value": "v"}
    for data in (lw.Data.from_frame(table, **columns), lw.read("daily.csv", **columns)):
        lw.fit(data, MOVING).save("fit")
        ahead = lw.load("fit").forecast(history=3).to_frame()
        assert ahead["date"].max() == pd.Timestamp("2020-02-02")
        assert ahead["mean"][-3:].notna().all()


def test_months_ahead_are_months():
    months = np.arange("2020-01", "2020-07", dtype="datetime64[M]")
    data = lw.Data.from_network(XY[:10], ZINC.reshape(6, 10), time=months)
    ahead = lw.forecast(data, MOVING, history=2, ahead=2).to_frame()
    assert [str(x.date()) for x in ahead["time"][-20::10]] == ["2020-07-01", "2020-08-01"]
    for call in (
        lambda: lw.variogram(data, time_lags=range(4)),
        lambda: lw.fit(data, lw.Metric(lw.Exponential()), lw.LeastSquares(time_lags=range(4))),
    ):
        with pytest.warns(lw.FitWarning, match="1 to 3 days: the shortest lag is 29"):
            call()


def test_a_laboratory_s_rows_of_units_and_limits_are_passed_over(tmp_path):
    rows = "id,x,y,v\nUnits,m,m,mg/kg\nMethod,GPS,GPS,ICP\nLOD,,,0.2\na,1,2,3.5\nb,2,5,4\nc,4,1,6\n"
    (tmp_path / "lab.csv").write_text(rows)
    assert list(lw.read(tmp_path / "lab.csv", coords=["x", "y"], value="v").values) == [3.5, 4, 6]


def test_no_bar_is_drawn_in_a_log(capsys, monkeypatch):
    monkeypatch.setattr("lagwise._base.progress.PATIENCE", 0.0)
    for show in (None, True):
        with Progress(3, "fits", show) as progress:
            progress.advance(1)
        assert bool(capsys.readouterr().err) == bool(show)


def test_a_map_takes_old_pyramids_away_and_spares_an_open_geopackage(run):
    line = f"predict {SOIL} {HELD} --grid 5x5 -o"
    Path("map.tif.ovr").touch()
    run(f"{line} map.tif")
    assert not Path("map.tif.ovr").exists()
    run(f"{line} map.gpkg")
    Path("map.gpkg-wal").touch()
    assert "open in another program" in run(f"{line} map.gpkg", 1).err
