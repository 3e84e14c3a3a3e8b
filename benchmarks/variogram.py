"""The binned variogram of scattered sites, beside gstat, GSTools, gstlearn and SciPy's pdist."""

import importlib.util
import multiprocessing
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from _harness import Row, main, peak_mb, r_seconds, seconds
from scipy.spatial.distance import pdist

import lagwise as lw

EDGES = np.linspace(0, 0.45, 16)
LIMIT = 60.0  # seconds, for each peer


def survey(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Uniform sites in the unit square. The work does not depend on the values."""
    rng = np.random.default_rng(0)
    return rng.random((n, 2)), rng.normal(size=n)


def ours(n: int) -> None:
    lw.variogram(lw.Data(*survey(n)), bins=EDGES)


def gstools(n: int) -> float:
    import gstools

    sites, values = survey(n)
    start = time.perf_counter()
    gstools.vario_estimate(sites.T, values, EDGES)
    return time.perf_counter() - start


def gstlearn(n: int) -> float:
    import gstlearn

    (sites, values), table = survey(n), gstlearn.Db()
    table["x"], table["y"], table["z"] = sites[:, 0].copy(), sites[:, 1].copy(), values
    table.setLocators(["x", "y"], gstlearn.ELoc.X)
    table.setLocator("z", gstlearn.ELoc.Z)
    start = time.perf_counter()
    gstlearn.Vario.computeFromDb(gstlearn.VarioParam.createOmniDirection(15, 0.03), table)
    return time.perf_counter() - start


def in_child(peer: Callable[[int], float], n: int) -> float | None:
    """The peer's time, `LIMIT` if it was stopped there, or None if it is not installed."""
    if importlib.util.find_spec(peer.__name__) is None:
        return None
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply(peer, (100,))  # so that its import is not timed
        try:
            return pool.apply_async(peer, (n,)).get(LIMIT)
        except multiprocessing.TimeoutError:
            return LIMIT


def gstat(n: int) -> float | None:
    (sites, z), setup = survey(n), "d <- data.frame(x, y, z)"
    timed = "variogram(z ~ 1, ~ x + y, d, cutoff = 0.45, width = 0.03)"
    return r_seconds("gstat", setup, timed, LIMIT, x=sites[:, 0], y=sites[:, 1], z=z)


def rows(scale: float) -> Iterator[Row]:
    n = max(200, round(10_000 * scale))
    data = lw.Data(*survey(n))
    distances = seconds(partial(pdist, data.coords))
    for work, options, target in [
        ("15 bins to 0.45", {"bins": EDGES}, 0.5),
        ("15 bins over all pairs", {"max_distance": np.inf}, 0.5),
        ("four directions to 0.45", {"bins": EDGES, "azimuths": [0, 45, 90, 135]}, None),
    ]:
        cost = seconds(partial(lw.variogram, data, **options))
        yield Row(f"variogram of {n:,} sites, {work}", cost, "pdist", distances, target)

    n *= 5
    cost, peak = seconds(partial(ours, n)), peak_mb(ours, n)
    peers = {"gstat": gstat, "GSTools": partial(in_child, gstools)}
    for name, peer in (peers | {"gstlearn": partial(in_child, gstlearn)}).items():
        theirs = peer(n)
        remark = f"stopped at {LIMIT:g} s, a lower bound" * (theirs == LIMIT)
        work = f"variogram of {n:,} sites, 15 bins to 0.45"
        yield Row(work, cost, name, theirs, 1 / 30, peak, remark=remark)


if __name__ == "__main__":
    main(rows)
