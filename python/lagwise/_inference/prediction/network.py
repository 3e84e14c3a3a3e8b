"""Data seen as a table of times by sites, however they were given."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lagwise._base.errors import DataError, name_rows
from lagwise._base.types import Floats, Integers
from lagwise._data import Data

# Rows in long format are a network if they fill this share of their table, or the table is small.
SPARSEST = 0.05
SMALL_TABLE = 100_000


@dataclass(frozen=True)
class Network:
    sites: Floats  # in the caller's coordinates
    times: Floats  # increasing
    cells: Integers  # the flat place in the table of each row of the data
    dated: bool

    @classmethod
    def of(cls, data: Data) -> Self:
        """In long format the sites keep the order in which they first appear."""
        if data.time is None:
            raise DataError("a forecast needs data with times, such as Data.from_network makes")
        if data._network is not None:
            sites, times = data._network
            if np.any(np.diff(times) <= 0):
                raise DataError(
                    "a forecast needs the network's times in order, each once. Sort them"
                )
            return cls(sites, times, data.rows, data._time_kind == "dates")
        places = data.coords if data._site_index is None else data._site_index
        _, first, site = np.unique(places, axis=0, return_index=True, return_inverse=True)
        times, time = np.unique(data.time, return_inverse=True)
        if len(first) * len(times) > max(SMALL_TABLE, len(data) / SPARSEST):
            raise DataError(
                f"{len(data):,} rows at {len(first):,} sites and {len(times):,} times are not a "
                "network. Use krige with time= to predict from scattered rows"
            )
        cells = time * len(first) + first.argsort().argsort()[site.ravel()]
        if (counts := np.bincount(cells)).max() > 1:
            rows = name_rows(data.rows[cells == counts.argmax()].tolist())
            raise DataError(f"{rows} share a site and a time. Average them, or use krige")
        ahead = () if data._ahead is None else data._ahead[data._ahead > times[-1]]
        return cls(
            data.coords[np.sort(first)], np.r_[times, ahead], cells, data._time_kind == "dates"
        )

    def extended(self, steps: int) -> Self:
        """With more times at its usual step. Dates a whole number of months apart stay so."""
        if not steps:
            return self
        if len(self.times) < 2:
            raise DataError("ahead= needs two times or more, to tell the step")
        counts = np.arange(1, steps + 1)
        days = self.times.astype("datetime64[D]")
        months = days.astype("datetime64[M]")
        if self.dated and np.array_equal(months.astype(days.dtype).astype(float), self.times):
            step = np.sort(np.diff(months))[(len(months) - 2) // 2]
            later = (months[-1] + counts * step).astype(days.dtype).astype(float)
        else:
            later = self.times[-1] + counts * np.quantile(np.diff(self.times), 0.5, method="lower")
        return replace(self, times=np.r_[self.times, later])

    def table(self, values: Floats) -> Floats:
        """A number for each row as times x sites, with NaN in the gaps."""
        table = np.full((len(self.times), len(self.sites)), np.nan)
        table.flat[self.cells] = values
        return table

    def filled(self, values: Floats) -> Floats:
        """The same, with gaps filled if the number depends on the site alone or the time alone."""
        table = self.table(values)
        for axis in (0, 1):
            low, high = (end.reduce(table, axis, keepdims=True) for end in (np.fmin, np.fmax))
            if np.array_equal(low, high, equal_nan=True):
                return np.broadcast_to(low, table.shape)
        return table
