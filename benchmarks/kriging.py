"""Local kriging, beside gstat and beside SciPy's search for the same neighbours."""

from collections.abc import Iterator

import numpy as np
from _harness import Row, main, peak_mb, r_seconds, scattered, seconds, threads
from scipy.spatial import cKDTree

import lagwise as lw

MODEL = lw.Nugget(0.1) + lw.Exponential(1, 0.05)


def targets(m: int) -> np.ndarray:
    return np.random.default_rng(1).random((m, 2))


def predict(n: int, m: int, neighbors: int | None) -> None:
    rng = np.random.default_rng(0)
    lw.krige(
        lw.Data(rng.random((n, 2)), rng.normal(size=n)), MODEL, targets(m), neighbors=neighbors
    )


def rows(scale: float) -> Iterator[Row]:
    n = max(4000, round(100_000 * scale))
    (sites, values), new = scattered(n), targets(n)

    def local(neighbors: int | None = 30) -> None:
        lw.krige(lw.Data(sites, values), MODEL, new, neighbors=neighbors)

    work, ours = f"kriging {n:,} targets from {n:,} sites, 30 neighbours", seconds(local)
    setup = "d <- data.frame(x, y, z); new <- data.frame(x = u, y = v)"
    call = 'krige(z ~ 1, ~x + y, d, new, vgm(1, "Exp", 0.05, 0.1), nmax = 30, debug.level = 0)'
    columns = dict(zip("xyzuv", [*sites.T, values, *new.T], strict=True))
    gstat = r_seconds("gstat", setup, call, **columns)
    yield Row(work, ours, "gstat", gstat, 1 / 12, peak_mb(predict, n, n, 30))

    search, name = seconds(lambda: cKDTree(sites).query(new, 30)), "cKDTree's search, one thread"
    yield Row(work, ours, name, search, 1.5)
    with threads(1):
        yield Row(f"{work}, one thread", seconds(local), name, search, 1.5)
    yield Row("the same with the default set", seconds(lambda: local(None)), "30 neighbours", ours)
    validation = seconds(lambda: lw.cross_validate(lw.Data(sites, values), MODEL, neighbors=30))
    yield Row(f"leave-one-out at {n:,} sites", validation, "kriging as many targets", ours)

    # Each target is 16 bytes of the caller's, and 32 of the result: its place, mean and variance.
    few, more = 70_000, max(200_000, round(1_000_000 * scale))
    for count, neighbors in ((n, 30), (100, None)):
        low, high = (peak_mb(predict, count, m, neighbors) for m in (few, few + more))
        work, own = f"memory for {more:,} more targets from {count:,} sites", 48 * more / 2**20
        yield Row(work, high - low, "their places and results", own, 1.1, high, unit="MB")


if __name__ == "__main__":
    main(rows)
