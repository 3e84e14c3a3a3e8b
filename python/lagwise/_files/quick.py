"""Large, regular text files through Arrow's parser.

This is only a short cut. It declines whatever needs judgement, and that is then read row by row.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from .cells import Cells, Lookup, looks_numeric
from .missing import SPELLINGS
from .numbers import mark_shown
from .options import Options
from .rows import SUMMARY_WORDS, Row, labels

LARGE = 500_000  # bytes; a smaller file is read before Arrow is imported


def quick_cells(
    raw: bytes,
    source: str,
    head: Row,
    sample: list[Row],
    wanted: Mapping[str, str | None],
    options: Options,
    delimiter: str,
) -> Cells | None:
    """The wanted columns, or None if Arrow is absent or the file is small or irregular."""
    header = labels(head)
    find = Lookup(header)
    kinds = {j: kind for name, kind in wanted.items() for j in find(name)}
    numeric = [j for j, kind in kinds.items() if kind == "number"]
    if len(raw) < LARGE or not sample or not numeric or not delimiter.isascii():
        return None
    if (
        options.skip_lines
        or options.not_missing
        or any(len(r.cells) != len(header) for r in sample)
    ):
        return None
    shown = {mark_shown(row.cells[j]) for row in sample for j in numeric} - {None}
    mark = options.decimal or (shown.pop() if shown else None if delimiter == ";" else ".")
    if mark is None or not any(map(looks_numeric, sample[0].cells)):
        return None
    if delimiter == " " and (b"  " in raw or b"\t" in raw):  # Arrow would see empty cells
        return None
    start = sample[0].line
    try:
        table = _parse(raw, start, len(header), kinds, delimiter, mark)
    except (ImportError, ValueError):  # Arrow's errors are ValueErrors
        return None
    if table.num_rows != _line_count(raw) - start + 1 or _has_odd_rows(table["0"], head):
        return None
    if not any(table[str(j)][-1].is_valid for j in numeric):  # perhaps a footnote
        return None

    def under(j: int) -> Any:
        if j not in kinds:  # asked for after the header was seen
            return _parse(raw, start, len(header), {j: None}, delimiter, mark)[str(j)].to_pylist()
        column = table[str(j)]
        if kinds[j] == "number":
            return column.to_numpy()
        typed = kinds[j] == "time" and options.date_format is None
        return _times(column, mark) if typed else column.to_pylist()

    return Cells(source, header, under, start + np.arange(table.num_rows), "line", delimiter)


def _parse(
    raw: bytes, start: int, width: int, kinds: Mapping[int, str | None], delimiter: str, mark: str
) -> Any:
    import pyarrow as pa
    from pyarrow import csv

    types = {"0": pa.string()}
    types |= {str(j): pa.float64() if k == "number" else pa.string() for j, k in kinds.items()}
    names = [str(j) for j in range(width)]
    return csv.read_csv(
        pa.BufferReader(raw),
        csv.ReadOptions(skip_rows=start - 1, column_names=names, use_threads=False),
        csv.ParseOptions(delimiter=delimiter, newlines_in_values=b'"' in raw),
        csv.ConvertOptions(
            column_types=types,
            include_columns=list(types),
            null_values=[*SPELLINGS, *map(str.upper, SPELLINGS)],
            decimal_point=mark,
        ),
    )


def _line_count(raw: bytes) -> int:
    """The lines up to the last that is not empty."""
    tail = raw[-100:]
    text = np.frombuffer(raw, np.uint8, len(raw) - len(tail) + len(tail.rstrip(b"\r\n")))
    parts = np.array_split(text, len(text) // 2**18 + 1)  # several times quicker than bytes.count
    return 1 + sum(int(np.count_nonzero(part == ord("\n"))) for part in parts)


def _has_odd_rows(first: Any, head: Row) -> bool:
    """Whether the first column hints at a blank row, a comment, a total or a repeated header."""
    import pyarrow as pa
    from pyarrow import compute

    if first.type != pa.string():
        return first.null_count > 0
    words = compute.ascii_lower(compute.utf8_trim_whitespace(first))
    odd = pa.array(["", labels(head)[0].lower(), *SUMMARY_WORDS])
    found = compute.or_(compute.is_in(words, odd), compute.starts_with(words, "#"))
    return bool(compute.any(found).as_py())


def _times(column: Any, mark: str) -> Any:
    """Numbers or ISO dates as an array; anything else as text."""
    import pyarrow as pa

    types = [pa.float64()] * (mark == ".") + [pa.timestamp("us"), pa.timestamp("us", "UTC")]
    for kind in types:
        with suppress(ValueError):
            column[:1].cast(kind)  # a cast is slow to fail on many cells
            return column.cast(kind).to_numpy()
    return column.to_pylist()
