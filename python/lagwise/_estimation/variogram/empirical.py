"""The empirical variogram: the mean half squared difference in each bin of lags."""

from collections.abc import Iterator
from math import prod
from typing import Any

import numpy as np

from lagwise._base.errors import DataError, join_words
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats
from lagwise._core import variogram as core
from lagwise._data import Data
from .binned import Binned
from .bins import Bins, nearest_distances, unseen_lags
from .options import Options
from .table import Table
from .values import Values

MOST_NUMBERS = 20_000_000


def binned(data: Data, options: Options, trend: str | float) -> Binned:
    if not isinstance(data, Data):
        raise DataError(f"a variogram needs lw.Data(coords, values), not {type(data).__name__}")
    if len(data) < 2:
        raise DataError(f"a variogram needs at least 2 usable rows, and there is {len(data)}")
    values, (bins, sites) = Values.of(data, trend, options.estimator), Bins.of(data, options)
    p = len(values.columns)
    if prod(bins.shape) * (12 + 2 * p * (p + 1)) > MOST_NUMBERS:
        raise DataError(f"these options make {prod(bins.shape):,} bins. Ask for fewer")
    sums = core.sums(sites, values, bins)
    cells = bins.offered[sums[bins.offered, 0] > 0]
    if not len(cells):
        raise DataError(next(unseen_lags(data, options.time_lags), _why_no_pairs(sites, bins)))
    table = Table(sums[cells], p, values.robust)
    return Binned(
        distance=np.where(cells % len(bins.edges) == 0, 0.0, table.distance),
        gamma=table.gamma,
        count=table.pairs,
        time_lag=None if data.time is None else _time_lags(table, bins, cells),
        **bins.describe(cells),
        notes=[*unseen_lags(data, options.time_lags), *_notes(data, bins, cells, table)],
        _data=data,
        _options=options.given() | {"trend": trend},
        _cells=cells,
        _sums=table.sums,
    )


def _time_lags(table: Table, bins: Bins, cells: Any) -> Floats:
    """The mean time lags, which are the caller's own numbers wherever only rounding differs."""
    asked = np.take(bins.time_lags, np.unravel_index(cells, bins.shape)[0])
    return np.where(np.isclose(table.time_lag, asked, rtol=1e-9, atol=0), asked, table.time_lag)


def _notes(data: Data, bins: Bins, cells: Any, table: Table) -> Iterator[str]:
    if data.n_missing:
        values = "value was" if data.n_missing == 1 else "values were"
        yield f"{data.n_missing:,} missing {values} left out."
    asked, found = (np.count_nonzero(x % len(bins.edges)) for x in (bins.offered, cells))
    if found < asked and not bins.exact:
        yield f"{asked - found:,} of the {asked:,} bins are empty, and were left out."
    if data.error_variance is not None:
        yield "The error variances were taken out, so a semivariance may be negative."
    empty, names = table.weight == 0, data.variables
    apart = [f"{names[a]} with {names[b]}" for a, b in np.argwhere(np.triu(empty.all(axis=0), 1))]
    if apart:
        yield (
            f"There is no cross variogram of {join_words(apart)}, as no pair of shared sites "
            "lies in the bins. Its values are NaN."
        )
    if (empty & ~empty.all(axis=0)).any() or empty.all(axis=0).diagonal().any():
        yield "Some variables have no pairs in some bins. Their semivariances there are NaN."


def _why_no_pairs(sites: Sites, bins: Bins) -> str:
    shortest = nearest_distances(sites).min(initial=np.inf)
    if bins.edges[-1] < shortest < np.inf:
        return (
            f"every bin is empty: the smallest distance between two sites is {shortest:.6g}, "
            "beyond the last bin. Raise max_distance"
        )
    limits = ["bins", *["time_lags"] * bool(bins.windows), *["tolerance"] * bool(bins.axes)]
    return f"every bin is empty. Widen {join_words(limits, 'or')}, so that some pairs fall in"
