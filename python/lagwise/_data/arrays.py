"""From whatever holds the caller's numbers to arrays of floats.

Frames are recognised by their behaviour, so neither pandas nor Polars is imported here.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lagwise._base.errors import DataError, name_rows
from lagwise._base.types import Floats, Integers
from .containers import arrow_cells, eager, is_arrow, is_categorical, is_xarray, xarray_cells
from .degrees import angle, written_as_angles

Names = tuple[str, ...]
Fields = dict[str, Any]  # the attributes of a `Data`
PLACES = ("coords", "sites")  # the arguments that may be written in degrees and minutes
BLOCK = 1 << 14  # rows


def labels_of(frame: Any) -> list[Any] | None:
    """The column labels of a frame, a mapping or a record array; None for anything else."""
    if isinstance(frame, np.ndarray):
        return list(frame.dtype.names) if frame.dtype.names else None
    if isinstance(frame, Mapping):
        return list(frame)
    if hasattr(type(frame), "collect_schema"):  # Polars, perhaps lazy
        return list(frame.collect_schema())
    for attribute in ("column_names", "columns"):  # Arrow's `columns` are the arrays themselves
        if hasattr(type(frame), attribute):
            return list(getattr(frame, attribute))
    return None


def plain(given: Any, what: str) -> NDArray[Any]:
    """An ordinary array of any type, not copied if it need not be. Masked cells become missing."""
    if type(given) is np.ndarray:
        return given
    if isinstance(given, np.ma.MaskedArray):
        kind = given.dtype.kind
        if kind in "fiub":
            return np.asarray(np.ma.filled(given.astype(float, copy=False), np.nan))
        blank = np.array("NaT" if kind in "Mm" else None, given.dtype if kind in "Mm" else object)
        return np.where(np.ma.getmaskarray(given), blank, given.data)
    if is_arrow(given):
        return arrow_cells(given)
    if is_xarray(given) and hasattr(given, "dtype"):
        return xarray_cells(given)
    if getattr(getattr(given, "dtype", None), "tz", None) is not None:
        return np.asarray(given, dtype="datetime64[us]")  # pandas converts to UTC
    try:
        return np.asarray(eager(given))
    except (ValueError, TypeError) as error:
        raise DataError(f"{what} must be an array whose rows all have one length") from error


def is_missing(cell: object) -> bool:
    """Whether one cell is None, NaN, masked, or pandas's NA or NaT."""
    if isinstance(cell, float | np.floating | np.datetime64 | np.timedelta64):
        return bool(cell != cell)
    return cell is None or type(cell).__name__ in ("NAType", "NaTType", "MaskedConstant")


