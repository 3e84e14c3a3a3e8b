"""Fits by pairwise likelihood, from arrays to estimates."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
from _harness import Row, in_turns, main, on_threads, r_seconds, scattered, seconds
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist

import lagwise as lw

EXPONENTIAL = lw.Nugget() + lw.Exponential()
GEOMODELS = """GeoFit(data = z, coordx = cbind(x, y), corrmodel = "Exponential", neighb = 10,
    likelihood = "Marginal", type = "Pairwise", fixed = list(mean = 0),
    start = list(sill = 1, scale = 0.1, nugget = 0.1))"""


def wind() -> Row:
    irish = lw.datasets.irish_wind_residuals()
    model = lw.SiteNugget(lw.Advected(lw.Gneiting(gamma=0.5), velocity_y=0))
    method = lw.Pairwise(max_time=3)
    data = lw.Data.from_network(irish.sites, irish.values[:3650])
    i, j = method.pairs(data).T
    h = np.linalg.norm(data.coords[i] - data.coords[j], axis=1)
    u, squares = np.abs(data.time[i] - data.time[j]), (data.values[i] - data.values[j]) ** 2

    def evaluate() -> float:
        psi = 1 + (u / 1.1) ** 1.7
        gamma = 0.32 * (1 - np.exp(-h / 780 / psi**0.2) / psi)
        return np.sum(np.log(gamma) + squares / (2 * gamma))

    ours = seconds(
        lambda: lw.fit(lw.Data.from_network(irish.sites, irish.values[:3650]), model, method)
    )
    return Row("Irish wind, advected model", ours, "one NumPy evaluation", seconds(evaluate), 1)


def many_sites(n: int) -> Iterator[Row]:
    sites, values = scattered(n)
    summarised, ours, matern, search = in_turns(
        lambda: lw.fit(lw.Data(sites, values), EXPONENTIAL).summary(),
        lambda: lw.fit(lw.Data(sites, values), EXPONENTIAL),
        lambda: lw.fit(lw.Data(sites, values), lw.Nugget() + lw.Matern()),
        lambda: cKDTree(sites).query(sites, 11),
    )
    work = f"{n:,} sites, nugget + exponential"
    yield Row(work, ours, "cKDTree, 10 neighbours, one thread", search, 0.7)
    yield Row(f"{work}, with its summary", summarised, "the same search", search, 2)
    columns = {"x": sites[:, 0], "y": sites[:, 1], "z": values}
    yield Row(work, ours, "GeoModels", r_seconds("GeoModels", "", GEOMODELS, **columns))
    yield Row(f"{n:,} sites, Matérn with free smoothness", matern, "the exponential fit", ours, 3)


def all_pairs(n: int) -> Iterator[Row]:
    sites, values = scattered(n)
    h, squares = pdist(sites), pdist(values[:, None], "sqeuclidean")

    def evaluate() -> float:
        gamma = 0.1 + 1.0 * (1 - np.exp(-h / 0.05))
        return np.sum(np.log(gamma) + squares / (2 * gamma))

    method, numpy = lw.Pairwise(np.inf), seconds(evaluate, 10)
    # The number of passes depends on the field: on some, the optimum lies far along a ridge.
    fields = [scattered(n, seed) for seed in range(7)]
    times = [seconds(lambda f=f: lw.fit(lw.Data(*f), EXPONENTIAL, method), 3) for f in fields]
    work, remark = f"all pairs of {n:,} sites", f"median of 7 fields; slowest {max(times):.2g} s"
    yield Row(work, float(np.median(times)), "one NumPy evaluation", numpy, 4, remark=remark)

    criterion = method.criterion(
        lw.fit(lw.Data(sites, values), EXPONENTIAL, method)._problem
    ).prepared
    one_pass = partial(criterion.evaluate, [0.1, 1, 0.05])
    one, two, numpy = in_turns(
        on_threads(1, one_pass), on_threads(2, one_pass), evaluate, rounds=30
    )
    remark = f"{1e9 * one / len(h):.2f} ns a pair; {one / two:.2f} times as fast on two threads"
    work = f"one pass over {len(h):,} pairs, one thread"
    yield Row(work, one, "one NumPy evaluation", numpy, 0.1, remark=remark)


def rows(scale: float) -> Iterator[Row]:
    warnings.simplefilter("ignore", lw.FitWarning)
    yield wind()
    yield from many_sites(round(100_000 * scale))
    yield from all_pairs(round(2000 * scale**0.5))


if __name__ == "__main__":
    main(rows)
