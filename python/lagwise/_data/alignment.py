"""Inputs that carry labels are matched by them. Where they cannot be, position is in doubt."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.types import Floats
from .arrays import labels_of, plain
from .degrees import angle
from .frames import has_row_labels
from .geo import is_geo
from .stations import label, labels, positions
from .times import convert_times

DATE_LIKE = re.compile(r"\d+[-/. ]\w+[-/. ]\d+|\d{4}[-/Q]\d|[a-z]{3}\w*[-. ]+\d\d", re.IGNORECASE)


def row_doubts(inputs: Mapping[str, Any]) -> Iterator[str]:
    """About pandas inputs that are paired row by row, though their indexes pair them otherwise."""
    indexes = []
    for what, given in inputs.items():
        parts = given.items() if isinstance(given, Mapping) else [(None, given)]
        indexes += [
            (what if x is None else repr(x), part.index)
            for x, part in parts
            if hasattr(part, "iloc")
        ]
    for what, index in indexes[1:]:
        name, first = indexes[0]
        if not index.equals(first) and first.is_unique and index.is_unique:
            shared = first.get_indexer(index) if index.nlevels == first.nlevels else np.array([-1])
            numbered = "i" in (first.dtype.kind, index.dtype.kind)
            if shared.min() >= 0 or (shared.max() >= 0 and not numbered):
                yield (
                    f"{name} and {what} are paired by position, but their indexes disagree. Put "
                    "them in one order with .reindex(), or give .to_numpy() if position is meant."
                )
                return


def grid_doubts(values: Any, steps: Floats) -> Iterator[str]:
    """About a grid whose labels say that its cells lie elsewhere."""
    dims = [str(dim).lower() for dim in getattr(values, "dims", ())]
    if "x" in dims[:-1] and "y" in dims:
        yield "the last axis of a grid is x, unlike this array's. Give .transpose(..., 'y', 'x')."
    if not hasattr(values, "iloc") or values.ndim != 2:
        return
    for axis, step in zip((values.columns, values.index), steps, strict=True):
        if axis.dtype.kind in "fiu" and not any(np.allclose(np.diff(axis), x) for x in (step, 1)):
            yield (
                "the frame's labels look like coordinates, but its cells are placed by position "
                "and spacing=. To use the labels, give xarray.DataArray(frame, dims=('y', 'x'))."
            )
            return


def index_times(values: Any, doubts: list[str]) -> Any:
    """The dates or durations that index a pandas frame, also as ISO text; else None."""
    if not has_row_labels(values):
        return None
    index = values.index
    if type(index).__name__ in ("DatetimeIndex", "PeriodIndex", "TimedeltaIndex"):
        return index
    with suppress(DataError):
        times, kind = convert_times(index, len(index))
        if kind != "numbers":
            return index
        if len(np.unique(np.diff(times).round(9))) > 1:
            doubts.append(
                "the index of values has uneven steps, but the times are taken as 0, 1, 2 and so "
                "on. Give time=values.index if it holds the times."
            )
        return None
    if any(DATE_LIKE.match(label(cell)) or hasattr(cell, "year") for cell in index[:5]):
        doubts.append(
            "the index of values seems to hold dates, but not all in ISO form, so the times are "
            "taken as 0, 1, 2 and so on. Give time=pandas.to_datetime(values.index, format=...)."
        )
    return None


class Stations:
    """The named columns of a network's values, to which its other inputs are matched."""

    def __init__(self, values: Any, doubts: list[str]) -> None:
        self.values, self.doubts = values, doubts
        self.names = [label(name) for name in labels_of(values) or ()]
        self.index: Any = None  # of a pandas frame of sites, once it is matched
        self.order = np.arange(0)  # its row for each column
        self.moved = False

    def sites(self, sites: Any) -> Any:
        """The sites in the columns' order, by the names in their index or in a column of text."""
        if not self.names:
            return sites
        headings = labels_of(sites) or []
        texts = [x for x in headings if _may_name(sites[x], x, self.values)]
        keys = {x: sites[x] for x in texts} | ({None: sites.index} if has_row_labels(sites) else {})
        found = [(positions(self.names, labels(cells)), x) for x, cells in keys.items()]
        order, heading = max(found, key=lambda x: (x[0] >= 0).sum(), default=(np.array([-1]), None))
        if order.min() >= 0:
            self.moved = order.tolist() != list(range(len(order)))
            self.index, self.order = sites.index if hasattr(sites, "iloc") else None, order
            if is_geo(sites) or (hasattr(sites, "iloc") and heading is None):
                return sites.iloc[order]
            return {x: plain(sites[x], "sites")[order] for x in headings if x != heading}
        if order.max() != -1 and (heading is not None or sites.index.dtype.kind not in "iu"):
            at = int(order.argmin())
            cause = f"lacks {self.names[at]!r}" if order[at] == -1 else "has a name twice"
            key = "index" if heading is None else f"column {heading!r}"
            raise DataError(f"the {key} of sites should name each column of values, but it {cause}")
        if self._may_be_in_another_order(sites):
            self.doubts.append(
                f"the columns of values ({self.names[0]!r}, {self.names[1]!r}...) are paired with "
                "the sites by position, as the sites lack those names, and a pivot sorts its "
                "columns. Give sites as a frame with the names in its index or in a column, or "
                "give the values as a plain array if the order is right."
            )
        return sites

    def _may_be_in_another_order(self, sites: Any) -> bool:
        if len(self.names) < 2 or self.names == [str(j) for j in range(len(self.names))]:
            return False
        if labels_of(sites) is not None and not isinstance(sites, Mapping):
            return True
        return not isinstance(self.values, Mapping) or self.names == sorted(self.names)

    def matched(self, given: Any, what: str) -> Any:
        """Numbers for each site, time or cell, in the order of the values if labels tell it."""
        if (headings := labels_of(given)) and self.names:
            order = positions(self.names, [label(x) for x in headings])
            if order.min() >= 0:
                given = self._by_time(given)
                return np.array([plain(given[headings[j]], what) for j in order]).T
        if hasattr(given, "iloc") and self.names:
            order = positions(self.names, labels(given.index.to_flat_index()))
            if order.min() >= 0 and has_row_labels(given):
                return given.iloc[order].to_numpy().T
            if self.index is not None and given.index.equals(self.index):  # a column of sites
                return given.iloc[self.order].to_numpy().T
        if self.moved and np.shape(given) == (len(self.names),):
            self.doubts.append(
                f"the sites were matched to the columns of values by name, but {what} has no names "
                "and is taken in the columns' order. Give a pandas Series indexed by the names."
            )
        return self._by_time(given)

    def _by_time(self, given: Any) -> Any:
        if has_row_labels(given) and has_row_labels(self.values) and given.index.is_unique:
            order = given.index.get_indexer(self.values.index)
            if order.min() >= 0:
                return given.iloc[order]
        return given


def _may_name(column: Any, heading: object, values: Any) -> bool:
    """Whether a column of sites has words, or the heading that a pivot gave to the stations."""
    if heading == getattr(getattr(values, "columns", None), "name", None):
        return True
    cells = np.ravel(plain(column, "sites"))[:50].tolist()
    return any(isinstance(cell, str) and not _is_place(cell) for cell in cells)


def _is_place(text: str) -> bool:
    for read in (float, angle):
        with suppress(ValueError):
            read(text)
            return not re.fullmatch(r"[NSEWnsew]\d+|0\d+", text)  # more likely a code
    return False
