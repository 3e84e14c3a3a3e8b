"""Simulation at scattered sites and on a grid, and the cost of each further field."""

from collections.abc import Iterator

import numpy as np
from _harness import Row, each_level, in_turns, main, r_seconds, seconds
from scipy.spatial import cKDTree

import lagwise as lw

MODEL = lw.Nugget(0.1) + lw.Exponential(1, 0.05)


def sites(n: int) -> np.ndarray:
    return np.random.default_rng(0).random((n, 2))


def one_field(n: int) -> None:
    lw.simulate(MODEL, sites(n), seed=0)


def rows(scale: float) -> Iterator[Row]:
    n = max(3000, round(100_000 * scale))
    points = sites(n)
    one = seconds(lambda: one_field(n))
    setup = "library(sp); at <- SpatialPoints(cbind(x, y)); model <- vgm(1, 'Exp', 0.05, 0.1); "
    setup += "g <- gstat(formula = z ~ 1, dummy = TRUE, beta = 0, model = model, nmax = 30)"
    timed = "predict(g, at, nsim = 1, debug.level = 0)"
    gstat = r_seconds("gstat", setup, timed, x=points[:, 0], y=points[:, 1])
    yield Row(f"a field at {n:,} scattered sites", one, "gstat", gstat)
    for level in each_level():
        own, search = in_turns(lambda: one_field(n), lambda: cKDTree(points).query(points, 31))
        work = f"a field at {n:,} scattered sites, {level}"
        yield Row(work, own, "cKDTree's search for 30, one thread", search, 0.5)

    many = seconds(lambda: lw.simulate(MODEL, points, size=200, seed=0))
    yield Row(f"200 fields at {n:,} scattered sites", many, "one field", one)

    side = round(n**0.5)
    grid = np.indices((side, side)).reshape(2, -1).T / side
    on_grid = seconds(lambda: lw.simulate(MODEL, grid, seed=0))
    yield Row(f"a field on a {side:,} x {side:,} grid", on_grid, "as many scattered sites", one)


if __name__ == "__main__":
    main(rows)
