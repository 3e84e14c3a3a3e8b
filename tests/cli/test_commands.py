"""Each command gives what the library gives, and each mistake one line."""

import csv
import io
import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import lagwise as lw
from lagwise._cli import main
from support import scattered

pytestmark = pytest.mark.filterwarnings("ignore::lagwise.FitWarning")

SOIL = "soil.csv --coords x,y --value zinc"
USUAL = lw.Nugget() + lw.Exponential()
XY, ZINC = scattered(60)
LEAD, DEPTH = ZINC + scattered(60, seed=1)[1], np.random.default_rng(0).random(60)
FIELD, PLOT, DATA = np.arange(60) // 12, np.arange(60) // 3, lw.Data(XY, ZINC)


def write(name, header, rows):
    with open(name, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])


def table(text):
    header, *rows = csv.reader(io.StringIO(text))
    return dict(zip(header, np.array(rows).T, strict=True))


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    columns = np.column_stack([XY, ZINC, LEAD, DEPTH, FIELD, PLOT])
    write("soil.csv", ["x", "y", "zinc", "lead", "depth", "field", "plot"], columns.tolist())


@pytest.fixture
def run(capsys):
    def run(line):
        code, (out, err) = main(shlex.split(line)), capsys.readouterr()
        assert code == 0, err
        return json.loads(out, parse_constant=pytest.fail) if "--json" in line else out

    return run


def test_fit(run):
    fit = lw.fit(DATA, USUAL)
    found = run(f'fit {SOIL} --model "nugget + exponential" --json --save z.lagwise -o z.csv')
    assert (found["params"], found["stderr"]) == (fit.params, fit.stderr)
    assert lw.load("z.lagwise").params == fit.params
    assert table(Path("z.csv").read_text())["estimate"].astype(float).tolist() == [
        *fit.params.values()
    ]
    assert run(f"fit {SOIL}") == f"{fit.summary()}\n"
    assert run(f"fit {SOIL} --json --no-errors")["stderr"] is None


@pytest.mark.parametrize(
    ("flags", "method", "options"),
    [
        ("--max-distance 0.3 --kind marginal", lw.Pairwise(0.3, kind="marginal"), {}),
        ("--method REML --trend linear", lw.REML(), {"trend": "linear"}),
        ("--method ml --trend -0.5", lw.ML(), {"trend": -0.5}),
        ("--method vecchia --neighbors 4", lw.Vecchia(4), {}),
        ("--method least-squares --weights pairs --bins 7", lw.LeastSquares("pairs", bins=7), {}),
        (
            "--bounds range=:0.05 --start sill=1",
            lw.Pairwise(),
            {"bounds": {"range": (None, 0.05)}, "start": {"sill": 1}},
        ),
    ],
)
def test_methods(run, flags, method, options):
    expected = lw.fit(DATA, USUAL, method, **options).params
    assert run(f"fit {SOIL} {flags} --json --no-errors")["params"] == expected


def test_warnings_stay_out_of_strict_json(capsys):
    assert main(shlex.split(f"fit {SOIL} --model nugget+nugget+exp --json")) == 0
    out, err = capsys.readouterr()
    assert json.loads(out, parse_constant=pytest.fail)["stderr"]["nugget_1"] is None
    assert err.startswith("lagwise: warning: ")


def test_variogram(run):
    expected = lw.variogram(DATA, bins=[0, 0.2, 0.4], azimuths=[-45, 45])
    found = run(f"variogram {SOIL} --bins 0,0.2,0.4 --azimuths -45,45 --json")
    assert (found["gamma"], found["count"]) == (expected.gamma.tolist(), expected.count.tolist())


def test_predict_on_a_grid(run):
    points = [[-1, 0], [0, 0], [1, 0], [-1, 1], [0, 1], [1, 1]]
    expected = lw.fit(DATA, USUAL).predict(points)
    run(f"fit {SOIL} --save z.lagwise --no-errors")
    for source in (
        "z.lagwise --grid 3x2",
        f"{SOIL} --grid 1",
        f"{SOIL} --model z.lagwise --grid 1,1",
    ):
        found = table(run(f"predict {source} --extent -1,1,0,1 --level 0.9"))
        assert np.array([found["x"], found["y"]], dtype=float).T.tolist() == points
        np.testing.assert_array_equal(found["mean"].astype(float), expected.mean)
        np.testing.assert_array_equal(found["upper"].astype(float), expected.interval(0.9)[1])


