"""The GSLIB or Geo-EAS layout of a text file."""

import re
from collections.abc import Iterable, Iterator

from .cells import key, looks_numeric
from .missing import SPELLINGS
from .numbers import is_number
from .rows import Row


def header(lines: list[str]) -> Row | None:
    """The names in a file of a title, a count, that many names, and then rows of numbers."""
    count = re.match(r"\s*(\d{1,4})(\s|,*$)", lines[1]) if len(lines) > 2 else None
    if count is None or not 0 < (n := int(count[1])) <= len(lines) - 2:
        return None
    names = [line.strip().rstrip(",") for line in lines[2 : 2 + n]]
    first = next(filter(None, map(free_format, lines[2 + n :])), [])
    if any(not name or _is_record(free_format(name)) for name in names):
        return None
    if all(key(name) in SPELLINGS and name != "Na" for name in names):  # but sodium is a name
        return None
    wrapped = len(first) < n and _is_record(first)
    if not (len(first) == n or wrapped) or not any(map(looks_numeric, first)):
        return None
    if any(all(map(looks_numeric, name.split())) for name in names) and not _is_record(first):
        return None
    return Row(2 + n, [re.sub(r"(?:\t|  )\s*(.+)", r" (\1)", name) for name in names])


def records(lines: Iterable[str], head: Row) -> Iterator[Row]:
    """The rows below the header. If the first runs on over several lines, then any may."""
    rows = (Row(*numbered) for numbered in enumerate(map(free_format, lines), 1))
    wrapped, start, cells = None, 0, list[str]()
    for row in (row for row in rows if row.line > head.line and row.cells):
        wrapped = len(row.cells) < len(head.cells) if wrapped is None else wrapped
        start = start if cells else row.line
        cells += filter(None, row.cells) if wrapped else row.cells
        if not wrapped or len(cells) >= len(head.cells):
            yield Row(start, cells)
            cells = []
    if cells:
        yield Row(start, cells)


def _is_record(cells: list[str]) -> bool:
    return any(map(is_number, cells)) and all(is_number(x) or key(x) in SPELLINGS for x in cells)


def free_format(line: str) -> list[str]:
    """Fortran's free format: spaces or commas between the numbers."""
    return re.split(r"\s*,\s*|\s+", line.strip()) if line.strip() else []
