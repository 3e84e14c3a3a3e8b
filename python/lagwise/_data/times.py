"""Times as floats. Dates become days since 1970-01-01 UTC, whatever the machine's zone."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from lagwise._base.errors import DataError
from lagwise._base.types import Floats, Integers
from .arrays import is_missing, name_own_rows, plain
from .checks import check_finite

TimeKind = Literal["numbers", "dates", "durations"]

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
DAY = timedelta(days=1)


def as_times(time: Any, n: int) -> tuple[Floats, TimeKind]:
    """`n` checked times and their kind. A single time is repeated."""
    times, kind = convert_times(time, n)
    check_finite(times, "the time")
    return times, kind


def convert_times(time: Any, n: int, rows: Integers | None = None) -> tuple[Floats, TimeKind]:
    """A new array of the times in the given `rows` (of `n`), NaN where missing, and their kind."""
    cells = plain(time, "time")
    if isinstance(time, list | tuple) and cells.dtype.kind not in "fiu":
        cells = np.array(time, dtype=object)  # NumPy would hide a mixture of kinds
    if cells.shape not in ((), (n,), (n, 1)):
        raise DataError(f"time must be one time or {n:,} of them, not of shape {cells.shape}")
    if cells.ndim == 0:
        times, kind = _convert(cells.reshape(1), rows)
        return times.repeat(n if rows is None else len(rows)), kind
    return _convert(cells.reshape(n) if rows is None else cells.reshape(n)[rows], rows)


def as_datetimes(times: Floats, kind: TimeKind | None) -> NDArray[Any]:
    """Times in the form they came in. Dates and durations are rounded to the millisecond."""
    if kind in ("numbers", None):
        return times
    elapsed = np.round(times * 86_400_000).astype("timedelta64[ms]")
    return elapsed if kind == "durations" else np.datetime64(0, "ms") + elapsed


def _convert(cells: NDArray[Any], rows: Integers | None) -> tuple[Floats, TimeKind]:
    if cells.dtype.kind in "fiu":
        return cells.astype(float), "numbers"
    if cells.dtype.kind in "Mm":
        return _numpy_days(cells)
    times = np.full(len(cells), np.nan)
    first: dict[TimeKind, int] = {}
    for position, cell in enumerate(cells.tolist()):
        if is_missing(cell) or (isinstance(cell, str) and cell.strip() in ("", "NaT")):
            continue
        try:
            times[position], kind = _one_time(cell)
        except (ValueError, OverflowError):
            raise DataError(
                f"the time in {name_own_rows([position], rows)} is {cell!r:.60}. "
                "Give numbers, dates, or text such as '2020-03-31' or '2020-03-31T14:00Z'."
            ) from None
        first.setdefault(kind, position)
    if len(first) > 1:
        found = [f"{kind} ({name_own_rows([at], rows)})" for kind, at in first.items()]
        raise DataError(f"time mixes {' and '.join(found)}. Use one kind throughout.")
    return times, next(iter(first), "numbers")


def _numpy_days(cells: Any) -> tuple[Floats, TimeKind]:
    calendar = np.datetime_data(cells.dtype)[0] in ("Y", "M")
    if cells.dtype.kind == "M":
        cells = cells.astype("datetime64[D]") if calendar else cells
        since_1970 = cells.view(cells.dtype.str.replace("M", "m", 1))
        return since_1970 / np.timedelta64(1, "D"), "dates"
    if calendar:
        raise DataError("months and years have no fixed length. Give dates or plain numbers.")
    return cells / np.timedelta64(1, "D"), "durations"


def _one_time(cell: Any) -> tuple[Floats | float, TimeKind]:
    if isinstance(cell, np.datetime64 | np.timedelta64):
        return _numpy_days(cell)
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        return float(cell), "numbers"
    if isinstance(cell, timedelta):
        return cell / DAY, "durations"
    if isinstance(cell, str):
        text = cell.strip()
        if not re.match(r"\d{4}-\d\d(-|$)|\d{8}T", text):
            return float(text), "numbers"
        cell = datetime.fromisoformat(f"{text}-01" if len(text) == 7 else text)
    if hasattr(cell, "to_timestamp"):  # a pandas period counts from its start
        cell = cell.to_timestamp()
    if isinstance(cell, datetime):
        return ((cell if cell.tzinfo else cell.replace(tzinfo=UTC)) - EPOCH) / DAY, "dates"
    if isinstance(cell, date):
        return (cell - EPOCH.date()) / DAY, "dates"
    raise ValueError(cell)


def in_days(length: Any) -> Any:
    """A duration as a number of days. Anything else, months and years too, is left as it is."""
    if isinstance(length, timedelta | np.timedelta64):
        with suppress(TypeError):
            return float(np.timedelta64(length) / np.timedelta64(1, "D"))
    return length
