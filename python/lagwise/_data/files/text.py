"""Text files: finding the delimiter, and the cells between."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import TextIO

from lagwise._base.errors import DataError
from . import gslib
from .cells import Cells, Kinds, looks_numeric
from .encoding import to_utf8
from .options import Options
from .quick import Content, quick_cells, stream
from .rows import HEAD, Row, find_header, labels, not_blank, split, tabulate

DELIMITERS = "\t;,| "  # a space stands for any run of spaces and tabs
CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")


def is_plain_text(start: bytes) -> bool:
    return start.isascii() and not CONTROL_BYTES.search(start)


def text_cells(content: Content, source: str, wanted: Kinds, options: Options) -> Cells:
    names = list(wanted)
    if isinstance(content, bytes):
        content = to_utf8(content, source, names, options)
        if len(CONTROL_BYTES.findall(content[:4096])) > 4 + len(content[:4096]) / 40:
            raise DataError(f"{source} is not a text, xlsx or Parquet file. Save the table as CSV.")
    with _lines(content) as lines:
        first_lines = list(islice(lines, 2000))
    rows: Iterator[Row]
    if head := gslib.header(first_lines):
        delimiter = " "
        rows = gslib.records(_lines(_whole(content, source, options)), head)
    else:
        delimiter = options.delimiter or _delimiter(first_lines[:HEAD], names, source, options)
        sample = not_blank(islice(_rows(iter(first_lines), delimiter, source), HEAD), options)
        if not sample:
            raise DataError(f"{source} is empty")
        head, sample = split(sample, names, options)
        if quick := quick_cells(content, source, head, sample, wanted, options, delimiter):
            return quick
        rows = _rows(_lines(_whole(content, source, options)), delimiter, source)
    body = not_blank((row for row in rows if row.line > head.line), options)
    return tabulate(source, head, body, options, delimiter)


def _whole(content: Content, source: str, options: Options) -> bytes:
    if isinstance(content, bytes):
        return content
    return to_utf8(content.read_bytes(), source, (), options)


def _lines(content: Content) -> TextIO:
    """Any line end becomes a line feed. Only a first look at a file on disk can meet bad bytes."""
    return io.TextIOWrapper(stream(content), encoding="utf-8", errors="replace")


def _rows(lines: Iterator[str], delimiter: str, source: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = (re.sub(r"^# +", "#", line.replace("\t", " ").strip()) + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(_swallows(c, delimiter, len(cells)) for c in cells):
                raise csv.Error
            yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise DataError(
            f"{source}, line {line}: a cell runs on over what seem to be other rows. "
            'Look for a quote (") that is not closed.'
        ) from None


def _swallows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a quoted cell with line breaks has a row's worth of delimiters, and numbers."""
    pieces = cell.replace("\n", delimiter).split(delimiter)
    return "\n" in cell and len(pieces) > width and any(map(looks_numeric, pieces))


def _delimiter(lines: list[str], names: Sequence[str], source: str, options: Options) -> str:
    """The delimiter that a "sep=" line declares, or that best reveals a header over even rows."""
    if lines and (declared := re.fullmatch(r'"?sep=([^"\n])"?\n?', lines[0], re.IGNORECASE)):
        return declared[1]

    def merit(delimiter: str) -> tuple[int, float]:
        rows: list[Row] = []
        with suppress(DataError):  # the rows before a stray quote will do
            rows.extend(_rows(iter(lines), delimiter, source))
        if not (rows := not_blank(rows, options)):
            return -1, 0
        at, found = (0, 0) if options.names else find_header(rows, names)
        width = len(options.names or labels(rows[at]))
        even = sum(len(row.cells) == width for row in rows[at:])
        return found, even / len(rows) if width > 1 else 0

    text = "".join(lines)
    return max((mark for mark in DELIMITERS if mark in text), key=merit, default="\t")
