"""Named columns in a file, in the format that its name says. A spreadsheet opens each safely."""

import csv
import gzip
import io
import json
import re
from collections.abc import Iterator, Mapping
from math import isfinite
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from lagwise._base.atomic import replacing
from lagwise._base.errors import DataError, require, warn
from lagwise._base.types import FilePath

Columns = Mapping[str, Any]

FORMULA = re.compile(r"\s*[-=+@\uff0b\uff0d\uff1d\uff20]|[\t\r]")
PLAIN_NUMBER = re.compile(r"[-+]?[0-9]+\.?[0-9]*")
ROWS_AT_ONCE = 50_000
SHEET_ROWS = 1_048_575
PACKAGES = {".xlsx": "openpyxl", ".parquet": "pyarrow"}
# Other names are taken for CSV, but these promise another format.
FOREIGN = (
    *(".xls", ".xlsm", ".ods", ".shp", ".gpkg", ".geojson", ".kml", ".tif", ".tiff", ".nc", ".asc"),
    *(".zip", ".bz2", ".xz", ".feather", ".npy", ".npz", ".rds", ".h5", ".png", ".pdf", ".html"),
)


def check_table(path: FilePath) -> None:
    """Before the work, ask for the package that the format needs."""
    if (suffix := Path(path).suffix.lower()) in PACKAGES:
        require(PACKAGES[suffix], f"writing a {suffix} file")


def write_table(columns: Columns, path: FilePath) -> None:
    """As .xlsx, .parquet, .json or .tsv, and otherwise as CSV. Text may be packed as .gz."""
    suffix = Path(path).suffix.lower()
    inner = Path(Path(path).stem).suffix.lower() if suffix == ".gz" else suffix
    if suffix in FOREIGN:
        warn(f"{Path(path).name} holds CSV. A table can be .csv, .tsv, .json, .xlsx or .parquet.")
    with replacing(path) as file:
        if suffix in PACKAGES:
            (_write_workbook if suffix == ".xlsx" else _write_parquet)(columns, file)
            return
        pieces = csv_text(columns, delimiter="\t" if inner == ".tsv" else ",")
        for text in [json_text(columns)] if inner == ".json" else pieces:
            file.write(gzip.compress(text.encode(), mtime=0) if suffix == ".gz" else text.encode())


def _write_workbook(columns: Columns, file: BinaryIO) -> None:
    arrays = [dated(np.asarray(column)) for column in columns.values()]
    if len(arrays[0]) > SHEET_ROWS:
        raise DataError(f"a sheet holds {SHEET_ROWS:,} rows. Write a .csv or .parquet file")
    book = require("openpyxl", "a workbook").Workbook(write_only=True)
    sheet, unprintable = book.create_sheet("lagwise"), re.compile(r"[\x00-\x08\x0b-\x1f]")
    for row in [list(map(as_text, columns)), *zip(*map(_cells, arrays), strict=True)]:
        sheet.append([unprintable.sub(" ", x) if isinstance(x, str) else _plain(x) for x in row])
    book.save(file)


def _write_parquet(columns: Columns, file: BinaryIO) -> None:
    arrays = {name: np.asarray(column) for name, column in columns.items()}
    listed = {name: x.tolist() if x.dtype == object else x for name, x in arrays.items()}
    table = require("pyarrow", "a Parquet file").table(listed)
    require("pyarrow.parquet", "a Parquet file").write_table(table, file)


def json_text(document: Mapping[str, Any]) -> str:
    return json.dumps(_plain(document), indent=2, allow_nan=False)


def _plain(value: Any) -> Any:
    """As strict JSON holds it: what is not finite becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        value = dated(value).tolist()
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not isfinite(value) else value


def joined(theirs: Columns, ours: Columns) -> dict[str, Any]:
    """Both sets of columns. One of the first whose name is taken gains an underscore."""
    kept: dict[str, Any] = {}
    for name, column in theirs.items():
        while name in ours or name in kept:
            name += "_"
        kept[name] = column
    return {**kept, **ours}


def csv_text(columns: Columns, header: bool = True, delimiter: str = ",") -> Iterator[str]:
    """The table in pieces, with every digit of each number and blanks for NaN."""

    def lines(rows: Any) -> str:
        csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator="\n").writerows(rows)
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


def dated(column: Any, among: Any = None) -> Any:
    """Durations as days, and dates as ISO text in the coarsest unit that holds all `among` them."""
    if column.dtype.kind == "M":
        every = column if among is None else among
        exact = (u for u in ("D", "s") if (every.astype(f"datetime64[{u}]") == every).all())
        return np.datetime_as_string(column, unit=next(exact, "ms"))  # type: ignore[call-overload]
    return column / np.timedelta64(1, "D") if column.dtype.kind == "m" else column
