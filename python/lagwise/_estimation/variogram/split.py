"""A variogram whose bins are split by the marks of their pairs, for a model that varies.

Bins of lags alone average over all places, so they cannot tell where the field is rough. The sites'
marks are therefore cut into classes, and a pair joins the class in which the mean of its two sites'
marks lies. Each part of a bin is compared with the model's mean over its own pairs.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lagwise._base.geometry import Sites
from lagwise._base.types import Floats, Integers
from lagwise._descriptions.models import Layout
from .binned import Binned
from .table import Table
from .values import Values

CLASSES_FOR_EACH_MARK = 4
# The model is evaluated at this many pairs at a time.
CHUNK = 1 << 16


@dataclass(frozen=True, eq=False, repr=False)
class Split(Binned):
    """Each part keeps the mean lag of its whole bin, by which it is weighted."""

    shares: Floats  # of each part in the pairs of its bin
    members: NDArray[np.uint32]  # the pairs of one part after another
    parts: Integers  # of each pair

    @classmethod
    def of(cls, whole: Binned, marks: Floats, classes: int) -> Self:
        pairs, bins = whole._pairs()
        keys = bins * classes + _classes(marks, pairs, classes)
        order, counts = np.argsort(keys, kind="stable"), np.bincount(keys)
        own, count = np.flatnonzero(counts) // classes, counts[counts > 0]
        members, parts = pairs[order].astype(np.uint32), np.arange(len(own)).repeat(count)
        sums = _sums(members, parts, whole._values)
        names = ("distance", "lower", "upper", "time_lag", "azimuth", "dip", "_cells")
        kept = {name: None if (x := getattr(whole, name)) is None else x[own] for name in names}
        given: dict[str, Any] = {
            name: getattr(whole, name) for name in ("notes", "_data", "_options")
        } | kept
        gamma, shares = Table(sums, 1, whole._table.robust).gamma, count / whole.count[own]
        return cls(
            **given,
            gamma=gamma,
            count=count,
            _sums=sums,
            shares=shares,
            members=members,
            parts=parts,
        )

    def _pairs(self) -> tuple[Integers, Integers]:
        return self.members.astype(np.int64), self.parts

    def _sums_of(self, values: Values) -> Floats:
        return _sums(self.members, self.parts, values)


class PairCurve(NamedTuple):
    """A model's value in each part, averaged over the pairs as their differences are."""

    layout: Layout
    sites: Sites
    split: Split
    weights: Floats  # of each pair in its part

    @classmethod
    def of(cls, split: Split, layout: Layout, sites: Sites) -> Self:
        weights = split._values.pair_weights(split.members)
        return cls(layout, sites, split, weights / split.cross_count[split.parts, 0, 0])

    def at(self, free: Iterable[float] = (), gradient: bool = False) -> Floats:
        """A row of values, then any derivatives."""
        free, split, robust = list(free), self.split, self.split._table.robust
        means = np.zeros((1 + gradient * len(free), len(split)))
        for start in range(0, len(split.parts), CHUNK):
            some = slice(start, start + CHUNK)
            layers = self.layout.native.at_pairs(
                free, self.sites, split.members[some], gradient=gradient
            )
            layers = _power(layers, 0.25) if robust else layers
            layers *= self.weights[some]
            firsts = np.flatnonzero(np.diff(split.parts[some], prepend=-1))
            means[:, split.parts[some][firsts]] += np.add.reduceat(layers, firsts, axis=1)
        return _power(means, 4) if robust else means


def _power(layers: Floats, exponent: float) -> Floats:
    """Of a row of values that are not negative, with the derivatives below it."""
    values = np.maximum(layers[0], 1e-300)
    return np.vstack([values**exponent, exponent * values ** (exponent - 1) * layers[1:]])


def _sums(pairs: NDArray[np.uint32], parts: Integers, values: Values) -> Floats:
    """The columns of a `Table` that give the estimates."""
    steps = np.abs(values.columns[0][pairs[:, 0]] - values.columns[0][pairs[:, 1]])
    terms, weights = steps ** (0.5 if values.robust else 2), values.pair_weights(pairs)
    if values.errors:
        terms -= values.errors[0][1][pairs].sum(axis=1)
    sums = np.zeros((parts[-1] + 1, 6))
    sums[:, [0, 3, 5]] = np.transpose(
        [np.bincount(parts, x) for x in (None, weights, weights * terms)]
    )
    return sums


def _classes(marks: Floats, pairs: Integers, count: int) -> Integers:
    """Each cut halves the class of sites that spreads most in one mark, at that mark's mean."""
    marks = marks / np.where(np.ptp(marks, axis=0) > 0, marks.std(axis=0), np.inf)
    of_sites, of_pairs = np.zeros(len(marks), dtype=np.int64), np.zeros(len(pairs), dtype=np.int64)
    spreads = np.zeros((count, marks.shape[1]))
    spreads[0] = len(marks) * marks.var(axis=0)
    for new in range(1, count):
        # Rounding must not choose among marks that spread alike.
        old, k = np.unravel_index(np.argmax(spreads >= (1 - 1e-9) * spreads.max()), spreads.shape)
        if spreads[old, k] < 1e-9:
            break
        column, own = marks[:, k], np.flatnonzero(of_pairs == old)
        cut = column[of_sites == old].mean() + 1e-9
        of_sites[(of_sites == old) & (column > cut)] = new
        of_pairs[own[column[pairs[own, 0]] + column[pairs[own, 1]] > 2 * cut]] = new
        for label in (old, new):
            spreads[label] = np.count_nonzero(some := of_sites == label) * marks[some].var(axis=0)
    return of_pairs
