"""From whatever holds the caller's numbers to arrays of floats.

Frames are recognised by their behaviour, so neither pandas nor Polars is imported here.
"""

import difflib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import DataError, join_words, name_rows
from .._types import Floats, Integers

Names = tuple[str, ...]


def labels_of(frame: Any) -> list[Any] | None:
    """The column labels of a frame, a mapping or a record array; None for anything else."""
    if isinstance(frame, np.ndarray):
        return list(frame.dtype.names) if frame.dtype.names else None
    if isinstance(frame, Mapping):
        return list(frame)
    for attribute in ("column_names", "columns"):  # Arrow's `columns` are the arrays themselves
        if hasattr(type(frame), attribute):
            return list(getattr(frame, attribute))
    return None


def select(frame: Any, wanted: Any, what: str) -> dict[Any, Any]:
    """The columns of a frame that one name, or a list of names, asks for."""
    labels = labels_of(frame)
    if labels is None:
        raise DataError(f"expected a frame or a dict of columns, not {type(frame).__name__}")
    columns = {}
    for name in as_list(wanted):
        if not isinstance(name, str | int | np.integer):
            raise DataError(f"{what} must name columns; for arrays use Data(coords, values)")
        found = [label for label in labels if str(label) == str(name)]
        if not found:
            raise DataError(f"{what} needs the column {name!r}. {offer(name, labels)}")
        if len(found) > 1 or name in columns:
            raise DataError(f"{what} has the column {name!r} more than once")
        columns[name] = frame[found[0]]
    return columns


def as_list(names: Any) -> list[Any]:
    """One name, or several, as a list."""
    return [names] if isinstance(names, str) or not np.iterable(names) else list(names)


def offer(name: object, labels: Sequence[Any]) -> str:
    """A sentence on the columns there are, for one that is not there."""
    known = {str(label).casefold(): str(label) for label in labels}
    if close := difflib.get_close_matches(str(name).casefold(), known, 1, 0.75):
        return f"Did you mean {known[close[0]]!r}?"
    shown = [repr(str(label)[:40]) for label in labels[:20]]
    if len(labels) > 20:
        shown.append(f"{len(labels) - 20:,} more")
    return f"The columns are {join_words(shown)}." if shown else "There are no columns."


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
    if getattr(getattr(given, "dtype", None), "tz", None) is not None:
        return np.asarray(given, dtype="datetime64[us]")  # pandas converts to UTC
    try:
        return np.asarray(given)
    except (ValueError, TypeError) as error:
        raise DataError(f"{what} must be an array whose rows all have one length") from error


def is_missing(cell: object) -> bool:
    """Whether one cell is None, NaN, masked, or pandas's NA or NaT."""
    if isinstance(cell, float | np.floating | np.datetime64 | np.timedelta64):
        return bool(cell != cell)
    return cell is None or type(cell).__name__ in ("NAType", "NaTType", "MaskedConstant")


def floats(cells: NDArray[Any], what: str, rows: Integers | None = None) -> Floats:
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
            numbers.flat[position] = np.nan if is_missing(cell) else float(cell)
        except (TypeError, ValueError, OverflowError):
            where = name_own_rows([position * len(np.atleast_1d(cells)) // cells.size], rows)
            raise DataError(
                f"{what} must hold numbers, but {where} has {cell!r:.60}. "
                "Use NaN for a missing value, and columns of 0 and 1 for categories."
            ) from None
    return numbers


def name_own_rows(positions: Any, rows: Integers | None) -> str:
    """The caller's numbers for some positions among the rows in use, for a message."""
    return name_rows(positions if rows is None else rows[positions])


def matrix(
    given: Any, what: str, n: int | None = None, rows: Integers | None = None
) -> tuple[Floats, Names | None]:
    """A new C-ordered matrix of the given `rows` (of `n`), and its columns' names if it has any.

    The other rows are dropped first, so whatever they hold is never judged.
    """
    usual = type(given) is np.ndarray and given.dtype.kind == "f" and given.ndim in (1, 2)
    if usual and rows is None and given.size and n in (None, len(given)):
        return given.astype(float, order="C").reshape(len(given), -1), None
    labels = labels_of(given)
    if labels is None:
        name = getattr(given, "name", None)
        block = _block(given, what, n, rows)
        named = isinstance(name, str) and name and block.shape[1] == 1
        own = block if rows is not None else block.copy()
        return np.ascontiguousarray(own), (str(name),) if named else None
    names = tuple(map(str, labels))
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise DataError(f"{what} has the column {twice!r} more than once")
    if not labels:
        raise DataError(f"{what} has no columns")
    for j, (label, name) in enumerate(zip(labels, names, strict=True)):
        block = _block(given[label], f"the column {name!r}", n, rows)
        if block.shape[1] != 1:
            raise DataError(f"the column {name!r} must have one number in each row")
        if j == 0:
            n = len(block) if n is None else n
            columns = np.empty((len(block), len(labels)))
        columns[:, j] = block[:, 0]
    return columns, names


def _block(given: Any, what: str, n: int | None, rows: Integers | None) -> Floats:
    if str(getattr(given, "dtype", "") if hasattr(given, "iloc") else "") == "category":
        raise DataError(f"{what} holds categories. Turn them into columns of 0 and 1.")
    cells = plain(given, what)
    if cells.ndim not in (1, 2):
        found = f"shape {cells.shape}" if cells.ndim else f"{given!r:.60}"
        raise DataError(f"{what} must have one row for each observation, not {found}")
    if n is not None and len(cells) != n:
        hint = " Transpose it." if cells.shape[1:] == (n,) else ""
        raise DataError(f"{what} has {len(cells):,} rows where {n:,} are needed.{hint}")
    numbers = floats(cells if rows is None else cells.take(rows, axis=0), what, rows)
    return numbers[:, None] if numbers.ndim == 1 else numbers
