"""J by subsampling in space, over overlapping squares or cubes.

A square has far more edge than a run of times, so the share of J that it misses, about B/m for a
side m, is too large to ignore. It is taken out by extrapolation from two sides:
J = J(m) J(m/2)⁻¹ J(m), which is exact if J(m) = J exp(−B/m), and never negative.
"""

from functools import cache
from math import prod, sqrt

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.types import Duration, Floats, Integers
from lagwise._estimation.score import FEW
from .windows import OTHER_METHODS, Windows, check_enough, checked_window, memory, spread, tidy

# A window moves by its side over this.
SHIFTS = 4
# The search for the scores' memory goes no finer than this many windows, or this many halvings.
MOST_WINDOWS, MOST_HALVINGS = 3000, 11
# No window is smaller than this share of the region, so that its cells can be numbered.
SMALLEST = 1e-5


def in_space(
    scores: Floats, coords: Floats, inverse: Floats, window: Duration | None = None
) -> Windows:
    """J from the p x n scores at n x d Euclidean coordinates. `window` is a side, or is chosen."""
    axes = np.ascontiguousarray(coords.T)
    axes = (axes - axes.min(axis=1, keepdims=True))[np.ptp(axes, axis=1) > 0]
    if not len(axes):
        raise DataError(f"all the rows are at one site, so there are no windows: {OTHER_METHODS}")
    table, extent = np.vstack([np.ones(len(coords)), scores]), float(axes.max())
    totals = table.sum(axis=1)

    @cache
    def measure(side: float) -> tuple[Floats, float]:
        return spread(window_sums(table, axes, max(side, SMALLEST * extent)), totals)

    if (side := checked_window(window)) is None:
        sides, most = [extent / 4], min(len(coords) / 3, MOST_WINDOWS)
        while len(sides) < MOST_HALVINGS and measure(sides[0])[1] < most:
            sides.insert(0, sides[0] / 2)
        side = extent * tidy(sqrt(memory(measure, sides, inverse) / extent))
        while side > sides[0] and measure(side)[1] < FEW:
            side = extent * tidy(0.7 * side / extent)
    elif side > extent:
        raise DataError(
            f"the window, {side:g}, is larger than the region, whose longest side is {extent:.4g}. "
            f"Give a smaller one or none, or {OTHER_METHODS}"
        )
    (wide, count), (narrow, more) = measure(side), measure(side / 2)
    check_enough(count, side, "the region")
    variability = extrapolated(wide * count / (count - 1), narrow * more / max(more - 1, 1))
    return Windows(variability, side, count, (count - 1) / 1.2, 1.0, False)


def extrapolated(wide: Floats, narrow: Floats) -> Floats:
    scale = np.sqrt(np.where(narrow.diagonal() > 0, narrow.diagonal(), 1.0))
    inverse = np.linalg.pinv(narrow / scale / scale[:, None], 1e-13, hermitian=True)
    return (wide / scale) @ inverse @ (wide / scale).T


def window_sums(table: Floats, axes: Floats, side: float) -> Floats:
    """The sums of the table's columns in every window that holds a row, a column for each."""
    # The small offset keeps the nodes of a grid off the edges of the cells.
    cells = (axes * (SHIFTS / side) + 0.0137).astype(np.int64)
    shape = [int(last) + SHIFTS for last in cells.max(axis=1)]
    strides = [prod(shape[k + 1 :]) for k in range(len(shape))]
    keys = sum((stride * along for stride, along in zip(strides, cells, strict=True)), np.int64(0))
    keys, table = _merged(np.asarray(keys), table)
    for stride in strides:
        shifted = np.add.outer(stride * np.arange(SHIFTS), keys).ravel()
        keys, table = _merged(shifted, np.tile(table, SHIFTS))
    return table


def _merged(keys: Integers, table: Floats) -> tuple[Integers, Floats]:
    """The distinct keys, and the sum of the table's columns for each."""
    if keys.max() < 4 * len(keys):
        sums = np.array([np.bincount(keys, row) for row in table], dtype=float)
        distinct = np.flatnonzero(sums[0])
        return distinct, sums[:, distinct]
    distinct, place = np.unique(keys, return_inverse=True)
    return distinct, np.array([np.bincount(place, row) for row in table])
