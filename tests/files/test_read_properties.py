"""Seeded properties of the reader: a right result or lagwise's own error, by either route."""

import csv
import io
import random
from datetime import date, timedelta

import pandas as pd
import pytest

import lagwise as lw
from lagwise._data.files import quick, text

NAMES = {"coords": ["x", "y"], "value": "zinc", "time": "day"}
DATE_FORMS = ["%Y-%m-%d", "%Y-%m-%dT%H:%MZ", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y"]
JUNK = [b'"', b",", b";", b"\n", b"\r", b" ", b"\t", b"#", b"\0", b"\xff", b"-", b"e", b".", b"9"]


def random_file(rng):
    """A table in a random dialect, and the (x, y, zinc, day) of its rows that have a value."""
    delimiter, mark = rng.choice([",.", ";,", ";.", "\t.", "\t,", "|.", ",,", " ."])
    grouped, form, digits = rng.random() < 0.2, rng.choice(DATE_FORMS), rng.choice([1, 2, 3, 6])
    marks = str.maketrans(".,", ",.") if mark == "," else {}
    sites = rng.choice([["Birr", "Malin Head"], ["Bré"]])
    order = rng.sample(range(5), 5)
    rows, truth = [[rng.choice([n, n.upper()]) for n in ("x", "y", "zinc", "day", "site")]], []
    for i in range(rng.randint(1, 8)):
        numbers = [round(rng.uniform(-1, 1) * 10 ** rng.randint(0, 6), digits) for _ in range(3)]
        cells = [format(v, f"{',' * grouped}.{digits}f").translate(marks) for v in numbers]
        day = rng.randint(0, 20_000)
        if i and rng.random() < 0.2:
            cells[2] = rng.choice(["NA", "n/a", "NaN", "-"] + [""] * (delimiter != " "))
        else:
            truth.append([*numbers, day])
        rows.append([*cells, (date(1970, 1, 1) + timedelta(day)).strftime(form), rng.choice(sites)])
    out = io.StringIO()
    quoting, end = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n", "\r"])
    writer = csv.writer(out, delimiter=delimiter, quoting=quoting, lineterminator=end)
    writer.writerows([["Soil survey, 2020"], []] * rng.randint(0, 1))
    writer.writerows([row[j] for j in order] for row in rows)
    content = out.getvalue().encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return content, truth, {"decimal": mark, "dayfirst": not form.startswith("%m")}


def outcome(path, **options):
    try:
        data = lw.read(path, **NAMES, **options)
    except lw.DataError:
        return None
    return [
        [*xy, z, t] for xy, z, t in zip(data.coords.tolist(), data.values, data.time, strict=True)
    ]


def damaged(content, rng):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(content))
        content = content[:at] + rng.choice(JUNK) + content[at + rng.randint(0, 2) :]
    return content


def test_any_dialect_is_read_right_or_refused_until_settled(tmp_path):
    path, unaided = tmp_path / "soil.csv", 0
    for seed in range(300):
        content, truth, options = random_file(random.Random(seed))
        path.write_bytes(content)
        found = outcome(path)
        assert found in (truth, None), seed
        assert outcome(path, **options) == truth, seed
        unaided += found is not None
    assert unaided > 250


def test_the_quick_route_agrees_with_the_careful_one(tmp_path, monkeypatch):
    path, taken = tmp_path / "soil.csv", []

    def spy(*arguments):
        taken.append(quick.quick_cells(*arguments))
        return taken[-1]

    monkeypatch.setattr(text, "quick_cells", spy)
    for seed in range(500):
        rng = random.Random(seed)
        content = random_file(rng)[0]
        path.write_bytes(damaged(content, rng) if seed % 3 else content)
        monkeypatch.setattr(quick, "LARGE", 10**9)
        careful = outcome(path)
        monkeypatch.setattr(quick, "LARGE", 0)
        assert outcome(path) == careful, seed
    assert sum(cells is not None for cells in taken) > 50


@pytest.mark.parametrize(
    "odd", ["Total,1,2,3,4", "#s,1,2,3,4", "s,1,2,3,<4", "s,1,2,3,-999", "s,1"]
)
def test_a_doubt_deep_in_a_large_file_names_its_line(tmp_path, monkeypatch, odd):
    monkeypatch.setattr(quick, "LARGE", 0)
    rows = ["s,1.5,2,3,4\n"] * 300
    (tmp_path / "a.csv").write_text("".join(["site,x,y,day,zinc\n", *rows, f"{odd}\n", *rows]))
    with pytest.raises(lw.DataError, match="line 302"):
        lw.read(tmp_path / "a.csv", **NAMES)


@pytest.mark.parametrize("save", [pd.DataFrame.to_excel, pd.DataFrame.to_parquet])
def test_damaged_binary_files_raise_only_data_errors(tmp_path, save):
    path = tmp_path / "soil.xlsx"
    save(pd.DataFrame({"x": [1, 2], "y": [3, 4], "zinc": [5.0, 6], "day": date(2020, 1, 1)}), path)
    assert outcome(path) == [[1, 3, 5, 18262], [2, 4, 6, 18262]]
    content, refused = path.read_bytes(), 0
    for seed in range(40):
        path.write_bytes(damaged(content, random.Random(seed)))
        refused += outcome(path) is None
    assert refused > 10
