"""A file as people save it gives the clean file's result, or a message that settles the doubt."""

import gzip
import sys
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import lagwise as lw
from lagwise._data.files import read_table

CLEAN = """site,x,y,date,zinc
Cork,1810.5,3,2020-03-04,1.022
Bré,-12.25,4,2020-03-14,
Birr,0.5,5,2021-12-31,2690.5
"""
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
ROWS = [
    ["site", "x", "y", "date", "zinc"],
    ["Cork", 1810.5, 3, datetime(2020, 3, 4), 1.022],
    ["Bré", -12.25, 4, datetime(2020, 3, 14), None],
    ["Birr", 0.5, 5, datetime(2021, 12, 31), 2690.5],
]
NAMES = {"coords": ["x", "y"], "value": "zinc", "time": "date"}


@pytest.fixture
def save(tmp_path):
    def save(content, name="soil.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


def assert_is_the_clean_table(data):
    assert data.coords.tolist() == [[1810.5, 3], [0.5, 5]]
    assert (data.values.tolist(), data.time.tolist()) == ([1.022, 2690.5], [18325, 18992])
    assert (data.rows.tolist(), data.n_missing) == ([0, 2], 1)


def with_dates(*dates):
    text = CLEAN
    for old, new in zip(("2020-03-04", "2021-12-31"), dates, strict=True):
        text = text.replace(old, new)
    return text


SAME = {
    **{
        code: CLEAN.encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "gzip": gzip.compress(CLEAN.encode()),
    "old Mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": CLEAN.replace(",\n", ",NA\n").replace(",", "   "),
    "savetxt": "# " + CLEAN.replace(",\n", ",nan\n").replace(",", " "),
    "european": EUROPEAN,
    "thousands": EUROPEAN.replace("1810", "1.810").replace("2690", "2\u00a0690"),
    "declared": "sep=;\n" + EUROPEAN,
    "spaces": CLEAN.replace(",", " , "),
    "titles": "Zinc, by site,,,\n,,,,\n# made 2020\n" + CLEAN + ",,,,\nSource: survey,,,,\n",
    "header": CLEAN.replace("x,y,date,zinc", "X ,Y,DATE,Zinc (mg/kg)"),
    "units": CLEAN.replace("zinc\n", "zinc\n,m,m,,mg/kg\n"),
    "joined": CLEAN.replace("Birr", "\nsite,x,y,date,zinc\nBirr"),
    "trailing": CLEAN.replace("\n", ",\n"),
    "quoted": CLEAN.replace("Cork", '"Cork,\nsouth"'),
    "missing": CLEAN.replace("-12.25,4,2020-03-14,", "lost,-999,soon,#N/A"),
    "fortran": CLEAN.replace("1810.5", "1.8105D+03"),
    "day first": with_dates("04/03/2020", "31.12.2021"),
    "month first": with_dates("3/4/2020 12:00 AM", "12/31/2021"),
    "month names": with_dates("4-Mar-2020", '"Friday, December 31st, 2021"'),
    "zones": with_dates("2020-03-04T01:00+01:00", "2021/12/30 19:00 -0500"),
    "end of day": with_dates("2020-03-03 24:00", "2021-12-31T00:00:00.000Z"),
}


@pytest.mark.parametrize("name", SAME)
def test_same_result(save, name):
    assert_is_the_clean_table(lw.read(save(SAME[name]), **NAMES))


@pytest.mark.parametrize(
    ("text", "message", "option"),
    [
        (CLEAN.replace("14,", "14,<0.5"), "line 3, column 'zinc': '<0.5'", {"missing": "<0.5"}),
        (CLEAN.replace("14,", "14,-999.0"), "line 3, column 'zinc'", {"missing": -999}),
        (CLEAN.replace("14,", "14,1e30"), "code for a missing", {"missing": 1e30}),
        (CLEAN.replace("14,", "14,n.d."), "not a number", {"missing": "n.d."}),
        (CLEAN + "Total,1798.75,12,,2691.522\n", "line 5 starts with", {"odd_rows": "skip"}),
        (CLEAN + "#Bad,1,2,2020-01-01,3\n", "commented out", {"odd_rows": "skip"}),
        (CLEAN + "Cut,1,2\n", "line 5 has 3 cells", {"odd_rows": "skip"}),
        (CLEAN + "Mayo,1,2,2020-01-01,3,5\n", "line 5 has 6 cells", {"skip_lines": [5]}),
        (CLEAN + "Mayo,,2,2020-01-01,3\n", "line 5: 'x' is missing", {"skip_lines": [5]}),
        (with_dates("43894", "44561"), "line 2", {"date_format": "excel"}),
        (with_dates("20200304", "20211231"), "line 2", {"date_format": "%Y%m%d"}),
        (with_dates("04/03/20", "31/12/21"), "four-digit", {"date_format": "%d/%m/%y"}),
    ],
)
def test_the_named_option_settles_the_doubt(save, text, message, option):
    with pytest.raises(lw.DataError, match=message) as error:
        lw.read(save(text), **NAMES)
    ((name, value),) = option.items()
    assert f"{name}={value!r}" in str(error.value)
    assert_is_the_clean_table(lw.read(save(text), **NAMES, **option))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("x,y,date,zinc\n", "no rows"),
        (CLEAN.replace("zinc", "zink"), "Did you mean 'zink'"),
        (CLEAN.replace("site", "x"), "2 columns called 'x'"),
        (CLEAN.replace("Cork", '"Cork').replace("Birr", 'Birr"'), "line 2: .* quote"),
        (CLEAN.replace("1.022", "10²"), "not a number"),
        (CLEAN.replace("1.022", "1_0"), "not a number"),
        (EUROPEAN.replace("0,5;5", "0.5;5"), "one mark"),
        (with_dates("13/03/2020", "12/31/2021"), "line 4.* another order"),
        (with_dates("2020-03-04", "17"), "number among dates"),
        (with_dates("2020-02-30", "2021-12-31"), "not on the calendar"),
        (bytes(range(256)), "not a text"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1\x15 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0", "Save it as xlsx"),
    ],
)
def test_refusals(save, text, message):
    with pytest.raises(lw.DataError, match=message):
        lw.read(save(text), **NAMES)


def test_both_readings_of_a_doubtful_cell(save):
    path = save('x,zinc,date\n1,"1,234",03/04/2020\n')
    names = {"coords": "x", "value": "zinc", "time": "date"}
    with pytest.raises(lw.DataError, match=r"may mean 1\.234 or 1234.*--decimal=\. or --decimal=,"):
        lw.read(path, **names, _flags=True)
    with pytest.raises(lw.DataError, match=r"line 2.*'03/04/2020'.*dayfirst=True"):
        lw.read(path, **names, decimal=".")
    for decimal, dayfirst, expected in [(".", True, (1234, 18355)), (",", False, (1.234, 18325))]:
        data = lw.read(path, **names, decimal=decimal, dayfirst=dayfirst)
        assert (data.values[0], data.time[0]) == expected


def test_codes_that_are_measurements(save):
    path = save("x,z\n" + "".join(f"{x},{x}\n" for x in range(-1010, -990)))
    assert len(lw.read(path, coords="x", value="z")) == 20
    path = save("x,z\n1,-999\n2,5\n")
    assert lw.read(path, coords="x", value="z", not_missing=-999).values.tolist() == [-999, 5]


def test_the_wanted_name_tells_the_code_page(save):
    path = save("x;цинк\n1;2,5\n".encode("cp1251"))
    assert lw.read(path, coords="x", value="Цинк").values.tolist() == [2.5]


def test_gslib_and_headerless(save):
    body = "1810.5 3 1.022\n -12.25\t4 -999\n0.5 5 2690.5\n"
    gslib = save("Soil, 2020\n3 1 1 1\nX     m\nY\nZinc  ppm\n" + body)
    for path, names in [(gslib, None), (save(body, "soil.xyz"), ["x", "y", "zinc"])]:
        data = lw.read(path, coords=["x", "y"], value="zinc", missing=-999, names=names)
        assert (data.values.tolist(), data.coords[1].tolist()) == ([1.022, 2690.5], [0.5, 5])


def test_workbook(tmp_path):
    path, book = tmp_path / "soil.xlsx", openpyxl.Workbook()
    book.active.append(["Notes on zinc"])
    sheet = book.create_sheet("2020")
    for row in [["Survey"], [], *ROWS]:
        sheet.append([None, *row])
    book.save(path)
    assert_is_the_clean_table(lw.read(path, **NAMES))
    book.copy_worksheet(sheet)["F5"] = "=1+1"
    book.save(path)
    with pytest.raises(lw.DataError, match="sheet="):
        lw.read(path, **NAMES)
    assert_is_the_clean_table(lw.read(path, **NAMES, sheet="2020"))
    with pytest.raises(lw.DataError, match=r"row 5.*formula"):
        lw.read(path, **NAMES, sheet="2020 Copy")


def test_parquet(tmp_path, monkeypatch):
    pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_parquet(path := tmp_path / "soil.parquet")
    assert_is_the_clean_table(lw.read(path, **NAMES))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ImportError, match="pip install pyarrow"):
        lw.read(path, **NAMES)


