"""Named columns as CSV that a spreadsheet opens safely."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

Columns = Mapping[str, Any]

FORMULA = re.compile(r"\s*[-=+@\uff0b\uff0d\uff1d\uff20]|[\t\r]")
PLAIN_NUMBER = re.compile(r"[-+]?[0-9]+\.?[0-9]*")
ROWS_AT_ONCE = 50_000


def joined(theirs: Columns, ours: Columns) -> dict[str, Any]:
    """Both sets of columns. One of the first whose name is taken gains an underscore."""
    kept: dict[str, Any] = {}
    for name, column in theirs.items():
        while name in ours or name in kept:
            name += "_"
        kept[name] = column
    return {**kept, **ours}


def csv_text(columns: Columns, header: bool = True) -> Iterator[str]:
    """The table in pieces, with every digit of each number and blanks for NaN."""

    def lines(rows: Any) -> str:
        csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
        return text.getvalue()

    if header:
        yield lines([map(as_text, columns)])
    arrays = [dated(np.asarray(column)) for column in columns.values()]
    for start in range(0, len(arrays[0]), ROWS_AT_ONCE):
        yield lines(zip(*(_cells(x[start : start + ROWS_AT_ONCE]) for x in arrays), strict=True))


def as_text(cell: str) -> str:
    """With an apostrophe before what a spreadsheet would take for a formula."""
    risky = FORMULA.match(cell) and not PLAIN_NUMBER.fullmatch(cell)
    return "'" * bool(risky) + cell.replace("\r", " ")


def _cells(column: Any) -> list[Any]:
    if column.dtype.kind in "fiu" and not np.isnan(column).any():
        return column.tolist()
    return [as_text(x) if isinstance(x, str) else None if x != x else x for x in column.tolist()]


def dated(column: Any) -> Any:
    """Dates as ISO text in the coarsest unit that holds them all, and durations as days."""
    if column.dtype.kind == "M":
        exact = (u for u in ("D", "s") if (column.astype(f"datetime64[{u}]") == column).all())
        return np.datetime_as_string(column, unit=next(exact, "ms"))  # type: ignore[call-overload]
    return column / np.timedelta64(1, "D") if column.dtype.kind == "m" else column
