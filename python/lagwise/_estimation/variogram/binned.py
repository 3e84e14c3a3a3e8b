"""An empirical variogram: the estimates for each bin, and the pairs behind them."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats, Integers, Mask
from lagwise._core import variogram as core
from lagwise._data import Data
from .bins import Bins
from .options import Options
from .table import Table
from .values import Values

MOST_LISTED = 50_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Binned:
    """The record beneath `Variogram`, which explains its fields."""

    distance: Floats
    gamma: Floats
    count: Integers
    lower: Floats
    upper: Floats
    time_lag: Floats | None
    azimuth: Floats | None
    dip: Floats | None
    notes: list[str]
    _data: Data
    _options: dict[str, Any]  # the keywords of `variogram` that make it again
    _cells: Integers
    _sums: Floats

    @property
    def variables(self) -> tuple[str, ...]:
        return self._data.variables

    @property
    def estimator(self) -> str:
        return str(self._options.get("estimator", "matheron"))

    @property
    def cross_count(self) -> Floats:
        """K x p x p: the pairs with both variables. One with error variances counts for less."""
        return self._table.weight

    def pairs(self, index: int) -> Integers:
        """The two row numbers of each pair in one bin, as m x 2, the lower first."""
        if not isinstance(index, Integral) or not -len(self) <= index < len(self):
            raise ModelError(f"the bins are numbered 0 to {len(self) - 1}, and not {index!r}")
        pairs, bins = self._pairs()
        chosen = self._data.rows[pairs[bins == index % len(self)]]
        return chosen[np.lexsort(chosen.T[::-1])]

    def __len__(self) -> int:
        return len(self.distance)

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value for name, value in vars(self).items() if name not in ("_bins", "_sites")
        }

    @property
    def _trend(self) -> Any:
        return self._options["trend"]

    @cached_property
    def _bins(self) -> Bins:
        options = {name: value for name, value in self._options.items() if name != "trend"}
        return Bins.of(self._data, Options.of(options))[0]

    @cached_property
    def _sites(self) -> Sites:
        return self._bins.sites(self._data)

    @property
    def _window(self) -> Integers:
        """The position of each bin's time lag among those asked for."""
        return np.unravel_index(self._cells, self._bins.shape)[0]

    @property
    def _is_lagged(self) -> Mask:
        """Which bins hold only pairs of an earlier row and a later one."""
        return np.array([lower >= 0 for lower, _ in self._bins.windows] or [False])[self._window]

    @property
    def _table(self) -> Table:
        return Table(self._sums, len(self.variables), self.estimator == "cressie")

    @property
    def _values(self) -> Values:
        return Values.of(self._data, self._trend, self.estimator)

    def _sums_of(self, values: Values) -> Floats:
        """Those of other values, in the same bins."""
        return core.sums(self._sites, values, self._bins)[self._cells]

    def _pairs(self) -> tuple[Integers, Integers]:
        """The m x 2 positions in the data of every pair, and the number of its bin."""
        sites, bins = self._sites, self._bins
        listed = self.count.sum()
        if bins.skips_first:
            listed = core.sums(sites, self._values, bins)[:, 0].sum()
        if listed > MOST_LISTED:
            raise DataError(
                f"that would list {listed:,.0f} pairs, and the limit is {MOST_LISTED:,}. Lower "
                "max_distance, or use a sample of the rows"
            )
        members, number = core.members(sites, bins), np.full(np.prod(bins.shape), -1)
        number[self._cells] = np.arange(len(self))
        members = members[number[members[:, 2]] >= 0]
        return members[:, :2].astype(np.int64), number[members[:, 2]]