def test_wide_tables(save):
    columns = save("Date,b,a\n2020-01-01,1,\n2020-01-03,3,4\n")
    sites = save("name,code,x,height\nAth,A,10,7\nBirr,B,20,8\nCork,C,,\n", "sites.csv")
    rows = save("code,x,height,2020-01-01,2020-01-03\nB,20,8,1,3\nA,10,7,,4\n", "rows.csv")
    names = {"coords": "x", "covariates": "height"}
    for data in (
        lw.read(columns, sites=sites, time="date", **names),
        lw.read(columns, sites=pd.read_csv(sites, index_col="code"), time="date", **names),
        lw.read(rows, **names),
    ):
        assert (data.values.tolist(), data.coords[:, 0].tolist()) == ([1, 3, 4], [20, 20, 10])
        assert (data.time.tolist(), data.covariates[:, 0].tolist()) == (
            [18262, 18264, 18264],
            [8, 8, 7],
        )
    with pytest.raises(lw.DataError, match=r"no station 'Date'.*time="):
        lw.read(columns, sites=sites, coords="x")


def test_table_of_numbers_dates_and_labels(save):
    path = save("Survey\n\n" + EUROPEAN)
    table = read_table(path)
    assert list(table) == ROWS[0]
    assert table["site"].tolist() == ["Cork", "Bré", "Birr"]
    assert table["date"].tolist() == [row[3] for row in ROWS[1:]]
    np.testing.assert_array_equal(table["zinc"], [1.022, np.nan, 2690.5])
    assert read_table(path, {"Y": "label"})["Y"].tolist() == ["3", "4", "5"]
    with pytest.raises(lw.DataError, match=r"line 5: 'zinc' is missing.*--skip-lines=5"):
        read_table(path, ["zinc"], complete=["zinc"], _flags=True)


def test_options_that_are_not_columns(save):
    with pytest.raises(lw.DataError, match=r"no option 'sep'.*delimiter"):
        lw.read(save(CLEAN), **NAMES, sep=",")
    assert lw.read(save(CLEAN), **NAMES, error_variance=np.float32(2)).error_variance[0] == 2


def test_a_column_of_words_and_a_code_that_is_also_a_place(save):
    with pytest.raises(lw.DataError, match=r"'site': 'Cork'.*only as a covariate"):
        lw.read(save(CLEAN), **NAMES, error_variance="site")
    assert "Cork" in lw.read(save(CLEAN), **NAMES, covariates="site").levels["site"]
    with pytest.raises(lw.DataError, match=r"'y' is missing.*every column, and it is 3\."):
        lw.read(save(CLEAN), **NAMES, missing=3)
