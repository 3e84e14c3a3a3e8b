"""What a row says beside its value: that it is only a limit, or the effort behind a count."""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.types import Floats, Integers, Mask
from .arrays import Fields, floats, labels_of, matrix, plain
from .checks import check_finite, rows_where

LIMITS, EFFORTS = ("below", "above"), ("exposure", "trials")
MARKS = LIMITS + EFFORTS
Marks: TypeAlias = Mapping[str, Any]  # as the caller gave them, by those names
LIMIT = re.compile(r"\s*(?:([<\u2264\uff1c])|[>\u2265\uff1e])\s*=?\s*(?=[-+\u2212.,\d])")


def split_limits(cells: Any) -> tuple[Any, Integers]:
    """Cells such as "<0.2" without their signs, and for each cell −1, 0 or 1 for <, none or >."""
    sides = np.zeros(len(cells), dtype=np.int64)
    if isinstance(cells, np.ndarray) and cells.dtype.kind not in "OUT":
        return cells, sides
    bare = list(cells)
    for at, cell in enumerate(bare):
        if isinstance(cell, str) and (sign := LIMIT.match(cell)):
            bare[at], sides[at] = cell[sign.end() :], -1 if sign[1] else 1
    return bare, sides


def with_sides(marks: Marks, sides: Integers) -> Marks:
    """The masks of cells such as "<0.2" join the other marks."""
    if any(marks.get(name) is not None for name in LIMITS):
        raise DataError("give either censored=True or the masks below= and above=, not both")
    return {**marks, "below": sides < 0, "above": sides > 0}


def mark_fields(marks: Marks, fields: Fields, n: int) -> Fields:
    """The attributes of a `Data`, from marks for all the caller's `n` rows."""
    values, rows, found = fields["values"], fields["_rows"], dict[str, Any]()
    for name, given in marks.items():
        if given is not None and name in EFFORTS:
            found[name] = efforts(given, name, n, rows)
        elif given is not None and (mask := _mask(given, name, values, n, rows)).any():
            found[name] = mask
    if found.keys() >= set(EFFORTS):
        raise DataError("give exposure= for counts or trials= for successes, not both")
    if found.keys() >= set(LIMITS) and (both := found["below"] & found["above"]).any():
        raise DataError(f"below and above are both true in {rows_where(both, rows)}. Keep one.")
    return found


def efforts(given: Any, name: str, n: int, rows: Integers | None) -> Floats:
    """The exposure or the trials of the rows in use, from one number or one for each of `n`."""
    table = _table(given, name, n, rows)
    if table.shape[1] != 1:
        raise DataError(f"{name} must be one number, or one for each row")
    check_finite(effort := table.ravel(), name, rows)
    if name == "trials" and (odd := effort != effort.round()).any():
        raise DataError(f"trials is not a whole number in {rows_where(odd, rows)}. Correct it.")
    if effort.min() <= 0:
        raise DataError(
            f"{name} is zero or negative in {rows_where(effort <= 0, rows)}, where nothing can "
            "have been observed. Correct it, or leave the row out."
        )
    return effort


def _mask(given: Any, name: str, values: Floats, n: int, rows: Integers | None) -> Mask:
    table, present = _table(given, name, n, rows), ~np.isnan(values.reshape(len(values), -1))
    if table.shape != present.shape:
        raise DataError(f"{name} must be a mask with the shape of the values")
    if (odd := present & (table != 0) & (table != 1)).any():
        raise DataError(
            f"{name} must be true or false, and is neither in {rows_where(odd, rows)}. Give the "
            f"limit as the value, and {name}= as a mask of the values that are limits."
        )
    return np.asarray(present & (table == 1)).reshape(values.shape)


def _table(given: Any, name: str, n: int, rows: Integers | None) -> Floats:
    if labels_of(given) is None and (cells := plain(given, name)).ndim == 0:
        return np.full((n if rows is None else len(rows), 1), floats(cells, name))
    return matrix(given, name, n, rows)[0]
