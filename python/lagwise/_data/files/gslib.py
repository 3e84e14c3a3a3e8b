"""The GSLIB or Geo-EAS layout of a text file."""

import re

from .cells import key, looks_numeric
from .missing import SPELLINGS
from .rows import Row


def header(lines: list[str]) -> Row | None:
    """The names in a file of a title, a count, that many names, and then rows of numbers."""
    count = re.match(r"\s*(\d{1,4})(\s|,*$)", lines[1]) if len(lines) > 2 else None
    if count is None or not 0 < (n := int(count[1])) <= len(lines) - 2:
        return None
    names = [line.strip().rstrip(",") for line in lines[2 : 2 + n]]
    first = next(filter(None, map(free_format, lines[2 + n :])), [])
    if any(key(name) in SPELLINGS or all(map(looks_numeric, name.split())) for name in names):
        return None
    if len(first) != n or not any(map(looks_numeric, first)):
        return None
    return Row(2 + n, [re.sub(r"(?:\t|  )\s*(.+)", r" (\1)", name) for name in names])


def free_format(line: str) -> list[str]:
    """Fortran's free format: spaces or commas between the numbers."""
    return re.split(r"\s*,\s*|\s+", line.strip()) if line.strip() else []
