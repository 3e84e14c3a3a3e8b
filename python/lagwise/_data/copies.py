"""Rows that were entered twice, perhaps once with fewer digits."""

import numpy as np

from lagwise._base.errors import name_rows
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats, Mask
from .data import Data


def copies_doubt(data: Data, nugget_share: float) -> str | None:
    """A sentence on the copied rows that may explain so small a share of nugget in a fit."""
    if not nugget_share < 0.1 or len(data) < 3 or not _may_repeat(data):
        return None
    ties = np.unique(data.values[:: 1 + len(data) // 10_000], return_counts=True)[1]
    if ties @ (ties - 1) > 0.1 * ties.sum() ** 2:
        return None  # counts or classes, which agree anyway
    coords = data.coords
    order = Sites(np.ascontiguousarray(coords), data.time).order(data.values)
    steps = abs(np.diff(coords.take(order, axis=0), axis=0)) @ np.ones(coords.shape[1])
    moves = steps[:: 1 + len(steps) // 10_000]
    usual = np.quantile(moves[moves > 0], 0.75) if moves.any() else 0.0
    close = np.flatnonzero(steps <= usual / 20)
    first, second = order[close], order[close + 1]
    together = _rounded(coords[first], coords[second]).all(axis=1)
    if data.time is not None:
        together &= abs(data.time[first] - data.time[second]) <= 1e-7 * np.ptp(data.time)
    if data.error_variance is not None:
        together &= data.error_variance[first] + data.error_variance[second] == 0
    one, other = data.values[first], data.values[second]
    copied = together & _rounded(one, other) & (abs(one - other) <= data.values.std() / 10)
    # Some true replicates agree by chance, but then most do not, and the nugget stands.
    if not copied.any() or (2 * copied.sum() < together.sum() and nugget_share > 1e-3):
        return None
    pairs = sorted(np.sort(data.rows[np.c_[first, second][copied]]).tolist())
    more = f", as do {len(pairs) - 1:,} more pairs" * (len(pairs) > 1)
    return (
        f"The site and the value of {name_rows(pairs[0])} agree but for rounding{more}. Copies "
        "drive the nugget towards zero, so drop one row of each pair, or hold the nugget."
    )


def _may_repeat(data: Data) -> bool:
    """A grid cannot, and a network only if two of its sites or times nearly coincide."""
    if data._network is None:
        return data._grid_shape is None
    sites, times = data._network
    distinct = len(np.unique(sites.astype(np.float32), axis=0))
    return distinct < len(sites) or len(np.unique(times)) < len(times)


def _rounded(a: Floats, b: Floats) -> Mask:
    """Where one number could be the other in single precision, or with fewer decimals."""
    gap, size = abs(a - b), np.maximum(abs(a), abs(b))
    with np.errstate(all="ignore"):
        unit = 10 ** np.ceil(np.log10(2 * gap) - 1e-6)
        short = [abs(x - np.round(x / unit) * unit) <= 1e-15 * size for x in (a, b)]
        single = a.astype(np.float32) == b.astype(np.float32)
    return (gap <= 1e-13 * size) | single | short[0] | short[1]