def floats(
    cells: NDArray[Any], what: str, rows: Integers | None = None, *, angles: bool = False
) -> Floats:
    """The cells as floats, not copied if they are floats already. `rows` numbers the first axis."""
    if cells.dtype.kind in "fiub":
        return cells.astype(float, copy=False)
    if cells.dtype.kind not in "OUST":
        found = {"M": "dates", "m": "durations", "c": "complex numbers"}.get(cells.dtype.kind)
        raise DataError(f"{what} must hold real numbers, not {found or cells.dtype}")
    numbers = np.empty(cells.shape)
    for position, cell in enumerate(cells.ravel().tolist()):
        try:
            if isinstance(cell, np.datetime64 | np.timedelta64 | complex) and cell == cell:
                raise TypeError
            numbers.flat[position] = np.nan if is_missing(cell) else _number(cell, angles)
        except (TypeError, ValueError, OverflowError):
            where = name_own_rows([position * len(np.atleast_1d(cells)) // cells.size], rows)
            cure = (
                "Use NaN for a missing value, and give categories as covariates in a frame or dict"
            )
            if str(cell).lstrip()[:1] in tuple("<>\u2264\u2265"):
                cure = "For limits of detection, use Data.from_frame(..., censored=True)"
            elif angles:
                cure = "Write lengths as plain numbers, and degrees as -8.25 or 8°15'00\"W"
            raise DataError(
                f"{what} must hold numbers, but {where} has {cell!r:.60}. {cure}."
            ) from None
    return numbers


def _number(cell: Any, angles: bool) -> float:
    try:
        return float(cell)
    except ValueError:
        if not (angles and isinstance(cell, str)):
            raise
        return angle(cell)


def has_angles(coords: Any) -> bool:
    """Whether the first coordinates are written in degrees and minutes, or with N, S, E and W."""
    if (labels := labels_of(coords)) is None:
        columns = list(np.atleast_2d(plain(coords, "coords")[:50].T))
    else:
        columns = [plain(coords[label], "coords")[:50] for label in labels]
    return written_as_angles(x.tolist() if x.dtype.kind in "OUT" else () for x in columns)


def name_own_rows(positions: Integers | list[int], rows: Integers | None) -> str:
    """The caller's numbers for some positions among the rows in use, for a message."""
    return name_rows(positions if rows is None else rows[positions])


def matrix(
    given: Any, what: str, n: int | None = None, rows: Integers | None = None, *, copy: bool = True
) -> tuple[Floats, Names | None]:
    """A new C-ordered matrix of the given `rows` (of `n`), and its columns' names if it has any.

    Whatever the other rows hold is never judged. Without `copy` it may be the caller's own array.
    """
    labels = labels_of(given := eager(given))
    if labels is None:
        parts, name = [_numbers(given, what, n, rows, what)], getattr(given, "name", None)
        named = isinstance(name, str) and name and parts[0].shape[1] == 1
        names: Names | None = (str(name),) if named else None
    else:
        names = tuple(map(str, labels))
        parts = _labelled_columns(given, labels, what, n, rows)
    if len(parts) == 1 and rows is None:
        return parts[0].copy() if copy else parts[0], names
    return _side_by_side(parts, rows), names


def _labelled_columns(
    frame: Any, labels: list[Any], what: str, n: int | None, rows: Integers | None
) -> list[Floats]:
    names, columns = list(map(str, labels)), list[Floats]()
    if not names:
        raise DataError(f"{what} has no columns")
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise DataError(f"{what} has the column {twice!r} more than once")
    for label, name in zip(labels, names, strict=True):
        columns.append(_numbers(frame[label], f"the column {name!r}", n, rows, what))
        n, width = columns[-1].shape
        if width != 1:
            raise DataError(f"the column {name!r} must have one number in each row")
    return columns


def _numbers(given: Any, what: str, n: int | None, rows: Integers | None, argument: str) -> Floats:
    """All `n` rows as a matrix of floats. Only those in `rows` need hold numbers."""
    if is_categorical(given, covariate=argument == "covariates"):
        raise DataError(f"{what} holds categories. Turn them into plain numbers.")
    cells = plain(given, what)
    if cells.ndim not in (1, 2):
        found = f"shape {cells.shape}" if cells.ndim else f"{given!r:.60}"
        raise DataError(f"{what} must have one row for each observation, not {found}")
    if n is not None and len(cells) != n:
        hint = " Transpose it." if cells.shape[1:] == (n,) else ""
        raise DataError(f"{what} has {len(cells):,} rows where {n:,} are needed.{hint}")
    if rows is None or cells.dtype.kind in "fiub":
        numbers = floats(cells, what, angles=argument in PLACES)
    else:
        numbers = np.full(cells.shape, np.nan)
        numbers[rows] = floats(cells[rows], what, rows, angles=argument in PLACES)
    return numbers[:, None] if numbers.ndim == 1 else numbers


def _side_by_side(parts: list[Floats], rows: Integers | None) -> Floats:
    """Some rows of several matrices, joined a block at a time so that the work stays in cache."""
    joined = np.empty((len(parts[0] if rows is None else rows), sum(x.shape[1] for x in parts)))
    for first in range(0, len(joined), BLOCK):
        block = slice(first, first + BLOCK)
        taken = [x[block] if rows is None else _rows_of(x, rows[block]) for x in parts]
        np.concatenate(taken, axis=1, out=joined[block])
    return joined


def _rows_of(part: Floats, rows: Integers) -> Floats:
    # `take` is the quicker, but it would first copy all of an array that is not contiguous.
    return part.take(rows, axis=0) if part.flags.c_contiguous else part[rows]
