"""Time and memory at ten times the usual size. Linear growth is a ratio of 10.

Each size runs in a process of its own, and its memory is the peak above that of its inputs.
"""

import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from _harness import Row, in_child, main, resident_mb, scattered, seconds

import lagwise as lw
from batch import GNEITING, METHOD, network
from nested import survey

FREE = lw.Nugget() + lw.Exponential()
TRUE = lw.Nugget(0.1) + lw.Exponential(1, 0.05)
Work = Callable[[], object]


def field(folder: Path, n: int) -> lw.Data:
    return lw.Data(*np.load(folder / f"{n}.npz").values())


def pairwise_fit(folder: Path, n: int) -> Work:
    return partial(lw.fit, field(folder, n), FREE)


def errors(folder: Path, n: int) -> Work:
    data = field(folder, n)
    return lambda: lw.fit(data, FREE).stderr


def vecchia_fit(folder: Path, n: int) -> Work:
    return partial(lw.fit, field(folder, n), FREE, lw.Vecchia(30))


def kriging(folder: Path, n: int) -> Work:
    targets = np.random.default_rng(1).random((n, 2))
    return partial(lw.krige, field(folder, n), TRUE, targets, neighbors=30)


def simulation(folder: Path, n: int) -> Work:
    return partial(lw.simulate, TRUE, field(folder, n).coords, seed=0)


def nested(_: Path, n: int) -> Work:
    return partial(lw.fit_nested, *survey(n))


def batch(_: Path, n: int) -> Work:
    sets = [network(16, 150, seed) for seed in range(100)]
    return lambda: lw.fit_many([sets[k % 100] for k in range(n)], GNEITING, METHOD, progress=False)


# What is done, how it is prepared, its usual size, and the target for its time.
CASES = [
    ("a pairwise fit, {:,} sites", pairwise_fit, 100_000, 12),
    ("a fit with default errors, {:,} sites", errors, 100_000, 15),
    ("a Vecchia fit, {:,} sites", vecchia_fit, 100_000, 15),
    ("kriging, {:,} sites and targets", kriging, 100_000, 15),
    ("a simulated field, {:,} sites", simulation, 100_000, 15),
    ("nested REML, {:,} rows", nested, 200_000, 15),
    ("a batch of {:,} networks", batch, 2000, 15),
]


def cost(prepare: Callable[[Path, int], Work], folder: Path, n: int) -> tuple[float, float, float]:
    """The seconds, the peak memory, and how far that is above the memory before the work."""
    warnings.simplefilter("ignore", lw.FitWarning)
    work = prepare(folder, n)
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    before, first = resident_mb("VmRSS"), seconds(work, repeats=1)
    peak = resident_mb("VmHWM")
    best = min(first, seconds(work, repeats=9, patience=6)) if first < 10 else first
    return best, peak, peak - before


def rows(scale: float) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder, usual = Path(name), round(100_000 * scale)
        for n in (usual, 10 * usual):
            np.savez(folder / f"{n}.npz", *scattered(n))
        for work, prepare, size, target in CASES:
            n = round(size * scale)
            (small, _, few), (large, peak, many) = (
                in_child(cost, prepare, folder, k * n) for k in (1, 10)
            )
            remark = f"memory {many:.0f} MB against {few:.0f} MB"
            yield Row(
                work.format(10 * n), large, "a tenth of that", small, target, peak, remark=remark
            )


if __name__ == "__main__":
    main(rows)
