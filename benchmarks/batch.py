"""Many fits at once, Dask workers, and the costs of one fit to very many rows."""

import multiprocessing
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from _harness import Row, in_turns, main, on_threads, peak_mb, scattered, seconds, threads

import lagwise as lw

GNEITING = lw.Gneiting(alpha=0.5, gamma=0.5, beta=0.5)
SPATIAL = lw.Nugget() + lw.Exponential()
METHOD = lw.Pairwise(max_time=3)
ROUNDS = 9


def network(sites: int, times: int, seed: int) -> lw.Data:
    """Exponential in space and autoregressive in time. The sites do not depend on the seed."""
    xy = np.random.default_rng(0).random((sites, 2))
    root = np.linalg.cholesky(np.exp(-np.linalg.norm(xy[:, None] - xy, axis=2) / 0.3))
    values = np.random.default_rng([1, seed]).normal(size=(times, sites)) @ root.T
    for t in range(1, times):
        values[t] = 0.6 * values[t - 1] + 0.8 * values[t]
    return lw.Data.from_network(xy, values)


def scipy_loop(sets: list[lw.Data]) -> tuple[float, list[np.ndarray]]:
    """The seconds for each fit, with the pairs found beforehand, and the estimates."""
    from scipy.optimize import minimize

    data, (i, j) = sets[0], METHOD.pairs(sets[0]).T
    h = np.linalg.norm(data.coords[i] - data.coords[j], axis=1)
    u = np.abs(data.time[i] - data.time[j])

    def criterion(logs: np.ndarray, halves: np.ndarray) -> float:
        sill, scale, time_scale = np.exp(logs)
        psi = 1 + u / time_scale
        gamma = sill * (1 - np.exp(-h / (scale * psi**0.25)) / psi)
        return float(np.mean(np.log(gamma) + halves / gamma))

    began, start, found = time.perf_counter(), np.log([1, 0.3, 1]), []
    for data in sets:
        halves = (data.values[i] - data.values[j]) ** 2 / 2
        found.append(np.exp(minimize(criterion, start, (halves,), method="L-BFGS-B").x))
    return (time.perf_counter() - began) / len(sets), found


def half_in_a_process(count: int, barrier) -> None:
    sets = [network(16, 150, seed) for seed in range(count)]
    lw.set_threads(1)
    barrier.wait()
    for _ in range(ROUNDS):
        barrier.wait()
        lw.fit_many(sets, GNEITING, METHOD, progress=False)
        barrier.wait()


