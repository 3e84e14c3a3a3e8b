"""What coordinates, values and error variances must satisfy."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.types import Floats, Integers, Mask
from .arrays import Names, floats, labels_of, matrix, name_own_rows, plain
from .degrees import LATITUDE, LONGITUDE
from .geo import is_geo, point_columns


def as_coords(coords: Any, lonlat: bool = False) -> Floats:
    """Checked coordinates as a new n x d array, for functions that have no `Data`."""
    if is_geo(coords):
        coords = point_columns(coords, lonlat)[0]
    points, names = matrix(coords, "coords")
    check_coords(points, lonlat, names=names)
    return points


def check_coords(
    coords: Floats, lonlat: bool, rows: Integers | None = None, names: Names | None = None
) -> None:
    n, d = coords.shape
    if not isinstance(lonlat, bool | np.bool_):
        raise DataError(f"lonlat must be True or False, not {lonlat!r:.60}")
    if n == 0:
        raise DataError("coords has no rows")
    if not 1 <= d <= 3:
        hint = "Transpose it." if n <= 3 < d else "Times go in time=, others in covariates=."
        raise DataError(f"coords must have 1, 2 or 3 columns, not {d:,}. {hint}")
    if lonlat and d != 2:
        raise DataError(f"lonlat=True needs two columns, longitude then latitude, not {d}")
    check_finite(coords, "a coordinate", rows)
    if lonlat:
        _check_degrees(coords[:, 0], coords[:, 1], rows)
    if lonlat and names:
        check_lonlat_order(names)


def check_lonlat_order(names: Sequence[str]) -> None:
    """Refuse columns named as latitude, then longitude. Their numbers often cannot show it."""
    if LATITUDE.search(names[0]) and LONGITUDE.search(names[-1]):
        raise DataError(
            f"the order of coords is longitude, latitude. Put {names[-1]!r} before {names[0]!r}."
        )


def _check_degrees(lon: Floats, lat: Floats, rows: Integers | None) -> None:
    widest, highest = max(lon.max(), -lon.min()), max(lat.max(), -lat.min())
    if widest > 360 or highest > 360:
        where = rows_where((abs(lon) > 360) | (abs(lat) > 360), rows)
        raise DataError(
            f"the coordinates are beyond 360 in {where}, so they are not degrees. "
            "For projected coordinates, leave out lonlat=. Write degrees and minutes as 8°15'W."
        )
    if highest > 90:
        raise DataError(
            f"the latitude is beyond 90 degrees in {rows_where(abs(lat) > 90, rows)}. "
            "Are the columns swapped? The order is longitude, latitude."
        )


def check_finite(array: Floats, what: str, rows: Integers | None = None) -> None:
    if not np.isfinite(array).all():
        where = rows_where(~np.isfinite(array), rows)
        raise DataError(f"{what} is missing or infinite in {where}. Fill it in or drop the row.")


def check_covariates(covariates: Floats, names: Names, rows: Integers | None = None) -> None:
    for column, name in zip(covariates.T, names, strict=True):
        check_finite(column, f"the covariate {name!r}", rows)


def rows_where(bad: Mask, rows: Integers | None) -> str:
    """The caller's rows that have a bad cell, for a message."""
    return name_own_rows(np.flatnonzero(bad.reshape(len(bad), -1).any(axis=1)), rows)


def rows_in_use(values: Floats, names: Names) -> tuple[Integers | None, int]:
    """The rows of n x p values that hold any (None if all do), and the count of NaN cells."""
    if values.size == 0:
        raise DataError("there are no values")
    finite = np.isfinite(values)
    if finite.all():
        return None, 0
    if np.isinf(values).any():
        where = rows_where(np.isinf(values), None)
        raise DataError(
            f"a value is infinite in {where} (the log of 0?). Correct it, or make it NaN."
        )
    for name, known in zip(names, finite.T, strict=True):
        if not known.any():
            raise DataError(f"every value of {name!r} is missing")
    used = reduce(np.logical_or, finite.T)
    return None if used.all() else np.flatnonzero(used), finite.size - int(np.count_nonzero(finite))


def error_variances(
    given: Any, values: Floats, names: Names, n: int, rows: Integers | None
) -> Floats:
    """One variance for each cell of the values in use, and zero where the value is missing."""
    what = "error_variance"
    if labels_of(given) is None and plain(given, what).ndim == 0:
        variances = floats(plain(given, what), what).reshape(1, 1)
    else:
        variances, own = matrix(given, what, n, rows)
        if own and sorted(own) == sorted(names):
            variances = variances.take([own.index(name) for name in names], axis=1)
    if variances.shape[1] not in (1, values.shape[1]):
        raise DataError(f"{what} must be one number, one for each row, or one for each value")
    variances = np.where(np.isnan(values), 0.0, variances)
    check_variances(variances, rows)
    return variances


def check_variances(variances: Floats, rows: Integers | None) -> None:
    check_finite(variances, "error_variance", rows)
    if variances.min() < 0:
        where = rows_where(variances < 0, rows)
        raise DataError(f"error_variance is negative in {where}. Use 0 for an exact value.")
