"""What Arrow, Polars and xarray hold, where NumPy's own conversion would misread it."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lagwise._base.errors import require

FILL_ATTRIBUTES = ("_FillValue", "missing_value", "nodata", "nodatavals")


def eager(frame: Any) -> Any:
    """A lazy Polars frame, collected. Do so once, as its rows may come in another order later."""
    return frame.collect() if type(frame).__name__ == "LazyFrame" else frame


def is_xarray(array: object) -> bool:
    return hasattr(type(array), "dims") and hasattr(type(array), "coords")


def is_arrow(column: object) -> bool:
    return type(column).__module__.startswith("pyarrow") and hasattr(column, "type")


def is_categorical(column: Any, *, covariate: bool) -> bool:
    """Arrow also packs plain numbers in a dictionary. Only a covariate's integers are classes."""
    kind = getattr(column, "dtype", None)
    kind = column.type if is_arrow(column) else getattr(kind, "pyarrow_dtype", kind)
    if type(kind).__name__ == "DictionaryType":
        inner = str(getattr(kind, "value_type", ""))
        return "string" in inner or (covariate and "int" in inner)
    if type(kind).__name__ == "CategoricalDtype":
        return covariate or hasattr(column, "iloc")
    return type(kind).__name__ in ("Categorical", "Enum")


def arrow_cells(column: Any) -> NDArray[Any]:
    if hasattr(column.type, "index_type"):  # a dictionary, whose nulls NumPy would fill
        column = column.cast(column.type.value_type)
    if getattr(column.type, "extension_name", None) == "pandas.period":
        return period_starts(
            column.cast(column.type.storage_type), column.type.__arrow_ext_serialize__()
        )
    return np.asarray(column)


def period_starts(ordinals: Any, description: bytes) -> NDArray[np.datetime64]:
    """The start of each pandas period, which Arrow stores as a count of periods since 1970."""
    pandas = require("pandas", "reading pandas periods")
    counts = np.asarray(ordinals.fill_null(np.iinfo(np.int64).min))  # which is NaT
    kind = pandas.PeriodDtype(json.loads(description)["freq"])
    return np.asarray(pandas.arrays.PeriodArray(counts, dtype=kind).to_timestamp())


def xarray_cells(array: Any) -> NDArray[Any]:
    """The cells of a DataArray. Attributes that were not decoded give gaps and unpack integers."""
    cells, said = np.asarray(array), getattr(array, "attrs", {})
    if cells.dtype.kind not in "fiu":
        return cells
    fills = [x for name in FILL_ATTRIBUTES for x in np.ravel(said.get(name, ())).tolist()]
    fills = [fill for fill in fills if isinstance(fill, int | float)]
    if cells.dtype.kind == "f":
        with np.errstate(over="ignore"):
            fills += np.array(fills, np.float32).tolist()
    numbers = np.where(np.isin(cells, fills), np.nan, cells) if fills else cells
    if cells.dtype.kind != "f" and said.keys() & {"scale_factor", "add_offset"}:
        return numbers * float(said.get("scale_factor", 1)) + float(said.get("add_offset", 0))
    return numbers
