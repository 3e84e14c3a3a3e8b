"""From the named columns of a table, perhaps with a second table that places its stations."""

from contextlib import suppress
from typing import Any

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.types import Floats, Integers
from .arrays import Fields, labels_of, matrix, plain
from .checks import rows_in_use
from .containers import eager
from .frames import Columns, as_list, has_row_labels, select, variance_columns
from .geo import is_geo
from .layouts import row_fields
from .marks import Marks, split_limits, with_sides
from .stations import join, labels, station_fields
from .times import convert_times


def table_fields(
    frame: Any,
    *,
    coords: Columns | None,
    value: Columns,
    time: str | None = None,
    covariates: Columns | None = None,
    error_variance: Columns | float | None = None,
    lonlat: bool = False,
    sites: Any = None,
    station: str | None = None,
    marks: Marks | None = None,
    censored: bool = False,
) -> Fields:
    """The attributes of a `Data`. See `Data.from_frame`."""
    frame, sites = eager(frame), eager(sites)
    values, noise = select(frame, value, "value"), variance_columns(error_variance)
    if coords is None and not is_geo(frame if sites is None else sites):
        raise DataError('name the columns of coordinates, as in coords=["x", "y"]')
    if len(times := as_list(time)) > 1 or (time is not None and not times):
        raise DataError("time must name one column; for arrays use Data(coords, values)")
    if censored:
        split = {name: split_limits(plain(cells, "value")) for name, cells in values.items()}
        values = {name: np.array(bare, dtype=object) for name, (bare, _) in split.items()}
        marks = with_sides(marks or {}, np.column_stack([sides for _, sides in split.values()]))
    named = {k: x for k, x in (marks or {}).items() if isinstance(x, str)}
    names, places = None, frame
    if sites is not None:
        wanted = [*as_list(covariates), *noise, *named.values()]
        own = _columns(frame)
        taken = [*values, *times, *wanted]
        names, order = _joined(own, values, taken, sites, as_list(coords), station)
        lent = select(sites, [name for name in wanted if str(name) not in own], "covariates")
        frame = own | {name: _rows_of(cells, order) for name, cells in lent.items()}
        places = (
            sites.iloc[order]
            if coords is None
            else {
                name: _rows_of(cells, order)
                for name, cells in select(sites, coords, "coords").items()
            }
        )
        values = {name: plain(cells, "value") for name, cells in values.items()}
    fields = row_fields(
        places if coords is None else select(places, coords, "coords"),
        values,
        select(frame, times, "time")[times[0]] if times else None,
        select(frame, covariates, "covariates") or None,
        select(frame, noise, "error_variance") or error_variance,
        lonlat,
        {k: select(frame, x, k) if k in named else x for k, x in (marks or {}).items()},
    )
    if names is None and station is not None:
        names = _labels_in_use(select(frame, station, "station")[station], fields["_rows"])
    if names is not None:
        fields |= station_fields(names, fields)
    if times and fields["_rows"] is not None:
        fields["_ahead"] = _times_ahead(select(frame, times, "time")[times[0]], fields)
    return fields | {"_time_name": str(times[0]) if times else None}


def _times_ahead(column: Any, fields: Fields) -> Floats | None:
    """The times of rows with no value that lie past all the others. Such rows may hold anything."""
    cells, found = np.delete(plain(column, "time"), fields["_rows"]), []
    cells = np.unique(cells) if cells.dtype.kind != "O" else np.array([*{*cells}], dtype=object)
    for part in (cells, *np.split(cells, len(cells))):  # singly, only if some are no times
        with suppress(DataError):
            times, kind = convert_times(part, len(part))
            found += times[times > fields["time"].max()].tolist() * (kind == fields["_time_kind"])
            if part is cells:
                break
    return np.unique(found) if found else None


def _joined(
    own: dict[str, Any],
    values: dict[str, Any],
    taken: list[str],
    sites: Any,
    coords: list[str],
    station: str | None,
) -> tuple[list[str], Integers]:
    """The station of each row in use, and the row of `sites` for every row."""
    table = matrix(values, "values", copy=False)[0]
    rows = rows_in_use(table, tuple(values))[0]
    listed = {x: cells for x, cells in _columns(sites).items() if x not in (*coords, "geometry")}
    free = [x for x in own if x not in map(str, taken)]
    shared = [x for x in free if x.casefold() in map(str.casefold, listed)]
    if station is not None:
        free = [*select(own, station, "station")]
    keys = [x for x in free if station or x in shared or plain(own[x], x).dtype.kind in "OUST"]
    names, found = join(
        {x: _labels_in_use(own[x], rows) for x in keys},
        {x: labels(cells) for x, cells in listed.items()},
        "sites",
        chosen=station is not None,
    )
    order = np.full(len(table), found[0])
    order[slice(None) if rows is None else rows] = found
    return names, order


def _columns(frame: Any) -> dict[str, Any]:
    """Every column by its name, with the levels of a pandas index that is more than positions."""
    columns = {}
    if has_row_labels(frame):
        levels = enumerate(frame.index.names)
        columns = {str(name or "index"): frame.index.get_level_values(k) for k, name in levels}
    return columns | {str(x): y for x, y in select(frame, labels_of(frame), "the table").items()}


def _rows_of(column: Any, order: Integers) -> Any:
    """The column's own kind of array is kept, so that categories stay categories."""
    if hasattr(column, "iloc"):
        return column.array.take(order)
    return column[order] if hasattr(column, "gather") else plain(column, "sites")[order]


def _labels_in_use(column: Any, rows: Integers | None) -> list[str]:
    return labels(column if rows is None else plain(column, "the stations' names")[rows])