def test_one_side_of_a_block_serves_every_axis(run):
    square, both = (run(f"predict {SOIL} --grid 2x2 --block {x}") for x in ("0.1", "0.1,0.1"))
    assert square == both != run(f"predict {SOIL} --grid 2x2")


def test_predict_at_a_file_keeps_text_as_text(run):
    names = ["=1+1", "+A1", "-A1", "@SUM(A1)", "-3", "007", 'a,"b"']
    write(
        "at.csv",
        ["=id", "Depth", "north", "east"],
        [[x, 0.5, 0.1 * k, 0.2] for k, x in enumerate(names)],
    )
    run(
        f"predict {SOIL} --covariates depth --model 'exp(1, 0.2)' "
        "--at at.csv --at-coords east,north --keep =id -o out.csv"
    )
    found, data = table(Path("out.csv").read_text()), lw.Data(XY, ZINC, covariates=DEPTH)
    assert found["'=id"].tolist() == ["'=1+1", "'+A1", "'-A1", "'@SUM(A1)", *names[4:]]
    points = [[0.2, 0.1 * k] for k in range(7)]
    expected = lw.krige(data, lw.Exponential(1, 0.2), points, covariates=[0.5] * 7)
    np.testing.assert_array_equal(found["variance"].astype(float), expected.variance)


def test_a_wide_table_with_dates(run):
    values = np.random.default_rng(0).normal(size=(9, 3)).round(2)
    write("sites.csv", ["code", "x", "y"], [["A", 0, 0], ["B", 1, 0], ["C", 0, 2]])
    write(
        "wide.csv",
        ["day", "A", "B", "C"],
        [[f"0{k + 1}/04/2020", *row] for k, row in enumerate(values)],
    )
    write("at.csv", ["x", "y", "time"], [[1, 0, "03/04/2020"]])
    source = "wide.csv --sites sites.csv --coords x,y --time day --dayfirst"
    source += " --model 'metric(exp(1, 2), 1)'"
    for where in ("--at at.csv", "--grid 1 --extent 1,1,0,0 --at-time 2020-04-03"):
        found = run(f"predict {source} {where} --json")
        assert (found["time"], found["mean"]) == (["2020-04-03"], [pytest.approx(values[2, 1])])


def test_the_readers_options_and_logarithms(run):
    rows = [f"{k};{k * k % 7};{k + 1},5" for k in range(9)]
    Path("odd.txt").write_text("\n".join(["9;9;1", *rows, "4;4;-999"]), encoding="cp1252")
    flags = (
        "--names x,y,z --delimiter ';' --decimal , --missing -999 --skip-lines 1 --encoding cp1252"
    )
    found = run(f"variogram odd.txt --coords x,y --value z --log --json {flags}")
    k = np.arange(9)
    assert (
        found["gamma"] == lw.variogram(lw.Data(np.c_[k, k * k % 7], np.log(k + 1.5))).gamma.tolist()
    )


def test_validate(run):
    expected = lw.fit(DATA, USUAL).cross_validate(folds=5, seed=3)
    assert run(f"validate {SOIL} --folds 5 --seed 3 --json -o cv.csv")["rmse"] == expected.rmse
    found = table(Path("cv.csv").read_text())
    np.testing.assert_array_equal(found["zscore"].astype(float), expected.zscores)


def test_lmc(run):
    expected = lw.fit_lmc(lw.Data(XY, np.c_[ZINC, LEAD]), lw.Nugget() + lw.Spherical(range=0.4))
    found = run(f"lmc {SOIL},lead --model 'nugget + spherical(range=0.4)' --json --save l.lagwise")
    assert (found["sills"], found["stderr"]) == (expected.sills.tolist(), expected.stderr.tolist())
    found = run("predict l.lagwise --grid 1 --extent 0,0,0,0 --json")
    assert found["lead_mean"] == expected.predict([[0, 0]]).mean[:, 1].tolist()


def test_nested(run):
    expected = lw.fit_nested(ZINC, [FIELD, PLOT], method="ems")
    found = run("nested soil.csv --value zinc --levels field,plot --method ems --json")
    assert found["stages"] == ["observations", "plot", "field"]
    assert found["components"] == pytest.approx(expected.components)


