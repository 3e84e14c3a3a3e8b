"""A table's cells as the file has them, and where each one is."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.types import Integers, Mask

Kinds = Mapping[str, str | None]  # column -> its kind, or None to go by its cells
# A place may be in degrees, and a covariate may be words. The other kinds are "time" and "label".
NUMERIC_KINDS = ("number", "place", "covariate")

# Not NFKC, which would turn 10² into 102.
_PLAIN_FORMS = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # full-width ASCII
    **dict.fromkeys([0x2010, 0x2011, 0x2012, 0x2013, 0x2014, 0x2212], "-"),
    **dict.fromkeys([0xA0, 0x2009, 0x202F, 0x3000], " "),
    **dict.fromkeys([0x00, 0x1A, 0x200B, 0x200E, 0x200F, 0xFEFF]),  # invisible
    0x2019: "'",
}
_TRAILING_UNIT = re.compile(r" ?[(\[][^(\[]*[)\]]$")
_NUMERIC = re.compile(r"[-+<>~(.,= ]*\d")


def tidy(cell: object) -> str:
    """A cell as text, without stray spaces or typographic variants."""
    if isinstance(cell, str):
        if cell.isascii():
            return cell.strip(" \t\r\n\0\x1a")
        return unicodedata.normalize("NFC", cell).translate(_PLAIN_FORMS).strip()
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    return "" if cell is None else str(cell)


def number_or_text(value: object) -> Any:
    """A cell of a file with types: a number as it is, and anything else as text."""
    return value if type(value) in (int, float, str) else tidy(value)


def key(name: object) -> str:
    """What is left of a name when case and spacing are set aside."""
    return " ".join(tidy(name).casefold().split())


def looks_numeric(cell: object) -> bool:
    """Whether a cell starts like a number or a date, as names and units seldom do."""
    return bool(_NUMERIC.match(tidy(cell)))


class Lookup:
    """Finds a name among labels: as spelled, else in any case, else with a unit after it."""

    def __init__(self, labels: Iterable[object]) -> None:
        self._positions: dict[tuple[int, str], list[int]] = {}
        for j, label in enumerate(labels):
            for form in enumerate((tidy(label), key(label), _TRAILING_UNIT.sub("", key(label)))):
                self._positions.setdefault(form, []).append(j)

    def __call__(self, name: object) -> list[int]:
        forms = enumerate((tidy(name), key(name), key(name)))
        return next(filter(None, map(self._positions.get, forms)), [])


@dataclass(frozen=True)
class Column:
    """A list of cells as they were typed, or an array where the file's types can be trusted."""

    name: str
    cells: Any
    place: Callable[[int], str]
    doubts: list[str] = field(default_factory=list)  # for warnings, once the whole file is read
    from_1904: bool = False  # where a workbook's serial dates start

    def refuse(self, position: int, complaint: str) -> DataError:
        """An error that names a cell and quotes it."""
        text = tidy(self.cells[position])[:60]
        return DataError(f"{self.place(position)}, column {self.name!r}: {text!r} {complaint}")

    def only(self, rows: Mask) -> Self:
        """The column with its other rows made blank."""
        if rows.all():
            return self
        if isinstance(self.cells, np.ndarray):
            blank = np.array("NaT" if self.cells.dtype.kind in "Mm" else "nan", self.cells.dtype)
            return replace(self, cells=np.where(rows, self.cells, blank))
        cells = zip(self.cells, rows.tolist(), strict=True)
        return replace(self, cells=[cell if kept else "" for cell, kept in cells])


@dataclass(frozen=True)
class Cells:
    """A header, and the cells under each of its names."""

    source: str
    header: list[str]
    under: Callable[[int], Any]
    lines: Integers  # of the file, or rows of the sheet, counted from 1
    line_word: str = "line"
    delimiter: str | None = None
    from_1904: bool = False
    doubts: list[str] = field(default_factory=list)

    @cached_property
    def find(self) -> Lookup:
        return Lookup(self.header)

    def place(self, position: int) -> str:
        return f"{self.source}, {self.line_word} {self.lines[position]}"

    def chosen(self, rows: Integers) -> Self:
        def under(j: int) -> Any:
            cells = self.under(j)
            return cells[rows] if isinstance(cells, np.ndarray) else [cells[i] for i in rows]

        return replace(self, under=under, lines=self.lines[rows])

    def column(self, j: int) -> Column:
        return Column(self.header[j], self.under(j), self.place, self.doubts, self.from_1904)
