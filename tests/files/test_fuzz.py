"""Damaged text gives data or lagwise's own error, and following an error's advice gets past it."""

import ast
import random
import re

import pytest

import lagwise as lw

pytestmark = pytest.mark.filterwarnings("ignore::lagwise.FitWarning", "error::RuntimeWarning")

RUNS = 250
XY = {"coords": ["x", "y"]}
SITES = "name,x,y,h\nCork,8°30'W,51.5,10\nBirr,-7.75,53 15 N,20\n"
LONG = "t,name,v\n2020-01-01,Cork,1\n2020-01-01,Birr,2.5\n2020-01-03,Cork,3\n"
FILES = {
    "long": (
        "id;x;y;t;v\na;1,5;2;13/01/2020;3\nb;2;5;14/01/2020;4,5\nc;4;1;15/01/2020;6\n"
        "d;7;7;16/01/2020 10:30;2\ne;3;9;17/01/2020;1\n",
        XY | {"value": "v", "time": "t"},
    ),
    "gslib": ("Soil\n4\nx\ny\nv\nNa\n1 2\n3 4\n5 6\n7 8\n2 9\n1 3\n", XY | {"value": ["v", "Na"]}),
    "rows": ("name,x,y,2019,2020\nBirr,0,5,845,910\nCork,3,1,1228,1190\n", XY),
    "columns": ("t,Cork,Birr\n1,1.5,\n2,0.5,4\n3,1,2\n4,2,2\n", XY | {"time": "t", "sites": SITES}),
    "joined": (LONG, XY | {"value": "v", "time": "t", "sites": SITES, "covariates": "h"}),
}
JUNK = [
    *"\",;\n\r\t #-e.9:°'W\0\u00b2\u0663\ufeff",
    *("", "NA", "inf", "1e999", "1e308", "-999", "<0,2", "n.d.", "Total", "0000", "9" * 400),
    *("2020-13-01", "0001-01-01T00:00+14:00", "20200331", "1,234", "\n\n", "x", "TRUE"),
]
ADVICE = re.compile(
    r"""\b(missing|skip_lines|odd_rows|decimal|dayfirst)=(\[.*\]|'.*?'|".*?"|True|-?\d[\d.e+]*\d)"""
)


def damaged(text, rng):
    for _ in range(rng.randint(1, 3)):
        parts = re.split(r"([,;\n ])", text) if rng.random() < 0.6 else list(text)
        parts[rng.randrange(len(parts))] = rng.choice(JUNK)
        text = "".join(parts)
    return text


@pytest.mark.parametrize("name", FILES)
def test_damaged_files(tmp_path, name):
    path, sites, followed = tmp_path / "a.csv", tmp_path / "b.csv", 0
    for seed in range(RUNS):
        rng, (text, options) = random.Random(seed), FILES[name]
        path.write_text(damaged(text, rng), encoding="utf-8")
        if "sites" in options:
            sites.write_text(damaged(SITES, rng) if seed % 3 == 0 else SITES, encoding="utf-8")
            options = options | {"sites": sites, "lonlat": True}
        met = []
        while True:
            try:
                lw.read(path, **options)
                break
            except lw.DataError as error:
                message = str(error)
            assert message not in met, (seed, options)
            assert len(met) < 12, (seed, message)
            met.append(message)
            if not (advice := ADVICE.findall(message.rpartition("ive ")[2].split(" if it")[0])):
                break
            options = options | {advice[0][0]: ast.literal_eval(advice[0][1])}
            followed += 1
    assert followed > RUNS / 20
