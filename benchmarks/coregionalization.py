"""Coregionalization: a GLS fit beside gstat, the traces beside dense NumPy, and memory."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np
from _harness import Row, in_turns, main, peak_mb, r_seconds, seconds

import lagwise as lw
from lagwise._base.geometry import Sites
from lagwise._descriptions.models.layout import Layout
from lagwise._gaussian.quadratic import Covariance, class_traces

GSTAT_FITS = 20
GSTAT = """
d <- data.frame(x, y, matrix(z, ncol = 6, byrow = TRUE))
g <- NULL
for (name in names(d)[-(1:2)]) g <- gstat(g, name, reformulate("1", name), ~ x + y, d)
v <- variogram(g, boundaries = c(0, upper + 1e-6))
model <- vgm(2 / 3, "Sph", 3.5, 1 / 3)
"""


def field(sites: np.ndarray, p: int, reach: float) -> tuple[lw.Data, lw.Model]:
    structures, alike = lw.Nugget() + lw.Spherical(range=reach), (np.eye(p) + 1) / 2
    truth = lw.Coregionalization(structures, [alike / 3, 2 * alike / 3])
    return lw.Data(sites, lw.simulate(truth, sites, seed=0)), structures


def on_the_grid() -> Row:
    data, structures = field(np.indices((12, 12), dtype=float).reshape(2, -1).T, 6, 3.5)
    variogram = lw.variogram(data, bins="exact", max_distance=6)
    ours = seconds(lambda: lw.fit_lmc(variogram, structures).model, repeats=GSTAT_FITS)
    columns = dict(zip("xy", data.coords.T, strict=True), z=data.values, upper=variogram.upper)
    total = r_seconds("gstat", GSTAT, f"for (k in 1:{GSTAT_FITS}) fit.lmc(v, g, model)", **columns)
    work, remark = "GLS fit of 6 variables, 12 x 12 grid", "traces ready; gstat's is WLS"
    return Row(work, ours, "gstat fit.lmc", total and total / GSTAT_FITS, 1, remark=remark)


def dense_traces(matrices: np.ndarray, covariances: list[np.ndarray]) -> np.ndarray:
    """Every product A C, and then all the traces as one more matrix product."""
    products = np.array([matrices @ covariance for covariance in covariances])
    return np.tensordot(products, products, ((2, 3), (3, 2))).swapaxes(1, 2)


def traces(n: int, structure: lw.Model) -> Row:
    xy, models = np.random.default_rng(0).random((n, 2)), [lw.Nugget(1), structure]
    variogram = lw.variogram(lw.Data(xy, xy[:, 0]))
    (pairs, bins), count = variogram._pairs(), len(variogram)
    matrices = np.zeros((count, n, n))
    matrices[bins, *pairs.T] = matrices[bins, *pairs.T[::-1]] = -0.5 / variogram.count[bins]
    matrices[:, range(n), range(n)] = -matrices.sum(axis=2)
    dense = partial(dense_traces, matrices, [m.covariance(xy[:, None] - xy) for m in models])
    fields = [Covariance.of(Layout.of(model, 2), n) for model in models]
    ours = partial(class_traces, Sites(xy), pairs, bins, count, fields)
    np.testing.assert_allclose(ours(), dense(), rtol=1e-8, atol=1e-14)
    work = f"traces, {n:,} sites, {count} bins, nugget + {type(structure).__name__.lower()}"
    remark = "NumPy is given its matrices"
    return Row(work, seconds(ours), "dense NumPy", seconds(dense), 1 / 20, remark=remark)


def large_fit(n: int) -> None:
    lw.fit_lmc(*field(np.random.default_rng(0).random((n, 2)), 3, 0.3)).summary()


def by_likelihood(n: int) -> Iterator[Row]:
    sites, alike = np.random.default_rng(0).random((n, 2)), (np.eye(3) + 1) / 2
    truth = lw.Coregionalization(lw.Nugget() + lw.Exponential(range=0.05), [alike / 10, alike])
    data, model = lw.Data(sites, lw.simulate(truth, sites, seed=0)), lw.Nugget() + lw.Exponential()
    for method in (lw.Pairwise(), lw.Vecchia()):
        several = partial(lw.fit, data, lw.Coregionalization(model), method)
        own, single = in_turns(several, partial(lw.fit, data.variable(0), model, method), rounds=3)
        yield Row(f"3 variables by {method}, {n:,} sites", own, "one variable", single, 15)


def rows(scale: float) -> Iterator[Row]:
    yield on_the_grid()
    yield from by_likelihood(max(1000, round(100_000 * scale)))
    for structure in (lw.Spherical(1, 0.3), lw.Exponential(1, 0.1)):
        yield traces(max(100, round(1000 * scale)), structure)
    n, start = max(100, round(10_000 * scale)), time.perf_counter()
    peak = peak_mb(large_fit, n)
    work = f"GLS fit of 3 variables with errors, {n:,} sites"
    remark = f"{time.perf_counter() - start:.0f} s in all"
    yield Row(work, peak, "the limit", 4000, 1, peak, "MB", remark)


if __name__ == "__main__":
    main(rows)
