"""Excel workbooks, through openpyxl."""

import io
import warnings
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from lagwise._base.errors import DataError, require
from .cells import Cells, number_or_text
from .options import Options
from .rows import Row, find_header, not_blank, split, tabulate


def workbook_cells(raw: bytes, source: str, names: Sequence[str], options: Options) -> Cells:
    """The table on the chosen sheet, or on the one sheet that has the wanted columns."""
    openpyxl = require("openpyxl", "reading an xlsx file")
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            sheets, from_1904 = _sheets(openpyxl, raw)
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
        choices = options.either("sheet", title, *rivals)
        raise DataError(f"{source}: the table may be on several sheets. Give {choices}.")
    cells = tabulate(f"{source}, sheet {title!r}", *split(tables[title], names, options), options)
    return replace(cells, from_1904=from_1904)


def _sheets(openpyxl: Any, raw: bytes) -> tuple[dict[str, list[Row]], bool]:
    """The values on each sheet, and whether serial dates start in 1904.

    A formula that was never calculated stays as its text.
    """

    def load(data_only: bool) -> tuple[dict[str, list[Any]], bool]:
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=data_only)
        with closing(book):
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs declare a wrong size
            return {
                sheet.title: list(sheet.iter_rows()) for sheet in book.worksheets
            }, book.epoch.year == 1904

    def uncalculated(cell: Any) -> bool:
        return cell.value is None and cell.data_type == "n" and hasattr(cell, "row")

    values, from_1904 = load(data_only=True)
    doubt = any(uncalculated(cell) for rows in values.values() for row in rows for cell in row)
    formulas = load(data_only=False)[0] if doubt else values
    sheets: dict[str, list[Row]] = {title: [] for title in values}
    for title, rows in sheets.items():
        for line, both in enumerate(zip(values[title], formulas[title], strict=True), 1):
            cells = (text if uncalculated(cell) else cell for cell, text in zip(*both, strict=True))
            rows.append(Row(line, [number_or_text(cell.value) for cell in cells]))
    return sheets, from_1904
