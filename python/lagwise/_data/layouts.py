"""Rows, networks (times x sites) and grids, all laid out as one row for each observation.

Each function gives the attributes of a `Data`, whose coordinates and times are yet unchecked.
Small arrays are spread over the cells by broadcasting, so only the result takes memory.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lagwise._base.errors import DataError
from lagwise._base.types import Floats, Mask
from .arrays import Names, floats, labels_of, matrix, plain
from .checks import check_covariates, check_variances, error_variances, rows_in_use
from .frames import has_row_labels
from .geo import is_geo, point_columns
from .times import convert_times

Fields = dict[str, Any]


def row_fields(
    coords: Any, values: Any, time: Any, covariates: Any, error_variance: Any, lonlat: bool
) -> Fields:
    """From arrays with a row for each observation."""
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
    if time is not None:
        fields["time"], fields["_time_kind"] = convert_times(time, n, rows)
    if covariates is not None:
        columns, labels = matrix(covariates, "covariates", n, rows)
        labels = labels or tuple(f"covariate {j}" for j in range(columns.shape[1]))
        check_covariates(columns, labels, rows)
        fields.update(covariates=columns if labels else None, covariate_names=labels)
    if error_variance is not None:
        fields["error_variance"] = error_variances(error_variance, table, n, rows).reshape(shape)
    return fields | {"lonlat": lonlat, "n_missing": n_missing}


def network_fields(
    sites: Any, values: Any, time: Any, covariates: Any, error_variance: Any, lonlat: bool
) -> Fields:
    """From a table of times x sites."""
    site_names, crs = None, None
    if labels_of(values) is None:
        table = floats(plain(values, "values"), "values")
    else:
        if time is None and _has_date_index(values):
            time = values.index
        table, site_names = matrix(values, "values")
        sites = _in_order_of(site_names, sites)
    if is_geo(sites):
        sites, lonlat, crs = point_columns(sites, lonlat)
    sites, coord_names = matrix(sites, "sites")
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
    if covariates is not None and (columns := _network_covariates(covariates, table.shape)):
        fields["covariates"] = _spread_all(list(columns.values()), used)
        fields["covariate_names"] = tuple(columns)
        check_covariates(fields["covariates"], tuple(columns), fields["_rows"])
    if error_variance is not None:
        variances = _per_cell(error_variance, "error_variance", table.shape)
        fields["error_variance"] = _spread(variances, used)
        check_variances(fields["error_variance"], fields["_rows"])
    sites.flags.writeable = times.flags.writeable = False
    return fields | {
        "lonlat": lonlat,
        "site_names": site_names,
        "_coord_names": coord_names,
        "_crs": crs,
        "_network": (sites, times),
        "_time_kind": kind,
    }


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
    return fields | {"_coord_names": names, "_grid_shape": table.shape}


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


def _per_cell(given: Any, what: str, shape: tuple[int, ...]) -> Floats:
    """Numbers that broadcast to times x sites: one, one a site, one a time, or one a cell."""
    array = floats(plain(given, what), what)
    n_times, n_sites = shape
    if array.shape in ((), (n_sites,), (1, n_sites), (n_times, 1), shape):
        return array
    if array.shape == (n_times,):
        return array[:, None]
    raise DataError(
        f"{what} must have a number for each site ({n_sites:,}), each time ({n_times:,}) "
        f"or each cell of the values, not shape {array.shape}"
    )


def _network_covariates(given: Any, shape: tuple[int, ...]) -> dict[str, Floats]:
    labels = labels_of(given)
    if labels is not None:
        columns = {str(label): given[label] for label in labels}
    else:
        array = plain(given, "covariates")
        single = array.ndim < 2 or array.shape in (shape, (shape[0], 1))
        stack = [array] if single else np.moveaxis(array, -1, 0)
        columns = {f"covariate {j}": column for j, column in enumerate(stack)}
    return {
        name: _per_cell(cells, f"the covariate {name!r}", shape) for name, cells in columns.items()
    }


def _has_date_index(frame: Any) -> bool:
    kinds = ("DatetimeIndex", "PeriodIndex", "TimedeltaIndex")
    return type(getattr(frame, "index", None)).__name__ in kinds


def _in_order_of(names: Names | None, sites: Any) -> Any:
    """The rows of a pandas frame of sites that is indexed by these names, in their order."""
    if names is None or not has_row_labels(sites):
        return sites
    position = {str(label): i for i, label in enumerate(sites.index)}
    unknown = [name for name in names if name not in position]
    if not unknown and len(position) == len(sites):
        return sites.iloc[[position[name] for name in names]]
    if len(unknown) < len(names) and sites.index.dtype.kind not in "iu":
        cause = f"lacks {unknown[0]!r}" if unknown else "has a name twice"
        raise DataError(f"the index of sites should name each column of values, but it {cause}")
    return sites
