"""Summaries that read well both in a terminal and in a notebook."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from numbers import Integral, Real
from typing import Self

import numpy as np

from lagwise._base.errors import require
from lagwise._base.types import DataFrame


def show(cell: object) -> str:
    """One cell as text: counts in full, other numbers to six digits, None as a blank."""
    if cell is None:
        return ""
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if isinstance(cell, Integral):
        return f"{int(cell):,}"
    return f"{float(cell):.6g}" if isinstance(cell, Real) else str(cell)


@dataclass(frozen=True)
class Table:
    """Rows of cells under a header. Columns of numbers are aligned to the right."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""

    def text(self) -> str:
        columns = []
        for name, *cells in zip(self.header, *self.rows, strict=True):
            shown = [name, *map(show, cells)]
            align = str.rjust if any(isinstance(cell, Real) for cell in cells) else str.ljust
            width = max(map(len, shown))
            columns.append([align(text, width) for text in shown])
        lines = ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]
        return "\n".join([self.caption, *lines] if self.caption else lines)

    def html(self) -> str:
        def line(tag: str, cells: Sequence[object]) -> str:
            return f"<tr>{''.join(f'<{tag}>{escape(show(c))}</{tag}>' for c in cells)}</tr>"

        caption = f"<caption>{escape(self.caption)}</caption>" if self.caption else ""
        body = "".join(line("td", row) for row in self.rows)
        return f"<table>{caption}{line('th', self.header)}{body}</table>"

    def to_frame(self, index: str | None = None) -> DataFrame:
        frame = require("pandas", "to_frame()").DataFrame(self.rows, columns=self.header)
        return frame if index is None else frame.set_index(index)


class Summary(str):
    """Plain text that a notebook shows as tables. Users' own text is escaped there."""

    _html: str

    @classmethod
    def of(
        cls,
        title: str,
        facts: Sequence[tuple[str, object]] = (),
        tables: Sequence[Table] = (),
        notes: Sequence[str] = (),
        words: Sequence[str] = (),
    ) -> Self:
        """A title, labelled facts, paragraphs of `words`, tables and notes, in that order."""
        width = max((len(label) for label, _ in facts), default=0)
        head = [title, *(f"  {label.ljust(width)}  {show(value)}" for label, value in facts)]
        foot = [textwrap.fill(f"Note: {note}", 96, subsequent_indent=" " * 6) for note in notes]
        body = [text if "\n" in text else textwrap.fill(text, 96) for text in words]
        parts = ["\n".join(head), *body, *(table.text() for table in tables), "\n".join(foot)]
        summary = cls("\n\n".join(part for part in parts if part))
        lines = [f"<b>{escape(title)}</b>", *(escape(f"{k}: {show(v)}") for k, v in facts)]
        summary._html = (
            f"<p>{'<br>'.join(lines)}</p>"
            + "".join(f"<p>{escape(text)}</p>" for text in words)
            + "".join(table.html() for table in tables)
            + "".join(f"<p><i>Note:</i> {escape(note)}</p>" for note in notes)
        )
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html