@pytest.mark.parametrize(
    "line",
    [
        f"variogram {SOIL}",
        f"fit {SOIL} --no-errors",
        f"predict {SOIL} --grid 9x9",
        f"validate {SOIL}",
        f"lmc {SOIL},lead --weights pairs --no-errors",
        "nested soil.csv --value zinc --levels field,plot",
    ],
)
def test_plots_and_tables(run, line):
    run(f"{line} --plot picture.svg -o table.csv")
    assert "matplotlib.axis" in Path("picture.svg").read_text()
    first_columns = {"lower", "parameter", "x", "row", "structure", "stage"}
    assert next(iter(table(Path("table.csv").read_text()))) in first_columns


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("fit absent.csv --coords x,y --value zinc", 1, "cannot read absent.csv"),
        ("fit soil.csv", 1, "--coords x,y"),
        ("fit soil.csv --coords x,y --value zink", 1, "no column 'zink'.*zinc"),
        (f"fit {SOIL} --model gneiting", 1, "needs --time"),
        (f"fit {SOIL} --model absent.lagwise", 1, "cannot read absent.lagwise"),
        (f"fit {SOIL} --method ml --bins 3", 1, "--bins cannot be used with --method ml"),
        (f"fit {SOIL} --method ml --neighbors 3", 1, "--neighbors cannot"),
        (f"fit {SOIL} --method time-blocks", 1, "needs --length"),
        (f"fit {SOIL} --log", 1, "above zero"),
        (f"fit {SOIL},lead", 1, "lagwise lmc"),
        (f"fit {SOIL} --save ./soil.csv", 1, "overwrite an input"),
        (f"fit {SOIL} -o linked.csv", 1, "overwrite an input"),
        (f"fit {SOIL} -o same --save same", 1, "the same file"),
        (f"fit {SOIL} -o absent/out.csv", 1, "folder that exists"),
        (f"fit {SOIL} --plot picture", 1, r"\.png"),
        (f"fit {SOIL} --bounds range=3", 2, "such as range=10:500"),
        (f"fit {SOIL} --colour red", 2, "unrecognized"),
        (f"predict {SOIL}", 1, "--at FILE"),
        (f"predict {SOIL} --grid 1e-300", 1, "coarser"),
        (f"predict {SOIL} --grid 0", 2, "a spacing"),
        (f"predict {SOIL} --grid 1 --extent 1,0,0,1", 1, "lower and then an upper"),
        (f"predict {SOIL} --grid 1 --covariates depth", 1, "needs depth"),
        ("predict model.lagwise --grid 1", 1, "after --model"),
        ("predict cut.lagwise --grid 1", 1, "truncated"),
        ("validate model.lagwise --method ml", 1, "with a saved fit"),
        ("nested soil.csv --value zinc", 1, "--levels"),
    ],
)
def test_a_mistake_gets_one_line(line, code, message, capsys):
    before = Path("soil.csv").read_bytes()
    os.link("soil.csv", "linked.csv")
    USUAL.save("model.lagwise")
    Path("cut.lagwise").write_bytes(Path("model.lagwise").read_bytes()[:99])
    assert main(shlex.split(line)) == code
    out, err = capsys.readouterr()
    assert re.fullmatch(f"lagwise: error: .*{message}.*\n", err)
    assert (out, Path("soil.csv").read_bytes()) == ("", before)


@pytest.mark.parametrize(
    "command", ["map", "variogram", "fit", "predict", "validate", "lmc", "nested"]
)
def test_the_help_has_a_flag_for_each_option_of_the_reader(run, command):
    from lagwise._data.files.options import NAMES as READING

    text = run(f"{command} --help")
    assert [name for name in READING if f"--{name.replace('_', '-')}" not in text] == []


def test_the_commands_need_no_extra():
    lines = [
        f"variogram {SOIL}",
        f"fit {SOIL} --save z",
        "predict z --at soil.csv -o p",
        "validate z -o v",
    ]
    lines += [
        f"lmc {SOIL},lead -o l",
        "nested soil.csv --value zinc --levels field -o n",
        f"fit {SOIL} --plot p.png",
    ]
    script = f"""
import runpy, sys
sys.path[:] = {[str(Path(lw.__file__).parents[1]), *sys.path]!r}
sys.modules.update(dict.fromkeys(["pandas", "pyarrow", "polars", "matplotlib", "tqdm", "rich"]))
for line in {lines!r}:
    sys.argv[1:] = line.split()
    try:
        runpy.run_module("lagwise", run_name="__main__")
    except SystemExit as stop:
        print("exit", stop.code)
"""
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=environment
    )
    assert re.findall(r"exit (\d)", done.stdout) == [*"0000001"], done.stderr
    assert done.stderr.endswith("--plot needs matplotlib: run `pip install matplotlib`\n")
