"""From a file to its cells. The format is told from the content, not from the file's name."""

import gzip
import os
import zlib
from pathlib import Path

from lagwise._base.errors import DataError
from lagwise._base.types import FilePath
from lagwise._data.frames import offer
from . import quick
from .cells import Cells, Kinds, looks_numeric
from .options import Options
from .parquet import parquet_cells
from .text import is_plain_text, text_cells
from .vectors import is_spatial, open_points
from .workbook import workbook_cells


def open_cells(path: FilePath | Cells, wanted: Kinds, options: Options) -> Cells:
    """The cells of a table that has the wanted columns, and some rows."""
    cells = any_cells(path, wanted, options)
    for name in wanted:
        position(cells, name, options)
    if len(cells.lines) == 0:
        raise DataError(f"{cells.source} has a header but no rows of data")
    return cells


def any_cells(path: FilePath | Cells, wanted: Kinds, options: Options) -> Cells:
    if isinstance(path, Cells):
        return path
    if is_spatial(path):
        return open_points(path, options, stated=True).cells
    raw, source = _content(path, options), Path(path).name
    if isinstance(raw, bytes):
        if raw.startswith(b"PK\x03\x04"):
            return workbook_cells(raw, source, list(wanted), options)
        if raw.startswith(b"PAR1\x15"):
            return parquet_cells(raw, source)
        if raw.startswith(b"\xd0\xcf\x11\xe0"):
            raise DataError(f"{source} is an old or encrypted workbook. Save it as xlsx or CSV.")
    return text_cells(raw, source, wanted, options)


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
