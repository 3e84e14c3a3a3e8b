"""Data to and from R's data frames."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import lagwise as lw
from . import _session as r


def to_data_frame(data: lw.Data) -> Any:
    """An R data frame of the rows in use, whose row names are the caller's row numbers plus 1.

    Columns keep their names exactly. Missing values become NA, and dates `POSIXct` in UTC.
    """
    if not isinstance(data, lw.Data):
        raise lw.DataError(f"to_data_frame needs lw.Data, not {type(data).__name__}")
    time = data.time
    if time is not None and data._time_kind == "dates":
        time = np.round(time * 86_400, 5)
    columns = data._columns(time)
    kinds = tuple(str(data._time_kind) if x is time else "numbers" for x in columns.values())
    return r.for_user(r.hold("make_frame", [*columns.values()], (*columns,), kinds, data.rows + 1))


def from_data_frame(frame: Any) -> dict[str, NDArray[Any]]:
    """The columns of an R data frame by name, for `lw.Data.from_frame` or `pandas.DataFrame`.

    Numbers and logicals become floats, with NaN for NA. Strings and factors become objects, with
    None. Dates become `datetime64` in UTC and time differences `timedelta64`, with NaT.
    """
    found: Any = r.call("read_frame", frame) if r.is_r_object(frame) else {"refused": [type(frame)]}
    if "refused" in found:
        raise lw.DataError(f"from_data_frame needs an R data frame, not {found['refused'][0]}")
    columns = {}
    for name, column in zip(found["names"], found["columns"], strict=True):
        if name in columns:
            raise lw.DataError(f"two columns are named {name!r}. Rename one")
        columns[name] = _column(name, column["kind"][0], column["cells"])
    return columns


def _column(name: str, kind: str, cells: Any) -> NDArray[Any]:
    if kind in ("numbers", "text"):
        return np.array(cells, dtype=float if kind == "numbers" else object)
    if kind not in ("dates", "durations"):
        raise lw.DataError(f"the column {name!r} is of R's class {kind}. Convert it or drop it")
    elapsed = np.round(np.where(np.isfinite(cells), cells, np.nan) * 1e6).astype("timedelta64[us]")
    return elapsed if kind == "durations" else np.datetime64(0, "us") + elapsed
