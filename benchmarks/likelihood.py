"""The exact likelihood beside GPBoost, and its quick routes beside the dense one."""

import logging
import os
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from unittest.mock import patch

import numpy as np
from _harness import Row, in_child, main, scattered, seconds

import lagwise as lw


def exact(n: int) -> Row:
    sites, values = scattered(n)
    data, fits, theirs, remark = lw.Data(sites, values), [], None, ""
    ours = seconds(lambda: fits.append(lw.fit(data, lw.Nugget() + lw.Exponential(), lw.ML())))
    if find_spec("gpboost"):
        import gpboost

        gpboost.register_logger(logging.getLogger("gpboost"))  # keeps its chatter off the table
        model = gpboost.GPModel(gp_coords=sites, cov_function="exponential")
        theirs = seconds(lambda: model.fit(y=values, X=np.ones((n, 1))), repeats=1)
        lead = fits[0].loglik + model.get_current_neg_log_likelihood()
        remark = f"our log-likelihood less theirs: {lead:.1e}"
    return Row(f"exact ML, {n:,} sites", ours, "GPBoost", theirs, 1 / 6, remark=remark)


def small_fits() -> float:
    """The seconds of a REML fit at 120 sites, with its errors and a prediction."""
    fields = [lw.Data(*scattered(120, seed)) for seed in range(20)]

    def work() -> None:
        for data in fields:
            fit = lw.fit(data, lw.Nugget() + lw.Exponential(), lw.REML())
            fit.summary(), fit.predict(data.coords / 2)

    warnings.simplefilter("ignore", lw.FitWarning)
    return seconds(work) / len(fields)


def blas_threads(processes: int) -> Row:
    """BLAS reads its setting as it loads, so each side has processes of its own."""

    def cost(setting: dict[str, str]) -> float:
        plain = {k: v for k, v in os.environ.items() if not k.endswith("_NUM_THREADS")}
        with patch.dict(os.environ, plain | setting, clear=True), ThreadPoolExecutor() as pool:
            return max(pool.map(in_child, [small_fits] * processes))

    turns = [(cost({}), cost({"OPENBLAS_NUM_THREADS": "1"})) for _ in range(3)]
    ours, held = np.min(turns, axis=0).tolist()
    work = "REML at 120 sites, default threads" + ", beside a second process" * (processes > 1)
    return Row(work, ours, "OPENBLAS_NUM_THREADS=1", held, 1.2)


def lattice(side: int) -> Row:
    def cost(side: int) -> float:
        sites = np.indices((side, side)).reshape(2, -1).T
        data = lw.Data(sites, lw.simulate(lw.DoublyGeometric(1, 0.7, 0.4), sites, seed=0))
        return seconds(lambda: lw.fit(data, lw.DoublyGeometric(), lw.ML()))

    work = f"doubly geometric ML, {side} x {side} lattice"
    return Row(work, cost(side), "a quarter of the nodes", cost(side // 2), remark="O(n) gives 4")


def time_blocks() -> Row:
    wind = lw.datasets.irish_wind_residuals()
    data = lw.Data.from_network(wind.sites, wind.values)
    model = lw.SiteNugget(lw.Gneiting(gamma=0.5, beta=0))
    ours, pairwise = (
        seconds(lambda method=method: lw.fit(data, model, method))
        for method in (lw.TimeBlocks(4), lw.Pairwise(max_time=3))
    )
    return Row("TimeBlocks(4), Irish wind", ours, "Pairwise(max_time=3)", pairwise)


def rows(scale: float) -> Iterator[Row]:
    yield exact(max(100, round(2000 * scale)))
    yield from map(blas_threads, (1, 2))
    yield lattice(max(20, round(1000 * scale**0.5)))
    yield time_blocks()


if __name__ == "__main__":
    main(rows)
