"""The binned variogram of scattered sites, beside gstat, GSTools, gstlearn and SciPy's pdist."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np
from _harness import Row, each_level, in_child, in_turns, main, peak_mb, r_seconds, seconds
from scipy.spatial.distance import pdist

import lagwise as lw

EDGES = np.linspace(0, 0.45, 16)
# A peer is stopped after this many times our own time, plus some seconds to import it.
PATIENCE, TO_IMPORT = 50, 10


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


def from_pypi(peer: Callable[[int], float], n: int, limit: float) -> float | None:
    """The peer's time, `limit` if it was stopped, or None if it is not installed."""
    if find_spec(peer.__name__) is None:
        return None
    return in_child(peer, n, limit=limit + TO_IMPORT) or limit


def gstat(n: int, limit: float) -> float | None:
    (sites, z), setup = survey(n), "d <- data.frame(x, y, z)"
    timed = "variogram(z ~ 1, ~ x + y, d, cutoff = 0.45, width = 0.03)"
    return r_seconds("gstat", setup, timed, limit, x=sites[:, 0], y=sites[:, 1], z=z)


def rows(scale: float) -> Iterator[Row]:
    n = max(200, round(10_000 * scale))
    data = lw.Data(*survey(n))
    for work, options, target in [
        ("15 bins to 0.45", {"bins": EDGES}, 0.5),
        ("15 bins over all pairs", {"max_distance": np.inf}, 0.5),
        ("four directions to 0.45", {"bins": EDGES, "azimuths": [0, 45, 90, 135]}, 0.4),
    ]:
        for level in each_level():
            cost, distances = in_turns(
                partial(lw.variogram, data, **options), partial(pdist, data.coords)
            )
            name = f"variogram of {n:,} sites, {work}, {level}"
            yield Row(name, cost, "pdist", distances, target)

    n *= 5
    cost, peak = seconds(partial(ours, n)), peak_mb(ours, n)
    peers = {"gstat": gstat, "GSTools": partial(from_pypi, gstools)}
    for name, peer in (peers | {"gstlearn": partial(from_pypi, gstlearn)}).items():
        theirs = peer(n, limit := PATIENCE * cost)
        remark = "the peer was stopped, so its time is a lower bound" * (theirs == limit)
        work = f"variogram of {n:,} sites, 15 bins to 0.45"
        yield Row(work, cost, name, theirs, 1 / 30, peak, remark=remark)


if __name__ == "__main__":
    main(rows)
