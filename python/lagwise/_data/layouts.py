"""Rows, networks (times x sites) and grids, all laid out as one row for each observation.

Each function gives the attributes of a `Data`, checked for all that is certainly wrong.
Small arrays are spread over the cells by broadcasting, so only the result takes memory.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lagwise._base.errors import DataError
from lagwise._base.types import Floats, Mask
from .alignment import Stations, grid_doubts, index_times, row_doubts
from .arrays import Fields, floats, has_angles, labels_of, matrix, plain
from .checks import (
    check_coords,
    check_covariates,
    check_finite,
    check_variances,
    error_variances,
    rows_in_use,
)
from .containers import eager, is_xarray, xarray_cells
from .factors import coded
from .geo import is_geo, point_columns
from .marks import Marks, mark_fields
from .times import convert_times


def row_fields(
    coords: Any,
    values: Any,
    time: Any,
    covariates: Any,
    error_variance: Any,
    lonlat: bool,
    marks: Marks | None = None,
) -> Fields:
    """From arrays with a row for each observation."""
    coords = eager(coords)
    inputs = {"values": values, "coords": coords, "time": time, "covariates": covariates}
    table, names = matrix(values, "values", copy=False)
    n, p = table.shape
    names = names or (("value",) if p == 1 else tuple(f"variable {j}" for j in range(p)))
    rows, n_missing = rows_in_use(table, names)
    table = table.copy() if rows is None else table.take(rows, axis=0)
    shape = (len(table),) if p == 1 else table.shape
    fields: Fields = {"values": table.reshape(shape), "variables": names, "_rows": rows}
    if is_geo(coords):
        coords, lonlat, fields["_crs"] = point_columns(coords, lonlat)
    fields["coords"], fields["_coord_names"] = matrix(coords, "coords", n, rows)
    fields["_angles"] = has_angles(coords)
    if time is not None:
        fields["time"], fields["_time_kind"] = convert_times(time, n, rows)
    if covariates is not None:
        covariates, fields["levels"] = coded(covariates)
        columns, labels = matrix(covariates, "covariates", n, rows)
        labels = labels or tuple(f"covariate {j}" for j in range(columns.shape[1]))
        check_covariates(columns, labels, rows)
        fields.update(covariates=columns if labels else None, covariate_names=labels)
    if error_variance is not None:
        variances = error_variances(error_variance, table, names, n, rows)
        fields["error_variance"] = variances.reshape(shape)
    fields |= mark_fields(marks or {}, fields, n)
    doubts = row_doubts({**inputs, "error_variance": error_variance, **(marks or {})})
    return _checked(fields | {"lonlat": lonlat, "n_missing": n_missing}, doubts)


def network_fields(
    sites: Any,
    values: Any,
    time: Any,
    covariates: Any,
    error_variance: Any,
    lonlat: bool,
    marks: Marks | None = None,
) -> Fields:
    """From a table of times x sites."""
    site_names, crs, doubts = None, None, list[str]()
    sites, values, covariates = eager(sites), _as_frame(eager(values)), eager(covariates)
    if labels_of(values) is None:
        table = floats(plain(values, "values"), "values")
    else:
        time = index_times(values, doubts) if time is None else time
        table, site_names = matrix(values, "values")
    stations = Stations(values, doubts)
    sites = stations.sites(sites)
    if is_geo(sites):
        sites, lonlat, crs = point_columns(sites, lonlat)
    given_sites, (sites, coord_names) = sites, matrix(sites, "sites")
    if table.ndim != 2 or table.shape[1] != len(sites):
        hint = " Transpose it." if table.ndim == 2 and len(table) == len(sites) else ""
        raise DataError(
            f"values must be times x sites, with a column for each of the {len(sites):,} sites, "
            f"not of shape {table.shape}.{hint}"
        )
    if time is not None and plain(time, "time").ndim == 0 and len(table) > 1:
        raise DataError(f"time must give one time for each of the {len(table):,} rows of values")
    times, kind = convert_times(np.arange(len(table)) if time is None else time, len(table))
    used = _cells_in_use(table)
    fields = _cell_fields(table, used, list(sites.T))
    fields["time"] = _spread(times[:, None], used)
    if covariates is not None:
        covariates, fields["levels"] = coded(covariates)
    if covariates is not None and (
        columns := _network_covariates(covariates, table.shape, stations)
    ):
        fields["covariates"] = _spread_all(list(columns.values()), used)
        fields["covariate_names"] = tuple(columns)
        check_covariates(fields["covariates"], tuple(columns), fields["_rows"])
    if error_variance is not None:
        variances = _per_cell(error_variance, "error_variance", table.shape, stations)
        fields["error_variance"] = _spread(variances, used)
        check_variances(fields["error_variance"], fields["_rows"])
    for_cells = {
        name: np.broadcast_to(_per_cell(given, name, table.shape, stations), table.shape).ravel()
        for name, given in (marks or {}).items()
        if given is not None
    }
    fields |= mark_fields(for_cells, fields, table.size)
    sites.flags.writeable = times.flags.writeable = False
    fields |= {
        "_angles": has_angles(given_sites),
        "lonlat": lonlat,
        "site_names": site_names,
        "_coord_names": coord_names,
        "_crs": crs,
        "_network": (sites, times),
        "_time_kind": kind,
    }
    return _checked(fields, doubts)


def _as_frame(values: Any) -> Any:
    """An xarray of times x named sites as a pandas frame, so that its labels count."""
    if is_xarray(values) and getattr(values, "ndim", 0) == 2 and values.indexes:
        return values.copy(data=xarray_cells(values)).to_pandas()
    return values


def grid_fields(values: Any, spacing: ArrayLike) -> Fields:
    """From a grid, whose last axis is x."""
    table = floats(plain(values, "values"), "values")
    if not 1 <= table.ndim <= 3:
        raise DataError(f"a grid must have 1, 2 or 3 dimensions, not {table.ndim}")
    steps = floats(plain(spacing, "spacing"), "spacing")
    if steps.shape not in ((), (table.ndim,)) or not np.all(np.isfinite(steps) & (steps > 0)):
        raise DataError(
            f"spacing must be a positive number, or one for each of the {table.ndim} axes "
            f"with x first, not {spacing!r:.60}"
        )
    indices: Any = np.indices(table.shape, sparse=True)[::-1]
    axes = [i * step for i, step in zip(indices, np.broadcast_to(steps, table.ndim), strict=True)]
    names = ("x", "y", "z")[: table.ndim]
    fields = _cell_fields(table, _cells_in_use(table), axes)
    fields |= {"_coord_names": names, "_grid_shape": table.shape, "lonlat": False}
    return _checked(fields, grid_doubts(values, np.broadcast_to(steps, table.ndim)))


def _cells_in_use(table: Floats) -> Mask:
    used = np.isfinite(table)
    if not used.any() or np.isinf(table).any():
        rows_in_use(table.reshape(-1, 1), ("value",))  # raises, in the usual words
    return used


def _cell_fields(table: Floats, used: Mask, axes: list[Floats]) -> Fields:
    n_missing = used.size - int(np.count_nonzero(used))
    return {
        "coords": _spread_all(axes, used),
        "values": table[used],
        "variables": ("value",),
        "n_missing": n_missing,
        "_rows": np.flatnonzero(used) if n_missing else None,
    }


def _spread(array: Floats, used: Mask) -> Floats:
    return np.broadcast_to(array, used.shape)[used]


def _spread_all(arrays: list[Floats], used: Mask) -> Floats:
    columns = np.empty((np.count_nonzero(used), len(arrays)))
    for j, array in enumerate(arrays):
        columns[:, j] = _spread(array, used)
    return columns


def _per_cell(given: Any, what: str, shape: tuple[int, ...], stations: Stations) -> Floats:
    """Numbers that broadcast to times x sites: one, one a site, one a time, or one a cell."""
    array = floats(plain(stations.matched(given, what), what), what)
    n_times, n_sites = shape
    if array.shape in ((), (n_sites,), (1, n_sites), (n_times, 1), shape):
        return array
    if array.shape == (n_times,):
        return array[:, None]
    raise DataError(
        f"{what} must have a number for each site ({n_sites:,}), each time ({n_times:,}) "
        f"or each cell of the values, not shape {array.shape}"
    )


def _network_covariates(
    given: Any, shape: tuple[int, ...], stations: Stations
) -> dict[str, Floats]:
    labels = labels_of(given)
    if labels is not None:
        columns = {str(label): given[label] for label in labels}
    elif hasattr(given, "iloc"):
        columns = {"covariate 0": given}
    else:
        array = plain(given, "covariates")
        single = array.ndim < 2 or array.shape in (shape, (shape[0], 1))
        stack = [array] if single else np.moveaxis(array, -1, 0)
        columns = {f"covariate {j}": column for j, column in enumerate(stack)}
    return {
        name: _per_cell(cells, f"the covariate {name!r}", shape, stations)
        for name, cells in columns.items()
    }


def _checked(fields: Fields, doubts: Iterable[str]) -> Fields:
    """With the places and times checked, and the doubts that the inputs' labels raised."""
    check_coords(fields["coords"], fields["lonlat"], fields["_rows"], fields["_coord_names"])
    if "time" in fields:
        check_finite(fields["time"], "the time", fields["_rows"])
    return fields | {"lonlat": bool(fields["lonlat"]), "_doubts": tuple(doubts)}
