"""Excel workbooks, through openpyxl, and Parquet files, through Arrow."""

import io
import warnings
from collections.abc import Sequence
from contextlib import closing
from typing import Any

import numpy as np

from .._errors import DataError, join_words, require
from .cells import Cells, tidy
from .options import Options
from .rows import Row, find_header, not_blank, split, tabulate


def workbook_cells(raw: bytes, source: str, names: Sequence[str], options: Options) -> Cells:
    """The table on the chosen sheet, or on the one sheet that has the wanted columns."""
    openpyxl = require("openpyxl", "reading an xlsx file")
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            sheets = _sheets(openpyxl, raw)
    except Exception as error:  # a damaged archive can fail in any of its layers
        raise DataError(f"{source} is damaged, or is not an xlsx workbook ({error})") from error
    if options.sheet is not None:
        if options.sheet not in sheets:
            known = options.either("sheet", *sheets)
            raise DataError(f"{source} has no sheet {options.sheet!r}. Give {known}.")
        sheets = {options.sheet: sheets[options.sheet]}
    tables = {title: rows for title in sheets if (rows := not_blank(sheets[title], options))}
    if not tables:
        raise DataError(f"{source} is empty")
    found = {title: find_header(rows, names)[1] for title, rows in tables.items()}
    title, *rivals = [title for title in found if found[title] == max(found.values())]
    if rivals:
        listed = join_words([repr(title) for title in (title, *rivals)], "or")
        raise DataError(f"{source}: the table may be on {listed}. Give {options.spell('sheet')}.")
    return tabulate(f"{source}, sheet {title!r}", *split(tables[title], names, options), options)


def _sheets(openpyxl: Any, raw: bytes) -> dict[str, list[Row]]:
    """The values on each sheet. A formula that was never calculated stays as its text."""

    def load(data_only: bool) -> dict[str, list[Any]]:
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=data_only)
        with closing(book):
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs declare a wrong size
            return {sheet.title: list(sheet.iter_rows()) for sheet in book.worksheets}

    def uncalculated(cell: Any) -> bool:
        return cell.value is None and cell.data_type == "n" and hasattr(cell, "row")

    values = load(data_only=True)
    doubt = any(uncalculated(cell) for rows in values.values() for row in rows for cell in row)
    formulas = load(data_only=False) if doubt else values
    return {
        title: [
            Row(
                line,
                [_cell((f if uncalculated(v) else v).value) for v, f in zip(*pair, strict=True)],
            )
            for line, pair in enumerate(zip(values[title], formulas[title], strict=True), 1)
        ]
        for title in values
    }


def _cell(value: Any) -> Any:
    """A number as it is, and anything else as text."""
    return value if type(value) in (int, float, str) else tidy(value)


def parquet_cells(raw: bytes, source: str) -> Cells:
    arrow = require("pyarrow", "reading a Parquet file")
    parquet = require("pyarrow.parquet", "reading a Parquet file")
    try:
        table = parquet.ParquetFile(arrow.BufferReader(raw)).read(use_threads=False)
        table.validate(full=True)
        header = [tidy(name) for name in table.column_names]
    except (arrow.ArrowException, OSError, ValueError) as error:
        raise DataError(f"{source} is a damaged Parquet file ({error})") from error

    def under(j: int) -> Any:
        column, types = table.column(j), arrow.types
        if types.is_floating(column.type) or types.is_decimal(column.type):
            return column.cast(arrow.float64()).to_numpy()
        if types.is_integer(column.type):
            return column.to_numpy().astype(float)
        if types.is_temporal(column.type) and not types.is_time(column.type):
            return column.to_numpy()
        return [_cell(value) for value in column.to_pylist()]

    return Cells(source, header, under, 1 + np.arange(table.num_rows), "row")
