"""Factors and formulas, against statsmodels and columns made by hand."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.formula.api as smf

import lagwise as lw
from lagwise._cli import main

MODEL, FREE = lw.Nugget(0.1) + lw.Exponential(1, 0.2), lw.Nugget() + lw.Exponential()


def table(n=90, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.random((n, 3)), columns=["x", "y", "dist"])
    frame["soil"] = rng.choice(["peat", "clay", "sand"], n)
    frame["class"] = rng.integers(1, 4, n)
    field = lw.simulate(MODEL, frame[["x", "y"]], seed=seed + 5)
    return frame.assign(z=field + 2 * (frame["soil"] == "peat") - frame["dist"] ** 0.5)


FRAME, GRID, PLACE = table(), table(12, 1), {"coords": ["x", "y"], "value": "z"}
DATA = lw.Data.from_frame(FRAME, **PLACE, covariates=["dist", "soil"])


def by_hand(frame):
    soil = frame["soil"]
    return np.column_stack([frame["dist"] ** 0.5, soil == "peat", soil == "sand"])


@pytest.mark.parametrize("formula", ["np.sqrt(dist) + soil", "dist*soil", "0 + soil + I(x**2)"])
def test_coefficients_and_names_are_those_of_statsmodels(formula):
    sites = FRAME[["x", "y"]].to_numpy()
    distances = np.linalg.norm(sites[:, None] - sites, axis=2)
    theirs = smf.gls(f"z ~ {formula}", FRAME, sigma=np.exp(-distances / 0.2) + 0.1 * np.eye(90))
    theirs = theirs.fit().params.rename({"Intercept": "constant"})
    fit = lw.fit(DATA, MODEL, lw.ML(), trend=formula)
    assert dict(zip(fit.coefficient_names, fit.coefficients, strict=True)) == pytest.approx(
        dict(theirs)
    )


@pytest.mark.parametrize("method", [lw.Pairwise(), lw.REML(), lw.Vecchia()])
def test_a_formula_predicts_as_its_columns_do(method):
    plain = lw.Data(DATA.coords, DATA.values, covariates=by_hand(FRAME))
    wanted = lw.fit(plain, FREE, method).predict(GRID[["x", "y"]], covariates=by_hand(GRID))
    found = lw.fit(DATA, FREE, method, trend="sqrt(dist) + soil").predict(GRID)
    np.testing.assert_allclose(found.mean, wanted.mean, rtol=1e-6)
    np.testing.assert_allclose(found.variance, wanted.variance, rtol=1e-6)


def test_levels_are_matched_by_name_in_any_container():
    wanted, xy = lw.krige(DATA, MODEL, GRID).mean, GRID[["x", "y"]]
    backwards = pd.CategoricalDtype(["sand", "peat", "clay", "unused"])
    for given in (
        GRID.astype({"soil": backwards}),
        pl.from_pandas(GRID).cast({"soil": pl.Categorical}),
        GRID[["dist", "soil"]].to_numpy(),
    ):
        np.testing.assert_array_equal(lw.krige(DATA, MODEL, xy, covariates=given).mean, wanted)
    other = lw.Data.from_frame(
        FRAME.astype({"soil": backwards}), **PLACE, covariates=["dist", "soil"]
    )
    assert other.levels == {"soil": ("sand", "peat", "clay")}
    np.testing.assert_allclose(lw.krige(other, MODEL, GRID).mean, wanted)
    one = lw.krige(DATA, MODEL, xy[:1], covariates=GRID.iloc[0].to_dict())
    assert one.mean == pytest.approx(wanted[:1])
    own = lw.krige(DATA, MODEL, DATA.coords, covariates=DATA.covariates)
    np.testing.assert_allclose(own.mean, DATA.values)
    assert DATA.to_frame()["soil"].tolist() == FRAME["soil"].tolist()


def test_numbered_classes_are_never_taken_for_codes():
    data = lw.Data(DATA.coords, DATA.values, covariates=FRAME["class"].astype("category"))
    with pytest.raises(lw.DataError, match="by name"):
        lw.krige(data, MODEL, GRID[["x", "y"]], covariates=GRID["class"].to_numpy())
    numbers = lw.Data.from_frame(FRAME, **PLACE, covariates="class")
    same = lw.krige(numbers, MODEL, GRID, trend="C(`class`)")
    np.testing.assert_allclose(lw.krige(data, MODEL, GRID).mean, same.mean)


def test_targets_need_only_what_the_formula_names_and_splines_keep_their_knots():
    fit = lw.fit(DATA, MODEL, trend="cr(dist, df=3, constraints='center')")
    whole, some = fit.predict(GRID), fit.predict(GRID[["x", "y", "dist"]][:3])
    np.testing.assert_allclose(some.mean, whole.mean[:3])
    assert fit.simulate(GRID[["x", "y", "dist"]], seed=0).shape == (12,)
    assert len(lw.krige(DATA, MODEL, GRID[["x", "y"]].to_numpy(), trend="x + I(y**2)")) == 12


@pytest.mark.parametrize(
    ("trend", "change", "message"),
    [
        ("constant", {"soil": "chalk"}, "'soil' is 'chalk' in rows 0, 1"),
        ("soil", {"soil": None}, "soil"),
        ("log(dist)", {"dist": 0.0}, r"log\(dist\) is not finite"),
        ("dist + I(2*dist)", {}, "collinear with"),
        ("sqrt(dst)", {}, "Did you mean 'dist'"),
        ("z ~ dist", {}, "only the right side"),
    ],
)
def test_refusals(trend, change, message):
    with pytest.raises((lw.DataError, lw.ModelError), match=message):
        lw.krige(DATA, MODEL, GRID.assign(**change), trend=trend)


@pytest.mark.parametrize(
    "formula",
    [
        "I(open('{0}', 'w'))",
        "{{np.save('{0}', dist)}}",
        "dist.to_csv('{0}')",
        "I(dist.to_csv('{0}'))",
        "C(soil, [open('{0}', 'w')])",
        "log(dist, out=(lambda: open('{0}', 'w'))())",
    ],
)
def test_a_formula_runs_no_code(formula, tmp_path):
    with pytest.raises(lw.ModelError):
        lw.fit(DATA, MODEL, trend=formula.format(tmp_path / "written"))
    assert not list(tmp_path.iterdir())


def test_files_saving_and_the_command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("soil.csv", index=False)
    GRID.to_csv("grid.csv", index=False)
    FRAME.to_parquet("soil.parquet")
    for name in ("soil.csv", "soil.parquet"):
        read = lw.read(name, **PLACE, covariates=["dist", "soil"])
        assert read.levels == DATA.levels
        np.testing.assert_allclose(read.covariates, DATA.covariates)
    fit = lw.fit(DATA, FREE, trend="sqrt(dist) + soil")
    wanted = fit.predict(GRID).mean
    fit.save("own.lw")
    for back in (lw.load("own.lw"), pickle.loads(pickle.dumps(fit))):
        np.testing.assert_array_equal(back.predict(GRID).mean, wanted)
    flags = ["--coords", "x,y", "--value", "z", "--trend", "sqrt(dist) + soil"]
    assert main(["fit", "soil.csv", *flags, "--save", "fit.lw"]) == 0
    assert main(["predict", "fit.lw", "--at", "grid.csv", "-o", "out.csv"]) == 0
    np.testing.assert_allclose(pd.read_csv("out.csv")["mean"], wanted, rtol=1e-6)


def test_a_large_file_and_a_network_keep_their_factors(tmp_path):
    pd.concat([FRAME] * 80).assign(z=np.sin(np.arange(7200))).to_csv(tmp_path / "a", index=False)
    large = lw.read(tmp_path / "a", **PLACE, covariates=["dist", "soil"])
    np.testing.assert_allclose(large.covariates[:90], DATA.covariates)
    values = np.random.default_rng(0).normal(size=(5, 90))
    network = lw.Data.from_network(DATA.coords, values, covariates=FRAME[["soil"]])
    assert network.to_frame()["soil"].tolist() == FRAME["soil"].tolist() * 5


def test_each_part_of_a_batch_uses_the_levels_that_it_has():
    parts = lw.split(DATA, by=np.where(FRAME["soil"] == "clay", 0, np.arange(90) % 2))
    names = [fit.coefficient_names for fit in lw.fit_many(parts, FREE)]
    assert names[0][2:] == ("soil[T.peat]", "soil[T.sand]")
    assert names[1][2:] == ("soil[T.sand]",)
