"""A network cut into overlapping blocks of consecutive times, grouped by their covariance."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lagwise._base.errors import DataError
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats, Integers
from lagwise._estimation.problem import Problem

GAP = -1
SPARSEST = 20  # a network may have this many cells for each row
CHUNK = 1_000_000  # numbers in the blocks that are worked on at once
OTHER_METHODS = "Use Vecchia() or Pairwise()"


@dataclass(frozen=True)
class Network:
    places: Floats
    times: Floats  # those with at least one value, rising
    rows: Integers  # the position in the data of each cell, as times x places, or GAP

    @classmethod
    def of(cls, problem: Problem) -> Self:
        data, (coords, time, _) = problem.data, problem.sites
        if time is None:
            raise DataError("TimeBlocks needs data with times. Give time=, or use ML()")
        times, when = np.unique(time, return_inverse=True)
        where = _labels(coords)
        places = np.empty((where.max() + 1, coords.shape[1]))
        places[where] = coords
        if len(times) * len(places) > SPARSEST * len(data):
            raise DataError(
                f"TimeBlocks needs a network of fixed sites, but the {len(data):,} rows are "
                f"scattered over {len(places):,} sites and {len(times):,} times. {OTHER_METHODS}"
            )
        rows = np.full((len(times), len(places)), GAP)
        rows[when, where] = np.arange(len(data))
        if len(twice := np.flatnonzero(rows[when, where] != np.arange(len(data)))):
            first, second = data.rows[[twice[0], rows[when, where][twice[0]]]]
            raise DataError(
                f"rows {first} and {second} share a site and a time, and TimeBlocks takes one "
                "value for each. Average them, or use Vecchia() or Pairwise()"
            )
        return cls(places, times, rows)

    def filled(self, columns: Floats) -> Floats:
        """The rows' numbers by cell. A gap takes its site's largest, so that it splits no group."""
        table = columns[self.rows]
        table[self.rows == GAP] = -np.inf
        return np.where(np.isfinite(table), table, table.max(axis=0))

    def blocks(self, length: int) -> Integers:
        """The cells of each block, time by time, as a view with a row for each block."""
        m = len(self.places)
        return sliding_window_view(self.rows.ravel(), length * m)[::m]


@dataclass(frozen=True)
class Group:
    """Blocks with the same lags, error variances and marks. Some of their cells may be gaps."""

    firsts: Integers  # the first time of each block
    cells: Integers  # of a block, those that any of them has a value in
    sites: Sites  # of those cells
    errors: Floats | None

    def by_gaps(self, blocks: Integers) -> Iterator[tuple[Integers, Integers, Integers]]:
        """Batches with equally many gaps: their first times, their rows, and where the gaps are."""
        size = max(1, CHUNK // len(self.cells))
        for start in range(0, len(self.firsts), size):
            firsts = self.firsts[start : start + size]
            rows = blocks[firsts][:, self.cells]
            counts = np.count_nonzero(rows == GAP, axis=1)
            for count in np.unique(counts):
                alike = np.flatnonzero(counts == count)
                for part in np.array_split(
                    alike, min(len(alike), 1 + len(alike) * count**2 // CHUNK)
                ):
                    gaps = np.nonzero(rows[part] == GAP)[1].reshape(len(part), count)
                    yield firsts[part], rows[part], gaps


def groups(
    network: Network, length: int, errors: Floats | None, marks: Floats | None
) -> Iterator[Group]:
    """All the blocks. A pattern of gaps that is frequent, as in a long outage, is a group too."""
    times, seen = network.times, network.rows != GAP
    m = len(network.places)
    steps = np.diff(times)
    ticks = np.rint(steps / (1e-9 * steps.min(initial=np.inf)))
    keys = [sliding_window_view(ticks, length - 1)]
    tables = [None if x is None else network.filled(x) for x in (errors, marks)]
    for table in (x.reshape(len(times), -1) for x in tables if x is not None):
        keys.append(sliding_window_view(_labels(table), length))
    kinds = _labels(np.hstack(keys))
    masks = sliding_window_view(_labels(np.packbits(seen, axis=1)), length)
    patterns = _labels(np.column_stack([kinds, masks]))
    frequent = np.bincount(patterns)[patterns] > 4 * length * m
    labels = _labels(np.column_stack([kinds, np.where(frequent, patterns, GAP)]))
    order = np.argsort(labels, kind="stable")
    for firsts in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        cells = np.flatnonzero(
            np.concatenate([seen[firsts + k].any(axis=0) for k in range(length)])
        )
        when, where = firsts[0] + cells // m, cells % m
        own_errors, own_marks = (None if x is None else x[when, where] for x in tables)
        sites = Sites(network.places[where], times[when] - times[firsts[0]], own_marks)
        yield Group(firsts, cells, sites, own_errors)


def _labels(table: Any) -> Integers:
    """A number for each row, the same for equal rows, in their lexical order."""
    labels = np.zeros(len(table), dtype=np.int64)
    for column in table.T:
        if column.min() != column.max():
            distinct, codes = np.unique(column, return_inverse=True)
            labels = np.unique(labels * len(distinct) + codes, return_inverse=True)[1]
    return labels
