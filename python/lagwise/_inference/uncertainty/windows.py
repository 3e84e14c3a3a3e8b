"""J by subsampling: the spread of the score's sums over overlapping windows.

With S the sum of the scores in each run of m of the T times, J = (T/m) · mean(S Sᵀ) (Heagerty and
Lumley, 2000). It assumes no distribution, but it misses the dependence across the windows' edges,
which is a share of about B/m for scores with memory B, and it is noisy where T/m is small. An
interval's coverage suffers least from the two near m = √(BT), so that is the window chosen. It
is held below T^0.6 and T/12, since a season or a drift would ask for a window without end,
except that a short series gets up to 12 steps, and so too few windows to be the default.

Scores are p x k: a row for each parameter, and a column for each time or row of the data.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import floor, inf, log2, sqrt
from numbers import Real

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._base.geometry import time_steps
from lagwise._base.types import Duration, Floats
from lagwise._data.times import in_days
from lagwise._estimation.score import FEW

# With fewer separate windows than these, subsampling is refused, or is no default.
FEWEST, PLENTY = 3.0, 12.0
# The memory of the scores is read only from widths that give at least this many windows.
LEGIBLE = 40.0
OTHER_METHODS = "use uncertainty('exact'), 'simulation' or 'bootstrap'"

# A width → the variance of the total score that it gives, and the number of separate windows.
Measure = Callable[[float], tuple[Floats, float]]


@dataclass(frozen=True)
class Windows:
    """What subsampling found."""

    variability: Floats  # J
    width: float  # in the units of the times or of the coordinates
    count: float  # how many separate windows the data would fill
    df: float  # of the χ² that describes the noise in a variance
    widening: float  # of intervals, for centring that `variability` does not allow for
    in_time: bool

    def less(self, fitted: float) -> "Windows":
        """After a surface with so many coefficients has taken its part of the windows' spread."""
        if not fitted:
            return self
        check_enough(count := self.count - fitted, self.width, "the region, less its surfaces,")
        kept = (count - 1) / (self.count - 1)
        return replace(self, variability=self.variability / kept, count=count, df=self.df * kept)

    def describe(self, unit: str = "") -> str:
        shape = "time windows of length" if self.in_time else "spatial windows of side"
        return f"subsampling, {shape} {self.width:.4g} {unit}".strip()


def in_time(
    scores: Floats, times: Floats, inverse: Floats, window: Duration | None = None
) -> Windows:
    """J from the scores at these times, in any order and perhaps repeated, uneven or with gaps.

    `window` is in the units of `times`. If it is None it is chosen, for the estimates that the
    inverse information `inverse` makes of the scores.
    """
    step, place, _ = time_steps(times)
    counts = np.bincount(place)
    length = len(counts)
    running = np.zeros((len(scores) + 1, length + 1))
    np.cumsum([counts, *(np.bincount(place, row) for row in scores)], axis=1, out=running[:, 1:])

    def measure(steps: float) -> tuple[Floats, float]:
        return spread(running[:, int(steps) :] - running[:, : -int(steps)], running[:, -1])

    if (width := checked_window(window)) is None:
        widths = [2.0**k for k in range(max(1, floor(log2(4 * length / LEGIBLE))))]
        wanted = tidy(sqrt(memory(measure, widths, inverse) * length))
        longest = tidy(min(length**0.6, length / PLENTY), down=True)
        shortest = min(sqrt(length), PLENTY, length / FEW)
        steps = int(max(min(wanted, longest), shortest, 2))
        width = steps * step
    elif (steps := max(round(width / step), 1)) > length:
        raise DataError(
            f"the window, {width:g}, is longer than the series, which spans {length * step:g}. "
            f"Give a shorter one or none, or {OTHER_METHODS}"
        )
    variability, count = measure(min(steps, length))
    check_enough(count, width, "the series")
    return Windows(variability, width, count, 1.5 * (count - 1), sqrt(count / (count - 1)), True)


def spread(sums: Floats, totals: Floats) -> tuple[Floats, float]:
    """J and the number of separate windows, from the windows' sums and the totals of the data.

    The first row of each counts the scores. The sums are centred, which matters only where a
    parameter ends at a bound, since the total score is otherwise zero.
    """
    shares = sums[0] / totals[0]
    centred = sums[1:] - np.outer(totals[1:], shares)
    return centred @ centred.T / shares.sum(), float(shares.sum() / (shares @ shares))


def memory(measure: Measure, widths: Sequence[float], inverse: Floats) -> float:
    """B, the mean lag of the scores' autocorrelation, for the estimate that has the longest.

    `widths` double. In d dimensions, doubling a width s multiplies the variance by (1 + ρ)^d, where
    ρ is the correlation of adjacent windows, and an autoregression would have B = 2ρs / (1 − ρ²).
    Each width whose ρ is beyond chance has a say, so a faint but long memory is seen too.
    """
    found, longest = [measure(width) for width in widths], widths[0] / 2
    for width, (narrow, count), (wide, fewer) in zip(widths, found, found[1:], strict=False):
        if count >= LEGIBLE and fewer > FEWEST:
            before, after = (np.einsum("ij,jk,ik->i", inverse, j, inverse) for j in (narrow, wide))
            growth = np.max(after[before > 0] / before[before > 0], initial=1.0)
            growth *= (1 - 1 / count) / (1 - 1 / fewer)
            rho = min(float(growth ** (1 / max(log2(count / fewer), 1.0))) - 1, 0.9)
            if rho > 2 / sqrt(count):
                longest = max(longest, 2 * rho * width / (1 - rho**2))
    return longest


def tidy(width: float, down: bool = False) -> float:
    """Rounded to one of …, 2, 3, 4, 6, 8, 12, …, so that similar fits get the same window."""
    power, (first, second) = 2.0 ** floor(log2(width)), (1.5, 2.0) if down else (1.22, 1.73)
    return power * (1.0 if width < first * power else 1.5 if width < second * power else 2.0)


def checked_window(window: Duration | None) -> float | None:
    """The caller's window as a number. A duration becomes days."""
    if (window := in_days(window)) is None:
        return None
    if (
        isinstance(window, bool | np.timedelta64)
        or not isinstance(window, Real)
        or not 0 < float(window) < inf
    ):
        raise ModelError(f"window must be a positive number, not {window!r}")
    return float(window)


def check_enough(count: float, width: float, whole: str) -> None:
    if count < FEWEST - 1e-9:
        raise DataError(
            f"there are too few windows: {whole} holds only {count:.2g} of size {width:.4g}, and "
            f"subsampling needs at least {FEWEST:g}. Give a smaller window, or {OTHER_METHODS}"
        )
