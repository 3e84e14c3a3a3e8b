"""Parquet files, through Arrow."""

from typing import Any

import numpy as np

from lagwise._base.errors import DataError, require
from lagwise._data.containers import arrow_cells, period_starts
from .cells import Cells, number_or_text, tidy


def parquet_cells(raw: bytes, source: str) -> Cells:
    arrow = require("pyarrow", "reading a Parquet file")
    parquet = require("pyarrow.parquet", "reading a Parquet file")
    try:
        # In nanoseconds, Arrow's default, the dates of old writers wrap around before 1677.
        file = parquet.ParquetFile(arrow.BufferReader(raw), coerce_int96_timestamp_unit="us")
        table = file.read(use_threads=False)
        table.validate(full=True)
        header = [tidy(name) for name in table.column_names]
    except (arrow.ArrowException, OSError, ValueError) as error:
        raise DataError(f"{source} is a damaged Parquet file ({error})") from error

    def under(j: int) -> Any:
        column, types = table.column(j), arrow.types
        notes = table.field(j).metadata or {}
        if notes.get(b"ARROW:extension:name") == b"pandas.period":  # unless pandas has claimed it
            return period_starts(column, notes[b"ARROW:extension:metadata"])
        if getattr(column.type, "extension_name", None) == "pandas.period":
            return arrow_cells(column)
        if types.is_floating(column.type) or types.is_decimal(column.type):
            return column.cast(arrow.float64()).to_numpy()
        if types.is_integer(column.type):
            return column.to_numpy().astype(float)
        if types.is_temporal(column.type) and not types.is_time(column.type):
            return column.to_numpy()
        return [number_or_text(value) for value in column.to_pylist()]

    return Cells(source, header, under, 1 + np.arange(table.num_rows), "row")