def two_processes(count: int) -> Callable[[], object]:
    """Work in which two waiting processes start together, and each fits half."""
    context = multiprocessing.get_context("spawn")
    barrier = context.Barrier(3, timeout=600)
    for _ in range(2):
        context.Process(target=half_in_a_process, args=(count // 2, barrier), daemon=True).start()
    barrier.wait()
    return lambda: (barrier.wait(), barrier.wait())


def small_fits(count: int) -> Iterator[Row]:
    sets = [network(16, 150, seed) for seed in range(count)]
    batch = partial(lw.fit_many, sets, GNEITING, METHOD, progress=False)
    works = on_threads(1, batch), on_threads(2, batch), two_processes(count)
    one, two, apart = in_turns(*works, rounds=ROUNDS)
    each, theirs = scipy_loop(sets[:5])
    ours = [list(fit.params.values())[:3] for fit in lw.fit_many(sets[:5], GNEITING, METHOD)]
    np.testing.assert_allclose(ours, theirs, rtol=0.02)
    work, remark = f"{count:,} networks of 16 x 150", f"{count / one:,.0f} fits a second"
    yield Row(f"{work}, 1 thread", one, "SciPy loop", each * count, 0.01, remark=remark)
    remark = f"{count / two:,.0f} fits a second; gains of {one / two:.2f} and {one / apart:.2f}"
    yield Row(f"{work}, 2 threads", two, "2 processes", apart, 1, remark=remark)


@contextmanager
def two_workers() -> Iterator[Any]:
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        yield client


def on_dask(scale: float) -> Iterator[Row]:
    """The threads are timed between clusters, since even an idle one takes some of the cores."""
    rng, (xy, z) = np.random.default_rng(0), scattered(max(500, int(18_000 * scale)))
    sets = [lw.Data(xy + 1e-4 * rng.random(xy.shape), z) for _ in range(max(8, int(300 * scale)))]
    batch, threaded, took = partial(lw.fit_many, sets, SPATIAL, progress=False), [], []
    for _ in range(4):
        threaded.append(seconds(on_threads(2, batch), repeats=1))
        with two_workers() as client:
            lw.fit_many(sets[:8], SPATIAL, executor=client)
            took.append(seconds(partial(batch, executor=client), repeats=1))
    work = f"{len(sets)} fits of {len(z):,} sites, 2 Dask workers"
    remark = f"a fit takes {2000 * min(threaded) / len(sets):.0f} ms of one core"
    yield Row(work, min(took), "2 threads", min(threaded), 1 / 0.8, remark=remark)

    small = [lw.Data(*scattered(300, seed)) for seed in range(20)]
    with two_workers() as client:
        futures, fit = client.scatter(small), lw.fit(small, SPATIAL)
        took = seconds(lambda: lw.fit(futures, SPATIAL, executor=client), repeats=2, patience=20)
    remark = f"{1000 * took / fit._optimum.evaluations:.0f} ms an evaluation, all told"
    here = seconds(lambda: lw.fit(small, SPATIAL))
    yield Row("20 tiny shards on Dask", took, "this process", here, remark=remark)


def fit_long_network(times: int, max_time: float | None) -> None:
    lw.fit(network(200, times, 0), GNEITING, lw.Pairwise(max_time=max_time))


def fit_shards(count: int, rows: int) -> None:
    rng, shards = np.random.default_rng(0), []
    for _ in range(count):  # waves and noise, which take no memory to make
        xy = rng.random((rows, 2))
        z = sum(np.cos(xy @ rng.standard_cauchy(2) * 20 + 7 * rng.random()) for _ in range(30))
        shards.append(lw.Data(xy, z / 4 + 0.3 * rng.normal(size=rows)))
    lw.fit(shards, SPATIAL)


def large_fits(scale: float) -> Iterator[Row]:
    """Each remark scales the cost on one thread up to a billion rows."""
    times = max(100, int(50_000 * scale))
    data = network(200, times, 0)
    for max_time in (None, 3):
        method, peak = lw.Pairwise(max_time=max_time), peak_mb(fit_long_network, times, max_time)
        with threads(1):
            took = seconds(lambda method=method: lw.fit(data, GNEITING, method), repeats=1)
        work, remark = f"200 x {times:,} network, {method!r}", _billion(took, peak, len(data))
        yield Row(work, peak, "the limit", 1000, 1, peak, "MB", remark)
    rows = max(1000, int(250_000 * scale))
    shards = [lw.Data(*scattered(rows, seed)) for seed in range(4)]
    with threads(1):
        took = seconds(lambda: lw.fit(shards, SPATIAL), repeats=1)
        apart = seconds(lambda: lw.fit_many(shards, SPATIAL, progress=False), repeats=1)
    peak, count = peak_mb(fit_shards, 4, rows), lw.fit(shards, SPATIAL)._optimum.evaluations
    remark = f"{count} evaluations; {_billion(took, peak, 4 * rows)}"
    yield Row(f"4 shards of {rows:,} sites", took, "4 fits", apart, peak_mb=peak, remark=remark)


def _billion(took: float, peak: float, rows: int) -> str:
    factor = 1e9 / rows
    needs = f"{factor * took / 60:,.0f} core-minutes and {factor * peak / 1000:,.0f} GB"
    return f"{took:.2g} s on 1 thread; 10⁹ rows: {needs}"


def rows(scale: float) -> Iterator[Row]:
    warnings.simplefilter("ignore", lw.FitWarning)
    yield from small_fits(max(10, int(2000 * scale)))
    yield from on_dask(scale)
    yield from large_fits(scale)


if __name__ == "__main__":
    main(rows)
