"""The data as kriging reads them: a *cell* is one variable in one row."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from lagwise._base.geometry import Sites
from lagwise._base.types import Floats, Integers, Mask
from lagwise._data import Data


@dataclass(frozen=True)
class Cells:
    """The cells of one variable after another, each in an order that ignores the caller's."""

    sites: Sites
    rows: NDArray[np.uint32]  # positions in the data
    variables: Integers
    errors: Floats
    shared: Mask  # n x p: whether that variable, at a target here, is part of the cell's row
    columns: Floats  # the values less any known mean, then the trend's terms but the constants

    @classmethod
    def of(cls, data: Data, sites: Sites, centred: Floats, terms: Floats) -> Self:
        """From the values less any known means, and the terms for each row and variable."""
        values = data.values.reshape(len(data), -1)
        present = ~np.isnan(values)
        order = sites.order(np.where(present, values, 0).sum(axis=1))
        sites, present = sites.take(order), present[order]
        variables, places = np.nonzero(present.T)
        rows = order[places]
        errors = np.zeros(len(rows))
        if data.error_variance is not None:
            errors = data.error_variance.reshape(values.shape)[rows, variables]
        columns = np.column_stack([centred[rows, variables], terms[rows, variables]])
        shared = _shared(sites, present)[places]
        return cls(sites.take(places), rows, variables, errors, shared, columns)

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def spans(self) -> list[slice]:
        """The cells of each variable."""
        edges = np.searchsorted(self.variables, np.arange(self.shared.shape[1] + 1)).tolist()
        return list(map(slice, edges[:-1], edges[1:]))

    def take(self, index: Mask | Integers | slice) -> Self:
        arrays = (self.rows, self.variables, self.errors, self.shared, self.columns)
        return type(self)(self.sites.take(index), *(array[index] for array in arrays))  # type: ignore[arg-type]


def site_numbers(sites: Sites) -> Integers:
    """The same number for each run of equal sites, counting from 0."""
    new = np.zeros(len(sites.coords), dtype=bool)
    for axis in [*sites.coords.T, *([] if sites.time is None else [sites.time])]:
        new[1:] |= axis[1:] != axis[:-1]
    return new.cumsum()


def _shared(sites: Sites, present: Mask) -> Mask:
    """A target joins the only row at its site, or else the only one there with its variable."""
    numbers = site_numbers(sites)
    alone = np.bincount(numbers)[numbers] == 1
    counts = np.column_stack([np.bincount(numbers, column)[numbers] for column in present.T])
    return alone[:, None] | (present & (counts == 1))
