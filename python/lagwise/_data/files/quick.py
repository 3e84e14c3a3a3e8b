"""Large, regular text files through Arrow's parser.

This is only a short cut. It declines whatever needs judgement, and that is then read row by row.
"""

import io
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from lagwise._base.threads import get_threads
from .cells import NUMERIC_KINDS, Cells, Kinds, Lookup, key, looks_numeric
from .missing import SPELLINGS
from .numbers import mark_shown
from .options import Options
from .rows import SUMMARY_WORDS, Row, labels

Content = bytes | Path  # a large file that starts as plain text is left on the disk
LARGE = 500_000  # bytes; a smaller file is read before Arrow is imported


def stream(content: Content) -> BinaryIO:
    return io.BytesIO(content) if isinstance(content, bytes) else content.open("rb")


def quick_cells(
    content: Content,
    source: str,
    head: Row,
    sample: list[Row],
    wanted: Kinds,
    options: Options,
    delimiter: str,
) -> Cells | None:
    """The wanted columns, or None if Arrow is absent or the file is small or irregular."""
    header = labels(head)
    find = Lookup(header)
    kinds = {j: kind for name, kind in wanted.items() for j in find(name)}
    numeric = [j for j, kind in kinds.items() if kind in NUMERIC_KINDS]
    numeric = [j for j in numeric if kinds[j] != "covariate" or _has_numbers(sample, j)]
    if (isinstance(content, bytes) and len(content) < LARGE) or not sample or not numeric:
        return None
    if options.skip_lines or options.not_missing or not any(map(looks_numeric, sample[0].cells)):
        return None
    if any(len(row.cells) != len(header) for row in sample) or not delimiter.isascii():
        return None
    shown = (mark_shown(row.cells[j]) for row in sample for j in numeric)
    mark = options.decimal or next(filter(None, shown), None if delimiter == ";" else ".")
    n_lines, quoted, padded = _survey(content, delimiter)
    if mark is None or padded:
        return None
    start = sample[0].line

    def parse(types: Mapping[int, Any]) -> Any:
        return _parse(content, start, len(header), types, delimiter, mark, quoted)

    try:
        types = dict.fromkeys([0, *kinds], "string") | dict.fromkeys(numeric, "float64")
        for j in (j for j in kinds if kinds[j] == "time" and options.date_format is None):
            types[j] = _time_type([row.cells[j] for row in sample], mark)
        table = parse(types)
    except (ImportError, ValueError):  # Arrow's errors are ValueErrors
        return None
    if table.num_rows != n_lines - start + 1 or _has_odd_rows(table["0"], header[0]):
        return None
    if not any(table[str(j)][-1].is_valid for j in numeric):  # perhaps a footnote
        return None

    def under(j: int) -> Any:
        column = (table if j in types else parse({j: "string"}))[str(j)]
        return column.to_pylist() if column.type == "string" else column.to_numpy()

    return Cells(source, header, under, np.arange(start, n_lines + 1), "line", delimiter)


def _has_numbers(sample: list[Row], j: int) -> bool:
    return any(looks_numeric(row.cells[j]) for row in sample if j < len(row.cells))


def _survey(content: Content, delimiter: str) -> tuple[int, bool, bool]:
    """The last line that is not empty, whether there are quotes, and whether blanks pad cells."""
    breaks, last, quoted, padded = 0, 0, False, False
    with stream(content) as file:
        while block := file.read(2**17):
            if delimiter == " ":
                block += file.readline()  # so that no run of blanks is cut in two
                padded = padded or b"  " in block or b"\t" in block
            count = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
            if text := len(block.rstrip(b"\r\n")):
                last = breaks + count - block.count(b"\n", text) + 1
            breaks += count
            quoted = quoted or b'"' in block
    return last, quoted, padded


def _time_type(sample: list[str], mark: str) -> Any:
    """Numbers or ISO dates, if that is what the first cells hold, and otherwise text."""
    import pyarrow as pa

    cells = pa.array([cell for cell in sample if key(cell) not in SPELLINGS], pa.string())
    for kind in [pa.float64()] * (mark == ".") + [pa.timestamp("us"), pa.timestamp("us", "UTC")]:
        with suppress(ValueError):
            return cells.cast(kind).type
    return "string"


def _parse(
    content: Content,
    start: int,
    width: int,
    types: Mapping[int, Any],
    delimiter: str,
    mark: str,
    quoted: bool,
) -> Any:
    import pyarrow as pa
    from pyarrow import csv

    names = [str(j) for j in range(width)]
    return csv.read_csv(
        pa.BufferReader(content) if isinstance(content, bytes) else pa.OSFile(str(content)),
        csv.ReadOptions(skip_rows=start - 1, column_names=names, use_threads=get_threads() > 1),
        csv.ParseOptions(delimiter=delimiter, newlines_in_values=quoted),
        csv.ConvertOptions(
            column_types={names[j]: kind for j, kind in types.items()},
            include_columns=[names[j] for j in types],
            null_values=[*SPELLINGS, *map(str.upper, SPELLINGS)],
            decimal_point=mark,
        ),
    )


def _has_odd_rows(first: Any, name: str) -> bool:
    """Whether the first column hints at a blank row, a comment, a total or a repeated header."""
    import pyarrow as pa
    from pyarrow import compute

    if first.type != pa.string():
        return first.null_count > 0
    words = compute.ascii_lower(compute.utf8_trim_whitespace(first))
    odd = pa.array(["", name.lower(), *SUMMARY_WORDS])
    found = compute.or_(compute.is_in(words, odd), compute.starts_with(words, "#"))
    return bool(compute.any(found).as_py())
