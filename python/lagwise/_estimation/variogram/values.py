"""The values whose differences are summed: residuals from a trend, or from a median polish."""

from typing import Any, NamedTuple, Self

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats, Mask
from lagwise._data import Data
from lagwise._descriptions.trend import Trend

POLISH = "median polish"
GAP = np.iinfo(np.uint32).max
MOST_SWEEPS = 100
# With an error variance this many times that of the values, a row's pairs count for under 0.04%.
DROWNED = 100.0


class Values(NamedTuple):
    """As the core reads them."""

    columns: list[Floats]  # for each variable, NaN where it is missing
    errors: list[tuple[float, Floats]] | None  # its typical variance, and each row's error variance
    robust: bool

    @classmethod
    def of(cls, data: Data, trend: str | float, estimator: str) -> Self:
        robust, table = estimator == "cressie", data.values.reshape(len(data), -1)
        if robust and (table.shape[1] > 1 or data.error_variance is not None):
            raise ModelError(
                "the Cressie-Hawkins estimator takes one variable, without error variances. Use "
                "estimator='matheron'"
            )
        columns = [np.full(len(data), np.nan) for _ in table.T]
        for j, column in enumerate(columns):
            column[~np.isnan(table[:, j])] = _residuals(data.variable(j), trend)
        if (size := max(np.nanmax(np.abs(column)) for column in columns)) > 1e140:
            raise DataError(f"the values vary by about {size:.0e}. Give them in other units")
        if data.error_variance is None:
            return cls(columns, None, robust)
        errors = [np.nan_to_num(e.copy()) for e in data.error_variance.reshape(table.shape).T]
        typical = [_typical_variance(z, e) for z, e in zip(columns, errors, strict=True)]
        return cls(columns, list(zip(typical, errors, strict=True)), robust)

    def pair_weights(self, pairs: Any) -> Floats:
        """Of m x 2 pairs of one variable. One with large error variances counts for less."""
        if self.errors is None:
            return np.ones(len(pairs))
        ((variance, errors),) = self.errors
        return np.asarray((variance / (variance + errors[pairs].mean(axis=1))) ** 2)


def telling_rows(data: Data) -> Mask:
    """The rows with a value that its error variance does not drown. They are at least half."""
    values, telling = data.values.reshape(len(data), -1), np.zeros(len(data), dtype=bool)
    assert data.error_variance is not None
    for z, errors in zip(values.T, data.error_variance.reshape(values.shape).T, strict=True):
        seen = ~np.isnan(z)
        limit = max(DROWNED * _typical_variance(z, errors), float(np.median(errors[seen])))
        telling |= seen & (errors <= limit)
    return telling


def is_polish(trend: object) -> bool:
    return isinstance(trend, str) and trend.replace("_", " ") == POLISH


def median_polish(table: Floats) -> Floats:
    """Tukey's residuals: take the median out of each row, then each column, until nothing moves.

    NaN marks a gap. In three dimensions the medians are those of planes.
    """
    table = table - np.nanmedian(table)
    size = np.nanmax(np.abs(table))
    for _ in range(MOST_SWEEPS):
        moved = 0.0
        for axis in np.flatnonzero(np.array(table.shape) > 1):
            layers = np.moveaxis(table, axis, 0)
            seen = ~np.isnan(layers).all(axis=(1, 2))
            medians = np.nanmedian(layers[seen], axis=(1, 2), keepdims=True)
            layers[seen] -= medians
            moved = max(moved, np.abs(medians).max())
        if moved <= 1e-10 * size:
            break
    return table


def _residuals(data: Data, trend: str | float) -> Floats:
    if not is_polish(trend):
        return Trend.of(data, trend).residuals(data)
    lattice = Sites(np.ascontiguousarray(data.coords)).lattice()
    grid, rows = (lattice.grid, lattice.rows) if lattice else (None, np.empty(0))
    if grid is None or sorted(grid.shape)[1] < 2 or data.covariates is not None:
        raise DataError(
            "median polish needs one value for each node of a grid with rows and columns (gaps "
            "are allowed), and no covariates. Use trend='linear' or 'quadratic'"
        )
    seen, table, residuals = rows != GAP, np.full(len(rows), np.nan), np.empty(len(data))
    table[seen] = data.values[rows[seen]]
    residuals[rows[seen]] = median_polish(table.reshape(grid.shape[::-1])).ravel()[seen]
    return residuals


def _typical_variance(values: Floats, errors: Floats) -> float:
    """The variance among the more precise half of the rows."""
    seen = ~np.isnan(values)
    return float(values[seen][errors[seen] <= np.median(errors[seen])].var()) or 1.0
