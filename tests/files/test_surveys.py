"""Station tables, angles, summary rows, and the formats' own conventions."""

from datetime import datetime

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from pyarrow import parquet

import lagwise as lw

pytestmark = pytest.mark.filterwarnings("error::lagwise.FitWarning")

STATIONS = "id,name,lon,lat,height\n7,Cork,8°30'W,51.5,10\n8,Birr,-7.75,53°15'N,20\n9,Lost,,,\n"
DEGREES = {"coords": ["lon", "lat"], "lonlat": True}
SAMPLES = "id,x,y,v\na,1,2,3.5\nb,2,5,4.5\nc,4,1,6\nd,7,7,2\n"
NAMES = {"coords": ["x", "y"], "value": "v"}


@pytest.fixture
def save(tmp_path):
    def save(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("heading", "keys", "station", "names"),
    [
        ("site", ("BIRR", "Cork", "Lost"), None, ("Birr", "Cork")),
        ("ID", ("008", 7, 9), None, ("8", "7")),
        ("gauge", (8, 7, 9), "gauge", ("8", "7")),
    ],
)
def test_a_long_table_joins_its_stations(save, heading, keys, station, names):
    rows = "2020-01-01,{0},1,5\n2020-01-01,{2},,\n2020-01-01,{1},2,6\n2020-01-03,{0},3,7\n"
    path = save(f"date,{heading},rain,wind\n" + rows.format(*keys))
    columns = {"value": "rain", "time": "date", "covariates": ["height", "wind"], **DEGREES}
    for sites in (file := save(STATIONS, "sites.csv"), pd.read_csv(file)):
        data = lw.read(path, sites=sites, station=station, **columns)
        assert data.coords.tolist() == [[-7.75, 53.25], [-8.5, 51.5], [-7.75, 53.25]]
        assert data.covariates.tolist() == [[20, 5], [10, 6], [20, 7]]
        assert (data.site_names, data.rows.tolist()) == (names, [0, 2, 3])


def test_names_in_other_layouts(save):
    sites = save(STATIONS, "sites.csv")
    wide = save("date,Cork,Birr,Remarks\n2020-01-01,1,2,ok\n2020-01-02,3,4,\n")
    assert lw.read(wide, sites=sites, time="date", **DEGREES).site_names == ("Cork", "Birr")
    rows = save("name,x,2019,2020\nBirr,0,845,910\nCork,3,1228,1190\n")
    assert lw.read(rows, coords="x").site_names == ("Birr", "Cork")
    assert lw.read(save(SAMPLES), station="id", **NAMES).site_names == tuple("abcd")


def test_advice_on_the_table_of_sites_is_not_for_the_main_file(save):
    sites = save(STATIONS + "10,Mayo,1,2,3,4\n", "sites.csv")
    with pytest.raises(lw.DataError, match="give sites= a plain CSV copy"):
        lw.read(save("Cork\n1\n"), sites=sites, **DEGREES)


def test_angles(save):
    path = save("a;b;v\n8°15'00\"W;51° 30,0' N;1\n8 45 W;52,5;2\n")
    data = lw.read(path, coords=["a", "b"], value="v", lonlat=True)
    assert data.coords.tolist() == [[-8.25, 51.5], [-8.75, 52.5]]
    with pytest.warns(lw.FitWarning, match="lonlat=True"):
        lw.read(path, coords=["a", "b"], value="v")
    with pytest.raises(lw.DataError, match="Swap"):
        lw.read(path, coords=["b", "a"], value="v", lonlat=True)


@pytest.mark.parametrize(
    "row", ["Overall,3.5,3.75,4", ",14,15,16", "Итого,3.5,3.75,16", "Mean (n=4),3.5,3.75,4"]
)
def test_a_summary_under_any_label(save, row):
    path = save(f"{SAMPLES}{row}\n")
    with pytest.warns(lw.FitWarning, match="line 6 .*odd_rows='skip'.*odd_rows='keep'"):
        lw.read(path, **NAMES)
    assert lw.read(path, **NAMES, odd_rows="skip").values.tolist() == [3.5, 4.5, 6, 2]
    assert len(lw.read(path, **NAMES, odd_rows="keep")) == 5


def test_an_uncertain_code_is_a_warning(save):
    path = save(SAMPLES + "e,3,3,65535\n")
    with pytest.warns(lw.FitWarning, match="line 6.*missing=65535"):
        lw.read(path, **NAMES)
    assert [len(lw.read(path, **NAMES, **{x: 65535})) for x in ("missing", "not_missing")] == [4, 5]


@pytest.mark.parametrize("name", ["Na", "137Cs", "Zn"])
@pytest.mark.parametrize("gap", [" ", "\n  "])
def test_gslib(save, name, gap):
    path = save(f"Soil\n3\nx\ny\n{name}\n1 2{gap}3.5\n4 5{gap}-9966699\n7 8{gap}9\n")
    with pytest.raises(lw.DataError, match="missing=-9966699"):
        lw.read(path, coords=["x", "y"], value=name)
    data = lw.read(path, coords=["x", "y"], value=name, missing=-9966699)
    assert (data.coords.tolist(), data.values.tolist()) == ([[1, 2], [7, 8]], [3.5, 9])


def test_serial_dates_in_a_workbook_of_1904(tmp_path):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in (["x", "y", "v", "day"], [1, 2, 3, 42459]):
        book.active.append(row)
    book.save(path := tmp_path / "a.xlsx")
    data = lw.read(path, **NAMES, time="day", date_format="excel")
    assert data.to_frame()["day"][0] == datetime(2020, 3, 31)


def test_old_dates_and_periods_in_parquet(tmp_path):
    columns, path = {"x": [1, 2], "y": [1, 2], "v": [1, 2]}, tmp_path / "a.parquet"
    old = pa.table(columns | {"t": [datetime(1659, 1, 1), datetime(2020, 1, 1)]})
    parquet.write_table(old, path, use_deprecated_int96_timestamps=True)
    days = (datetime(1659, 1, 1) - datetime(1970, 1, 1)).days
    assert lw.read(path, **NAMES, time="t").time.tolist() == [days, 18262]
    pd.DataFrame(columns | {"t": pd.period_range("2020-01", periods=2, freq="M")}).to_parquet(path)
    data = lw.read(path, **NAMES, time="t")
    assert (data.time.tolist(), data.time_unit) == ([18262, 18293], "days")
