"""From a file to clean columns. The format is told from the content, not from the file's name."""

import gzip
import os
import zlib
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._data.arrays import as_list, offer
from .._errors import DataError
from .._types import FilePath, Mask
from . import quick
from .binary import parquet_cells, workbook_cells
from .cells import Cells, Column, key, looks_numeric, tidy
from .dates import read_times, spelled_date
from .missing import LABEL_SPELLINGS, missing_words
from .numbers import is_number, read_numbers, usual_mark
from .options import Options
from .text import is_plain_text, text_cells

Kinds = Mapping[str, str | None]  # column -> "number", "time", "label", or None to go by its cells
Table = dict[str, NDArray[Any]]


def read_table(
    path: FilePath,
    columns: Kinds | Iterable[str] | None = None,
    *,
    complete: Collection[str] = (),
    **options: Any,
) -> Table:
    """Clean columns under the names asked for: floats, datetime64, or text labels.

    `columns` lists names, or maps them to their kinds; None means every named column. Missing
    cells are NaN, NaT or "", and are refused in the columns listed in `complete`.
    """
    settings = Options(**options)
    if not isinstance(columns, Mapping):
        columns = dict.fromkeys([] if columns is None else as_list(columns))
    cells = open_cells(path, columns, settings)
    kinds = columns or dict.fromkeys(filter(None, cells.header))
    return clean(cells, kinds, settings, complete=complete)


def open_cells(path: FilePath, wanted: Kinds, options: Options) -> Cells:
    raw, source = _content(path, options), Path(path).name
    if isinstance(raw, Path):
        cells = text_cells(raw, source, wanted, options)
    elif raw.startswith(b"PK\x03\x04"):
        cells = workbook_cells(raw, source, list(wanted), options)
    elif raw.startswith(b"PAR1\x15"):
        cells = parquet_cells(raw, source)
    elif raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(f"{source} is an old or encrypted workbook. Save it as xlsx or CSV.")
    else:
        cells = text_cells(raw, source, wanted, options)
    for name in wanted:
        position(cells, name, options)
    if len(cells.lines) == 0:
        raise DataError(f"{cells.source} has a header but no rows of data")
    return cells


def _content(path: FilePath, options: Options) -> quick.Content:
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"expected a path, not {type(path).__name__}; see Data.from_frame")
    try:
        file = Path(os.path.expanduser(path))
        if file.stat().st_size >= quick.LARGE and options.encoding is None:
            with file.open("rb") as start:
                if is_plain_text(start.read(2**16)):
                    return file
        raw = file.read_bytes()
        return gzip.decompress(raw) if raw.startswith(b"\x1f\x8b") else raw
    except (OSError, EOFError, ValueError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise DataError(f"cannot read {os.fspath(path)}: {cause}") from error


def position(cells: Cells, name: str, options: Options) -> int:
    """The one column that a name means."""
    found = cells.find(name)
    if len(found) > 1:
        raise DataError(f"{cells.source} has {len(found)} columns called {name!r}. Rename them.")
    if not found:
        advice = offer(name, list(filter(None, cells.header)))
        if all(map(looks_numeric, cells.header)):
            advice += f" If the file has no header, give {options.spell('names')}."
        elif cells.delimiter and not all(label.isascii() for label in cells.header):
            advice += f" If that is garbled, give {options.spell('encoding')}."
        raise DataError(f"{cells.source} has no column {name!r}. {advice}")
    return found[0]


def clean(
    cells: Cells,
    kinds: Kinds,
    options: Options,
    values: Collection[str] = (),
    complete: Collection[str] = (),
) -> Table:
    """The named columns. Rows in which all the `values` are missing are not judged further."""
    columns = {name: cells.column(position(cells, name, options)) for name in kinds}
    kinds = {name: kind or _kind(columns[name], options) for name, kind in kinds.items()}
    mark = usual_mark((columns[name] for name in kinds if kinds[name] != "label"), cells.delimiter)
    table = {name: read_numbers(columns[name], mark, options) for name in values}
    used = np.full(len(cells.lines), not values)
    for name in values:
        used |= ~np.isnan(table[name])
    for name, kind in kinds.items():
        if kind == "label":
            table[name] = _labels(columns[name], options)
        elif name not in table:
            table[name] = _convert(columns[name], kind, used, mark, options)
        if name in complete:
            gaps = used & (table[name] == "" if kind == "label" else np.isnan(table[name]))
            if gaps.any():
                raise _gap(cells, columns[name], int(gaps.argmax()), options)
    return {name: table[name] for name in kinds}


def _convert(
    column: Column, kind: str | None, used: Mask, mark: str | None, options: Options
) -> NDArray[Any]:
    """Numbers or times, judged by the rows in use alone."""
    convert = read_times if kind == "time" else read_numbers
    if isinstance(column.cells, np.ndarray) and (kind != "time" or column.cells.dtype.kind == "M"):
        with suppress(DataError):  # most often every row passes, and that saves a copy
            return convert(column, mark, options)
    return convert(column.only(used), mark, options)


def _gap(cells: Cells, column: Column, at: int, options: Options) -> DataError:
    advice = "Fill it in"
    if cells.lines[at] > at + 1 or options.names:  # Parquet has no lines to skip
        advice += f", or give {options.spell('skip_lines', [int(cells.lines[at])])}"
    return DataError(f"{cells.place(at)}: {column.name!r} is missing. {advice}.")


def _kind(column: Column, options: Options) -> str:
    """What most of the first cells hold."""
    if isinstance(column.cells, np.ndarray):
        return "number" if column.cells.dtype.kind == "f" else "time"
    blanks = missing_words(options)
    sample = [cell for cell in column.cells[:1000] if key(cell) not in blanks]
    if 2 * sum(map(is_number, sample)) >= len(sample):
        return "number"
    return (
        "time" if 2 * sum(bool(spelled_date(cell)) for cell in sample) >= len(sample) else "label"
    )


def _labels(column: Column, options: Options) -> NDArray[Any]:
    blanks = missing_words(options, LABEL_SPELLINGS)
    return np.array(["" if key(cell) in blanks else tidy(cell) for cell in column.cells])
