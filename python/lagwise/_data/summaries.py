"""Rows that sum up other rows, told by their numbers whatever their label.

A row is one if each of its cells is a statistic of the rows above it, to the digits that it shows,
and if so many matches would seldom come about by chance.
"""

from collections.abc import Sequence

import numpy as np

from lagwise._base.types import Floats, Integers

MOST = 8  # rows in a block of summaries at either end of the table
FEWEST = 3  # rows that are summed up
GROUP = 2000  # the most rows above a subtotal, and rows in which the first one is sought
ORDERED = 100_000  # above this many rows only means and totals are sought
CHANCE = 2e-4  # of a false alarm in a table


def summaries_among(columns: list[Floats]) -> Integers:
    """The positions of such rows, in columns that may have gaps."""
    if not any(np.isnan(column.sum()) for column in columns):
        return summary_rows(columns)
    known = np.flatnonzero(~np.isnan(sum(columns)))
    hidden = [len(column) - len(known) for column in columns]
    hidden[0] -= int(np.isnan(columns[0]).sum())
    return known[summary_rows([column[known] for column in columns], hidden)]


def summary_rows(columns: list[Floats], hidden: Sequence[int] = ()) -> Integers:
    """The same without gaps. The summaries also took in `hidden` cells of each column."""
    n, found = len(columns[0]) if columns else 0, list[int]()
    if n <= FEWEST or len(columns) < 2:
        return np.array(found, dtype=np.int64)
    with np.errstate(all="ignore"):
        while (at := _subtotal(columns, found[-1] + 1 if found else 0)) is not None:
            found.append(at)
        rest = [np.delete(column, found) for column in columns] if found else columns
        kept = n - len(found)
        last, first = (_block([x[::way] for x in rest], hidden) for way in (1, -1))
    ends = np.r_[:first, kept - last : kept]
    if found:
        ends = np.delete(np.arange(n), found)[ends]
    return np.union1d(found, ends).astype(np.int64)


def _block(columns: list[Floats], hidden: Sequence[int]) -> int:
    """The number of summaries that end the table."""
    n = len(columns[0])
    rows = _matches(columns, max(FEWEST, n - MOST), hidden, n <= ORDERED)
    return n - int(rows[0]) if len(rows) else 0


def _subtotal(columns: list[Floats], start: int) -> int | None:
    """The first mean or total of the rows from `start` on."""
    rows = _matches([column[start : start + GROUP] for column in columns], FEWEST, (), False)
    return start + int(rows[0]) if len(rows) else None


def _matches(columns: list[Floats], first: int, hidden: Sequence[int], ordered: bool) -> Integers:
    """The rows from `first` on that sum up all those above them."""
    chance = np.ones(max(len(columns[0]) - first, 0))
    for j, column in enumerate(columns):
        if not np.isfinite(chance).any():
            break
        chance *= _chances(column, first, hidden[j] if hidden else 0, ordered)
    return first + np.flatnonzero(chance * len(chance) < CHANCE)


def _chances(column: Floats, first: int, n_hidden: int, ordered: bool) -> Floats:
    """For each cell from `first` on, how easily a sample would match as it does; else infinity."""
    cells, count = column[first:], np.arange(first, len(column), dtype=float)

    def above(join: np.ufunc, numbers: Floats) -> Floats:
        return join.accumulate(np.append(join.reduce(numbers[:first]), numbers[first:-1]))

    mean: Floats = above(np.add, column) / count
    some = column[: GROUP if not ordered else None] - column[0]
    if len(some) == len(column):
        variance = above(np.add, some**2) - count * (mean - column[0]) ** 2
        spread = np.sqrt(np.maximum(variance, 0) / (count - 1))
    else:
        spread = np.full(len(cells), some.std())
    rounding = _half_unit(cells) + 1e-7 * spread + 1e-13 * abs(cells)
    chance = np.full(len(cells), np.inf)

    def match(statistic: Floats, slack: Floats | float = 0.0, least: Floats | float = 0.0) -> None:
        within = rounding + slack
        usual = np.fmin(1, np.maximum(within / spread, least))
        rare = usual * np.fmin(1, np.exp(2 - abs(statistic - mean) / spread)).clip(0.01)
        np.minimum(chance, rare, out=chance, where=abs(cells - statistic) <= within)

    hidden = n_hidden / count
    match(mean, 3 * spread * hidden)
    match(mean * count * (1 + hidden), 3 * spread * n_hidden)
    if ordered:
        earlier = np.arange(len(column)) < count[:, None]
        lower = ((column < (cells - rounding)[:, None]) & earlier).sum(axis=1)
        higher = ((column > (cells + rounding)[:, None]) & earlier).sum(axis=1)
        ties = count - lower - higher
        middle = 2 * np.maximum(lower, higher) <= count + n_hidden
        match(np.where(middle, cells, np.nan), least=(1 + ties + n_hidden) / count)
        extreme = (np.minimum(lower, higher) == 0) & (ties > 0)
        # Sorted rows end at their extremes, so only a tie with a single row is evidence.
        np.minimum(
            chance, np.where(ties > 1, 1, np.fmin(1, rounding / spread)), out=chance, where=extreme
        )
        match(spread, spread * (hidden + 0.5 / count))
        match(count + n_hidden / 2, n_hidden / 2)
    return chance


def _half_unit(numbers: Floats) -> Floats:
    """Half a unit in the last decimal that each number shows."""
    units = 10.0 ** -np.arange(9)
    steps = numbers[:, None] / units
    whole = abs(steps - np.round(steps)) <= 1e-15 * abs(steps)
    return np.where(whole.any(axis=1), units[whole.argmax(axis=1)], units[-1]) / 2
