"""What every study shares: its command line, its tables and its Monte Carlo errors."""

import argparse
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

LEVELS = (np.arange(100) + 0.5) / 100


def options(description: str | None, *, by_rows: bool = False) -> argparse.Namespace:
    """`quick`, `seed`, and `data`: a folder of data sets that lagwise may not ship, or None."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a few runs, to check that it works")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--data", type=Path, help="the folder with the real data sets")
    if by_rows:
        parser.add_argument("--only", default="", help="a regular expression for the rows to run")
    return parser.parse_args()


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, a row at a time."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        cells = (f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def scores(truth: np.ndarray, means: np.ndarray, quantiles: np.ndarray) -> tuple[float, ...]:
    """CRPS, RMSE and the coverage of 95% intervals, from the quantiles at `LEVELS`."""
    over = quantiles - truth[:, None]
    covered = (over[:, 2] <= 0) & (over[:, -3] >= 0)
    crps = 2 * np.mean(over * ((over > 0) - LEVELS))
    return float(crps), float(np.mean((truth - means) ** 2) ** 0.5), float(covered.mean())


def joined(values: Iterable[float], digits: int = 2) -> str:
    return ", ".join(f"{x:.{digits}f}" for x in values)


def mean_with_error(values: ArrayLike) -> str:
    """A mean over runs, with its Monte Carlo standard error."""
    values = np.asarray(values, dtype=float)
    error = float(f"{values.std(ddof=1) / math.sqrt(len(values)):.1g}")
    return f"{values.mean():.3g} ± {error:g}"


def percent_with_error(hits: ArrayLike) -> str:
    """The share of runs that hit, in percent, with its Monte Carlo standard error."""
    hits = np.asarray(hits, dtype=bool)
    share = hits.mean()
    return f"{100 * share:.1f} ± {100 * math.sqrt(share * (1 - share) / len(hits)):.1f}"


def ratio_with_error(above: ArrayLike, below: ArrayLike, digits: int = 2) -> str:
    """The ratio of two means over the same runs, with its standard error by the delta method."""
    above, below = np.asarray(above, dtype=float), np.asarray(below, dtype=float)
    ratio = above.mean() / below.mean()
    error = (above - ratio * below).std(ddof=1) / below.mean() / math.sqrt(len(below))
    return f"{ratio:.{digits}f} ± {error:.{digits}f}"
