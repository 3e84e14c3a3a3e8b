"""`split`: the parts of one `Data`, by label, by tile and by moving window."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import timedelta
from math import floor, inf
from numbers import Real
from typing import Any, overload

import numpy as np

from lagwise._base.errors import DataError, is_count, name_rows
from lagwise._base.types import Floats, Integers
from . import Data
from .arrays import labels_of, plain
from .labels import encode
from .times import as_datetimes, in_days

# A row this close below an edge, in tiles or in steps, is on the edge: rounding put it there.
SLACK = 1e-9
MOST_WINDOWS = 10_000_000


class Parts(Sequence[Data]):
    """Parts of one `Data`, each made only when it is needed. They keep the caller's row numbers.

    `keys` has a column for each label, for each coordinate of a tile's centre, and for the `start`
    and `end` of a window.
    """

    def __init__(
        self,
        data: Data,
        order: Integers,
        spans: Integers,
        keys: dict[str, Any],
        tile: dict[str, float],
    ) -> None:
        self.keys = keys
        self._data, self._order, self._spans, self._tile = data, order, spans, tile

    def __len__(self) -> int:
        return len(self._spans)

    @overload
    def __getitem__(self, index: int) -> Data: ...
    @overload
    def __getitem__(self, index: slice) -> "Parts": ...
    def __getitem__(self, index: int | slice) -> "Data | Parts":
        if isinstance(index, slice):
            keys = {name: column[index] for name, column in self.keys.items()}
            return Parts(self._data, self._order, self._spans[index], keys, self._tile)
        first, last = self._spans[index]
        return self._data._take(np.sort(self._order[first:last]))

    def __repr__(self) -> str:
        return f"<{len(self):,} parts by {', '.join(self.keys)} of {self._data!r}>"


def split(
    data: Data,
    *,
    by: Any = None,
    tile: float | Sequence[float | None] | None = None,
    window: float | timedelta | np.timedelta64 | None = None,
    step: float | timedelta | np.timedelta64 | None = None,
    min_rows: int = 1,
) -> Parts:
    """Cut `data` into parts, for `fit_many` or as the shards of one fit. The ways can be combined.

    `by` is a label for each row, or a dict or frame of such columns. A network also takes a label
    for each time or for each site. `tile` is the side of a tile in x and y, or a size for each
    coordinate; edges lie at its multiples. `window` is a length of time. Windows start at the first
    time and move by `step`, by default their own length, until the last time is covered.

    Tiles and windows include their lower edges and not their upper ones. Parts with fewer than
    `min_rows` rows are left out.
    """
    if not isinstance(data, Data):
        raise DataError(f"split needs lw.Data(coords, values), not {type(data).__name__}")
    if window is None and (step is not None or (by is None and tile is None)):
        raise DataError("say how to split: give by=, tile= or window=. A step needs a window")
    if not is_count(min_rows):
        raise DataError(f"min_rows must be a whole number from 1 up, not {min_rows!r}")
    sizes = {} if tile is None else _tile_sizes(data, tile)
    cuts = [*([] if by is None else _labels(data, by)), *_tiles(data, sizes)]
    ranks = [rank for _, rank, _ in cuts]
    times = [] if window is None else [_times(data)]
    order = np.lexsort([*times, *reversed(ranks)])
    changes = np.zeros(len(data) - 1, dtype=bool)
    for rank in ranks:
        changes |= np.diff(rank[order]) != 0
    edges = np.r_[0, np.flatnonzero(changes) + 1, len(data)]
    spans, periods = np.column_stack([edges[:-1], edges[1:]]), dict[str, Any]()
    if window is not None:
        spans, periods = _windows(data, order, spans, window, step)
    large = spans[:, 1] - spans[:, 0] >= min_rows
    if not large.any():
        most = np.diff(spans).max(initial=0)
        raise DataError(f"no part has min_rows={min_rows} rows: the largest has {most:,}")
    keys = {name: column[large] for name, column in periods.items()}
    for name, _, column in reversed(cuts):
        keys = {f"{name}_label" if name in keys else name: column[order[spans[large, 0]]]} | keys
    return Parts(data, order, spans[large], keys, sizes)


Cut = tuple[str, Integers, Any]  # a key's name, and for each row its rank and its value


def _labels(data: Data, by: Any) -> Iterator[Cut]:
    """Labels are ranked in their own order, or as they first occur if they have none."""
    names, own = labels_of(by), getattr(by, "name", None)
    columns = {n: by[n] for n in names} if names else {own if isinstance(own, str) else "label": by}
    for name, given in columns.items():
        cells = plain(given, "by")
        if isinstance(given, list | tuple) and cells.dtype.kind in "US":
            cells = np.array(given, dtype=object)  # NumPy would hide a NaN among text
        labels = _for_each_row(data, cells)
        codes, missing = encode(labels, str(name))
        if missing is not None and missing.any():
            rows = name_rows(data.rows[missing].tolist())
            raise DataError(f"the label {name!r} is missing in {rows}. Give each row a label")
        _, first, group = np.unique(codes, return_index=True, return_inverse=True)
        sequence = np.argsort(first)
        with suppress(TypeError):
            sequence = np.argsort(labels[first])
        yield str(name), np.argsort(sequence)[group], labels


def _for_each_row(data: Data, cells: Any) -> Any:
    """The labels of the rows in use, from those of the caller's rows, times or sites."""
    if cells.shape == (len(data),):
        return cells
    rows, shapes, also = data.rows, [data._grid_shape], ""
    if data._network is not None:
        sites, times = map(len, data._network)
        if cells.shape == (sites,):
            return cells[rows % sites]
        if cells.shape in ((times,), (times, 1)):
            return cells.ravel()[rows // sites]
        shapes += [(times, sites), (times * sites,)]
        also = f", or for each of the {times:,} times or {sites:,} sites of the whole network"
    left_out = (data.n_missing - int(np.isnan(data.values).sum())) // len(data.variables)
    if cells.shape in (*shapes, (len(data) + left_out,)) and cells.size > rows.max():
        return cells.ravel()[rows]
    raise DataError(
        f"by needs a label for each of the {len(data) + left_out:,} rows{also}, not the shape "
        f"{cells.shape}. Give the labels themselves, as in by=frame['season']"
    )


def _tile_sizes(data: Data, tile: Any) -> dict[str, float]:
    names = data.coord_names
    sizes = list(tile) if np.iterable(tile) else [tile] * min(2, len(names))
    if not 0 < len(sizes) <= len(names) or all(size is None for size in sizes):
        raise DataError(f"tile must be a size, or one for each of {names}, not {tile!r}")
    given = zip(names, sizes, strict=False)
    return {name: _length(size, "tile") for name, size in given if size is not None}


def _tiles(data: Data, sizes: dict[str, float]) -> Iterator[Cut]:
    for name, size in sizes.items():
        place = np.floor(data.coords[:, data.coord_names.index(name)] / size + SLACK)
        if np.abs(place).max() > 2.0**52:
            raise DataError(f"tile={size:g} is too small for these coordinates")
        yield name, place.astype(np.int64), (place + 0.5) * size


def _times(data: Data) -> Floats:
    if data.time is None:
        raise DataError("window= needs data with times. Give time=, or split by tile=")
    return data.time


def _windows(
    data: Data, order: Integers, groups: Integers, window: Any, step: Any
) -> tuple[Integers, dict[str, Any]]:
    """The span of each window in each group, whose rows are in order of time, and their keys."""
    time, length = _times(data), _length(window, "window", data)
    stride = length if step is None else _length(step, "step", data)
    slack = SLACK * min(stride, length) + 4 * np.spacing(np.abs(time).max())
    count = max(0, floor((np.ptp(time) + slack - length) / stride) + 1) + 1
    if count * len(groups) > MOST_WINDOWS:
        raise DataError(f"this would make {count * len(groups):.1e} windows. Use a longer step")
    starts = time.min() + stride * np.arange(count)
    edges = np.column_stack([starts, starts + length])
    spans = [a + np.searchsorted(time[order[a:b]], edges - slack) for a, b in groups]
    start, end = as_datetimes(np.tile(edges, (len(groups), 1)), data._time_kind).T
    return np.concatenate(spans), {"start": start, "end": end}


def _length(given: Any, name: str, timed: Data | None = None) -> float:
    """A positive number. For times that were dates it may be a duration."""
    size = given
    if timed is not None and isinstance(given, timedelta | np.timedelta64):
        if timed.time_unit is None:
            raise DataError(f"the times are plain numbers, so {name} must be one too")
        size = in_days(given)
    if isinstance(size, bool | np.timedelta64) or not isinstance(size, Real):
        size = 0
    if not 0 < float(size) < inf:
        raise DataError(f"{name} must be a fixed length above zero, not {given!r}")
    return float(size)
