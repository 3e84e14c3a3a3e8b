"""The exact J of a network, at a cost that grows no faster than the length of the series.

The pairs with time lag u give the same quadratic form Q_u in (z_t, z_t+u) at each of their times
t. Two such forms τ steps apart have the covariance 2 tr(Q_u K Q_v Kᵀ), where K holds the sites'
covariances at the lags τ, τ + v, τ − u and τ + v − u. So J is a sum over τ, weighted by how often
each occurs, and it stops where the covariances have died out.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple, Self

import numpy as np

from lagwise._base.geometry import Sites, time_steps
from lagwise._base.types import Floats, Integers
from lagwise._core import uncertainty as core
from .forms import Forms

MOST_SITES, MOST_LAGS = 400, 200
# The most entries of the table of covariances, and of the products that are held at once.
MOST_ENTRIES, BLOCK = 30_000_000, 100_000
# Time lags are left out once they hold less than this share of the squared covariances.
NEGLIGIBLE = 1e-9


class Pattern(NamedTuple):
    """The score that the pairs with one time lag add at each of their earlier times."""

    offsets: Integers  # in steps: (0, u), or only 0
    times: Integers  # in steps
    form: Floats  # p x kS x kS, for k offsets and S sites


@dataclass(frozen=True)
class Stationary:
    patterns: list[Pattern]
    covariances: Floats  # between z_t and z_t+τ, for τ from −(T − 1) to T − 1
    reach: int  # the longest lag that matters

    @classmethod
    def of(cls, forms: Forms) -> Self | None:
        """None unless each site is seen at each time, on even steps, without error variances."""
        found = core.network(forms.pairs, MOST_SITES)
        if found is None or forms.problem.data.error_variance is not None:
            return None
        times, cells, lags = found
        step, place, even = time_steps(np.array(times))
        table, length = cells.reshape(-1, len(times)), int(place[-1]) + 1
        if not even or 2 * length * len(table) ** 2 > MOST_ENTRIES or len(lags) > MOST_LAGS:
            return None
        site, moment = np.divmod(np.argsort(cells), len(times))
        patterns: dict[tuple[int, bytes], Pattern] = {}
        for earlier, listed, weight in lags:
            rows = np.array(listed)
            u = int(np.diff(place[moment[rows[0]]])[0])
            offsets, starts = np.unique([0, u]), np.sort(place[earlier])
            size = len(offsets) * len(table)
            empty = Pattern(offsets, starts, np.zeros((len(forms.values), size, size)))
            pattern = patterns.setdefault((u, starts.tobytes()), empty)
            ends = site[rows] + [0, size - len(table)]
            _add_pairs(pattern.form, ends, weight * forms.coefficients(rows))
        covariances = _covariances(forms, table[:, 0].astype(np.int64), step, length)
        beyond = np.cumsum(np.square(covariances[length - 1 :]).sum(axis=(1, 2))[::-1])
        reach = int(np.count_nonzero(beyond > NEGLIGIBLE * beyond[-1]))
        return cls(list(patterns.values()), covariances, reach)

    @property
    def cost(self) -> float:
        """About how many operations `variability` takes, counting dense ones as quicker."""
        p, size, _ = max(pattern.form.shape for pattern in self.patterns)
        lags = min(4 * self.reach, len(self.covariances))
        return len(self.patterns) ** 2 / 2 * lags * p * size**2 * (size / 2 + 10)

    def variability(self) -> Floats:
        total = np.zeros((len(self.patterns[0].form),) * 2)
        for first, second in combinations_with_replacement(self.patterns, 2):
            part = self._between(first, second)
            total += part if first is second else part + part.T
        return total

    def _between(self, first: Pattern, second: Pattern) -> Floats:
        """The covariance of the scores of two patterns, over all their times."""
        middle, (p, height, _) = len(self.covariances) // 2, first.form.shape
        width = second.form.shape[1]
        gaps, counts = _differences(first.times, second.times, middle + 1)
        lags = gaps[:, None, None] + second.offsets - first.offsets[:, None]
        kept = np.flatnonzero(np.abs(lags).min(axis=(1, 2)) <= self.reach)
        total = np.zeros((p, p))
        for some in np.array_split(kept, 1 + len(kept) * p * height * width // BLOCK):
            blocks = self.covariances[middle + lags[some]].transpose(0, 1, 3, 2, 4)
            k = blocks.reshape(len(some), height, width) * np.sqrt(counts[some])[:, None, None]
            left, right = first.form[:, None] @ k, k.reshape(-1, width) @ second.form
            total += 2 * left.reshape(p, k.size) @ right.reshape(p, k.size).T
        return total


def _add_pairs(form: Floats, ends: Integers, coefficients: Floats) -> None:
    (i, j), (difference, first, second) = ends.T, coefficients
    entries = [(i, i, difference + first), (j, j, difference + second)]
    for row, column, values in [*entries, (i, j, -difference), (j, i, -difference)]:
        np.add.at(form.transpose(1, 2, 0), (row, column), values.T)


def _covariances(forms: Forms, rows: Integers, step: float, length: int) -> Floats:
    native, coords = forms.problem.layout.native, forms.problem.sites.coords[rows]
    now = Sites(coords, np.zeros(len(rows)))
    later = Sites(np.tile(coords, (length, 1)), np.repeat(step * np.arange(length), len(rows)))
    table = native.between(forms.values, now, later, covariance=True)[0]
    forward = table.reshape(len(rows), length, len(rows)).transpose(1, 0, 2)
    np.fill_diagonal(forward[0], native.variance(forms.values)[0])
    return np.concatenate([forward[:0:-1].transpose(0, 2, 1), forward])


def _differences(first: Integers, second: Integers, length: int) -> tuple[Integers, Floats]:
    """Each value of a time in `second` less a time in `first`, and how often it occurs."""
    a, b = (np.fft.rfft(np.bincount(times), 2 * length) for times in (first, second))
    counts = np.roll(np.rint(np.fft.irfft(b * a.conj())), length)
    found = np.flatnonzero(counts)
    return found - length, counts[found]
