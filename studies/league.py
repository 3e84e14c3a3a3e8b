"""Held-out scores on real data: `lw.auto`, the default fit, and counts beside GPBoost and mgcv.

--data names a folder with cases/ and counts/, and scores.csv, which has the crps and the rmse of
some references for each case. A case is a CSV file with x, y and z or lon and lat; perhaps time,
exposure or trials; covariates c_* and factors k_*; the value; and the fold, of which 0 always
trains. --only picks rows by table and name, as in "auto meuse". Without --data, a simulated case
stands in.
"""

import re
import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from _study import LEVELS, options, print_table, scores

import lagwise as lw

Entrant = Callable[[pd.DataFrame, pd.DataFrame], tuple[np.ndarray, np.ndarray]]
GAM = """
suppressMessages(library(mgcv)); a <- read.csv("train.csv"); b <- read.csv("test.csv")
terms <- c(sprintf("s(u, v, k = %d)", min(100, nrow(unique(a[c("u", "v")])) %/% 2)),
  grep("^X", names(a), value = TRUE))
m <- if ("trials" %in% names(a)) {
  gam(reformulate(terms, "cbind(value, trials - value)"), binomial(), a, method = "REML")
} else gam(reformulate(terms, "value"), nb(), a, offset = log(exposure), method = "REML")
p <- predict(m, b, se.fit = TRUE)
theta <- if (is.null(m$family$getTheta)) 1 else m$family$getTheta(TRUE)
write.csv(cbind(p$fit, p$se.fit^2, theta), "out.csv", row.names = FALSE)
"""


def named(frame: pd.DataFrame, pattern: str) -> list[str]:
    return [name for name in frame if re.fullmatch(pattern, name)]


def split(train: pd.DataFrame, test: pd.DataFrame) -> tuple[lw.Data, dict[str, Any]]:
    """The data, and the keywords of `predict`."""
    coords, drifts = named(train, "[xyz]|lon|lat"), named(train, "[ck]_.*")
    own = {name: name for name in named(train, "time|exposure|trials")}
    data = lw.Data.from_frame(
        train, coords=coords, value="value", covariates=drifts or None, lonlat="lon" in train, **own
    )
    there = {"coords": test[coords], "covariates": test[drifts] if drifts else None}
    return data, there | {name: test[name] for name in own}


def with_dummies(train: pd.DataFrame, test: pd.DataFrame) -> list[pd.DataFrame]:
    """A column for each level that the training rows have three times, but the commonest."""
    frames = [train.copy(), test.copy()]
    for name in named(train, "k_.*"):
        counts = train[name].value_counts()
        for frame in frames:
            column = frame.pop(name)
            for k, level in enumerate(counts[counts > 2].index[1:]):
                frame[f"c_{name}_{k}"] = (column == level).astype(float)
    return frames


