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
    names: list[str] = []
    columns, kinds = [], []

    def add(labels: Any, table: Any, kind: str = "numbers") -> None:
        for label, column in zip(labels, table.reshape(len(data), -1).T, strict=True):
            while label in names:
                label += "_"
            names.append(label)
            columns.append(column)
            kinds.append(kind)

    add(data.coord_names, data.coords)
    if data.time is not None:
        time = np.round(data.time * 86_400, 5) if data._time_kind == "dates" else data.time
        add([data._time_name or "time"], time, str(data._time_kind))
    add(data.variables, data.values)
    if data.covariates is not None:
        add(data.covariate_names, data.covariates)
    if data.error_variance is not None:
        endings = [f"_{name}" for name in data.variables] if data.values.ndim == 2 else [""]
        add([f"error_variance{ending}" for ending in endings], data.error_variance)
    return r.for_user(r.hold("make_frame", columns, tuple(names), tuple(kinds), data.rows + 1))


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
