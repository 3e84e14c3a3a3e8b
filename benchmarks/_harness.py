"""What every benchmark shares: clocks, memory, peers in R, and the row it reports.

A benchmark file has `rows(scale)`, which yields `Row`s, and ends with `main(rows)`. `scale`
multiplies the sizes of its data. Targets hold at scale 1.
"""

import argparse
import json
import math
import multiprocessing
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

import lagwise as lw
from lagwise._core import runtime


@dataclass(frozen=True)
class Row:
    """Our cost beside a baseline's, measured in the same run."""

    work: str
    ours: float
    baseline_name: str
    baseline: float | None  # None when the peer is not installed
    target: float | None = None  # the largest ratio ours / baseline that meets the target
    peak_mb: float | None = None
    unit: str = "s"
    remark: str = ""


def seconds(work: Callable[[], object], repeats: int = 5, patience: float = 3.0) -> float:
    """The shortest of up to `repeats` runs. No new run starts after `patience` seconds."""
    best, began = math.inf, time.perf_counter()
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        best = min(best, time.perf_counter() - start)
        if time.perf_counter() - began > patience:
            break
    return best


def in_turns(*works: Callable[[], object], rounds: int = 5) -> list[float]:
    """The shortest time of each work. They take turns, so a slow spell of the machine hits all."""
    times = [[seconds(work, repeats=1) for work in works] for _ in range(rounds)]
    return np.min(times, axis=0).tolist()


def in_child(work: Callable[..., Any], *arguments: object, limit: float | None = None) -> Any:
    """The result of a module-level function in a new process, or None if it was stopped.

    The `limit` in seconds runs from when the child has started.
    """
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply(os.dup2, (2, 1))  # a peer's messages must stay out of the table
        try:
            return pool.apply_async(work, arguments).get(limit)
        except multiprocessing.TimeoutError:
            return None


def peak_mb(work: Callable[..., object], *arguments: object) -> float:
    """The peak resident memory of a new process that runs a module-level function."""
    return in_child(_peak_after, work, *arguments)


def _peak_after(work: Callable[..., object], *arguments: object) -> float:
    work(*arguments)
    return resident_mb("VmHWM")


def resident_mb(kind: str) -> float:
    """This process's memory now ("VmRSS") or at its peak ("VmHWM"). Linux only."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition(f"{kind}:")[2].split()[0]) / 1024


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Run lagwise on `count` threads for a while."""
    before = lw.get_threads()
    lw.set_threads(count)
    try:
        yield
    finally:
        lw.set_threads(before)


def on_threads(count: int, work: Callable[[], object]) -> Callable[[], None]:
    """The same work, on `count` threads."""

    def limited() -> None:
        with threads(count):
            work()

    return limited


def each_level() -> Iterator[str]:
    """Switches to each of the processor's vector instruction sets in turn, and then back."""
    levels = runtime.levels()
    try:
        for level in [name for name in levels if name != "scalar"] or levels:
            runtime.set_level(level)
            yield level
    finally:
        runtime.set_level(levels[0])


def r_seconds(
    package: str, setup: str, timed: str, limit: float | None = None, **columns: np.ndarray
) -> float | None:
    """The time that R takes for `timed`, or None without R or the package.

    Each keyword becomes a numeric vector of that name before `setup` runs. With a `limit`, R gets
    a few more seconds to start, and the result is `limit` if it had to be stopped.
    """
    if shutil.which("Rscript") is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        lines = [f"if (!suppressMessages(require({package}))) quit(status = 9)"]
        for name, column in columns.items():
            np.asarray(column, dtype=float).tofile(Path(folder, name))
            lines.append(f'{name} <- readBin("{name}", "double", {np.size(column)})')
        lines += [setup, f'cat("\\n", system.time({{{timed}}})[["elapsed"]])']
        Path(folder, "run.R").write_text("\n".join(lines))
        try:
            run = subprocess.run(
                ["Rscript", "run.R"],
                cwd=folder,
                capture_output=True,
                text=True,
                timeout=limit and limit + 5,
            )
        except subprocess.TimeoutExpired:
            return limit
    if run.returncode == 9:
        return None
    if run.returncode != 0:
        raise RuntimeError(f"R failed: {run.stderr}")
    return float(run.stdout.split()[-1])


def scattered(n: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Uniform sites in the unit square, with nugget 0.1 + exponential of sill 1 and range 0.05."""
    sites = np.random.default_rng(seed).random((n, 2))
    return sites, lw.simulate(lw.Nugget(0.1) + lw.Exponential(1, 0.05), sites, seed=seed)


def table(rows: Iterable[Row]) -> Iterator[str]:
    """The lines of a Markdown table."""
    yield "| Work | Ours | Baseline | Its cost | Ratio | Target | Met | Peak MB | Remark |"
    yield "|---|--:|---|--:|--:|--:|---|--:|---|"
    for row in rows:
        cost, ratio, met = "not installed", "", ""
        if row.baseline is not None:
            cost, ratio = f"{row.baseline:.3g} {row.unit}", f"{row.ours / row.baseline:.3g}"
            if row.target is not None:
                met = "yes" if row.ours <= row.target * row.baseline else "**no**"
        target = "" if row.target is None else f"≤ {row.target:.3g}"
        peak = "" if row.peak_mb is None else f"{row.peak_mb:.0f}"
        cells = [row.work, f"{row.ours:.3g} {row.unit}", row.baseline_name, cost, ratio, target]
        yield f"| {' | '.join([*cells, met, peak, row.remark])} |"


def main(rows: Callable[[float], Iterable[Row]]) -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the sizes")
    parser.add_argument("--json", action="store_true", help="print one JSON object a row")
    options = parser.parse_args()
    found = rows(options.scale)
    for line in (json.dumps(asdict(row)) for row in found) if options.json else table(found):
        print(line, flush=True)