def auto(train: pd.DataFrame, test: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    data, there = split(train, test)
    prediction = lw.auto(data, targets=there["coords"], time=there.get("time")).predict(**there)
    return prediction.mean, prediction.quantile(LEVELS)


def plain(method: Any, train: pd.DataFrame, test: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Nugget + exponential, with a linear trend. With no method, by likelihood."""
    data, there = split(*with_dummies(train, test))
    model = lw.Gneiting() if "time" in train else lw.Exponential()
    model = lw.Anisotropic(model, azimuth=0, ratio=1, dip=0, roll=0) if "z" in train else model
    method = method or (lw.REML() if len(data) <= 1000 else lw.Vecchia())
    prediction = lw.fit(data, lw.Nugget() + model, method).predict(**there)
    return prediction.mean, prediction.quantile(LEVELS)


def family_of(train: pd.DataFrame) -> str:
    return "binomial" if "trials" in train or train.value.max() == 1 else "negative-binomial"


def counted(train: pd.DataFrame, test: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    data, there = split(*with_dummies(train, test))
    fit = lw.fit(data, lw.Exponential(), lw.Vecchia(), family=family_of(train))
    prediction = fit.predict(**there)
    return prediction.mean, prediction.quantile(LEVELS)


def peer(field: Any, train: pd.DataFrame, test: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """`field` gives the mean and variance of the hidden field, and the negative binomial's size."""
    effort = "trials" if family_of(train) == "binomial" else "exposure"
    frames, tables = with_dummies(train, test), []
    known = frames[0][named(frames[0], "c_.*")]
    for frame in frames:
        places = frame[named(frame, "[xy]|lon|lat")].to_numpy()
        places = places * [np.cos(np.radians(train.lat.mean())) if "lat" in train else 1, 1]
        table = ((frame[known.columns] - known.mean()) / known.std()).add_prefix("X")
        table[["u", "v"]], table["value"], table[effort] = places, frame.value, frame.get(effort, 1)
        tables.append(table)
    mean, variance, size = field(tables[0], tables[1].drop(columns="value"))
    rng, efforts = np.random.default_rng(0), tables[1][effort].to_numpy()
    rates = np.exp(rng.normal(mean, np.sqrt(variance), (20_000, len(mean))).clip(-30, 30))
    if effort == "trials":
        draws = rng.binomial(efforts.astype(int), rates / (1 + rates))
    else:
        draws = rng.poisson(rng.gamma(size, efforts * rates / size))
    return draws.mean(axis=0), np.quantile(draws, LEVELS, axis=0, method="inverted_cdf").T


def gpboost(train: pd.DataFrame, test: pd.DataFrame) -> tuple[Any, Any, Any]:
    from gpboost import GPModel

    x, new = (np.c_[np.ones(len(f)), f[named(f, "X.*")]] for f in (train, test))
    own: dict[str, Any] = {"likelihood": "negative_binomial"}
    if binomial := "trials" in train:
        own = {"likelihood": "binomial_logit", "weights": train.trials.to_numpy(float)}
    model = GPModel(gp_coords=train[["u", "v"]].to_numpy(), cov_function="exponential", **own)
    values = (train.value / train.trials if binomial else train.value).to_numpy(float)
    model.fit(values, X=x, offset=None if binomial else np.log(train.exposure.to_numpy(float)))
    found = model.predict(
        gp_coords_pred=test[["u", "v"]].to_numpy(),
        X_pred=new,
        predict_var=True,
        predict_response=False,
    )
    return found["mu"], found["var"], 1 if binomial else np.ravel(model.get_aux_pars())[0]


def mgcv(train: pd.DataFrame, test: pd.DataFrame) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        train.to_csv(Path(folder, "train.csv"), index=False)
        test.to_csv(Path(folder, "test.csv"), index=False)
        subprocess.run(["Rscript", "-e", GAM], cwd=folder, check=True)
        return pd.read_csv(Path(folder, "out.csv")).to_numpy().T


def scored(frame: pd.DataFrame, entrant: Entrant) -> list[float]:
    """CRPS, RMSE, coverage, and the seconds for one fold."""
    folds, began = sorted(set(frame.fold) - {0}), time.perf_counter()
    found = [entrant(frame[frame.fold != k], frame[frame.fold == k]) for k in folds]
    took = (time.perf_counter() - began) / len(folds)
    truth = np.concatenate([frame.value[frame.fold == k] for k in folds])
    return [*scores(truth, *map(np.concatenate, zip(*found, strict=True))), took]


def cases(folder: Path, table: str, only: str) -> Iterator[tuple[str, pd.DataFrame]]:
    for path in sorted(folder.glob("*.csv")):
        if re.search(only, f"{table} {path.stem}"):
            frame = pd.read_csv(path)
            yield path.stem, frame.astype(dict.fromkeys(named(frame, "k_.*"), "category"))


def beside_references(folder: Path, only: str) -> Iterator[list[object]]:
    best, ratios = pd.read_csv(folder / "scores.csv").groupby("case")[["crps", "rmse"]].min(), []
    for name, frame in cases(folder / "cases", "auto", only):
        crps, rmse, coverage, took = scored(frame, auto)
        ratios.append([crps / best.crps[name], rmse / best.rmse[name]])
        yield [name, len(frame), *ratios[-1], 100 * coverage, took]
    if ratios:
        yield ["geometric mean", "", *np.exp(np.log(ratios).mean(axis=0)), "", ""]


def main() -> None:
    given = options(__doc__, by_rows=True)
    warnings.simplefilter("ignore", lw.FitWarning)
    if given.data is None or given.quick:
        xy = np.random.default_rng(given.seed).random((100, 2))
        values = lw.simulate(lw.Exponential(1, 0.2), xy, seed=given.seed, family="poisson")
        frame = pd.DataFrame(
            {"x": xy[:, 0], "y": xy[:, 1], "value": values, "fold": xy[:, 0] > 0.8}
        )
        rows = (scored(frame, x) for x in (auto, counted, partial(plain, None)))
        print_table("A simulated case", ["CRPS", "RMSE", "Coverage", "Seconds"], rows)
        return
    header = ["Case", "Rows", "CRPS ratio", "RMSE ratio", "Coverage, %", "Seconds a fold"]
    print_table(
        "lw.auto over the best reference", header, beside_references(given.data, given.only)
    )
    methods = (partial(plain, lw.Pairwise()), partial(plain, None))
    rows = (
        [name, scored(frame, methods[0])[0] / scored(frame, methods[1])[0]]
        for name, frame in cases(given.data / "cases", "default", given.only)
    )
    print_table("The default fit over the likelihood fit", ["Case", "CRPS ratio"], rows)
    entrants: dict[str, Entrant] = {"lw.auto": auto, "lw.fit": counted}
    entrants |= {"GPBoost": partial(peer, gpboost)} if find_spec("gpboost") else {}
    entrants |= {"mgcv": partial(peer, mgcv)} if shutil.which("Rscript") else {}
    rows = (
        [name, *(scored(frame, x)[0] for x in entrants.values())]
        for name, frame in cases(given.data / "counts", "counts", given.only)
    )
    print_table("CRPS of counts", ["Case", *entrants], rows)


if __name__ == "__main__":
    main()
