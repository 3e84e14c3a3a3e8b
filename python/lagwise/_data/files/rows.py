"""Telling a table's header and data from the titles, units, notes and totals around them."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lagwise._base.errors import DataError
from .cells import Cells, Lookup, key, looks_numeric, tidy
from .missing import SPELLINGS
from .options import Options

HEAD = 200  # a header must be among this many rows
SUMMARY_WORDS = frozenset(
    word + end
    for word in (
        *("total", "totals", "subtotal", "grand total", "sum", "count", "mean", "average", "avg"),
        *("median", "min", "max", "minimum", "maximum", "std", "stdev", "std dev"),
        *("summe", "gesamt", "mittelwert", "moyenne", "totale", "totaal", "promedio", "suma"),
    )
    for end in ("", ":")
)


LABORATORY = re.compile(
    r"(?:(?P<words>units?|methods?|analytes?)|lo[dqr]|[mi]?dl|[lu]dl|(?:lower |upper )?"
    r"(?:detection|reporting|quanti\w+) limits?|limits? of \w+):?"
)


class Row(NamedTuple):
    line: int
    cells: Sequence[Any]


def labels(row: Row) -> list[str]:
    """A row as a header, which may have been written as a comment."""
    first, *others = [tidy(cell) for cell in row.cells]
    return [first.removeprefix("#").strip() or first, *others]


def find_header(rows: Sequence[Row], names: Sequence[str]) -> tuple[int, int]:
    """The position of the header among rows that are not blank, and how many names it has.

    It is the first row with most of the names, or else the first that is about as wide as any.
    """
    best, most = 0, 0
    for at, row in enumerate(rows[:HEAD]):
        found = sum(map(bool, map(Lookup(labels(row)), names[:8])))
        if found > most:
            best, most = at, found
        if most == len(names[:8]):
            break
    if most:
        return best, most
    widths = [_filled(row) for row in rows[:HEAD]]
    enough = min(max(widths), max(2, max(widths) - 1))  # an index column may have no name
    at = next(at for at, width in enumerate(widths) if width >= enough)
    if at + 1 < len(widths) and widths[at + 1] > widths[at] and _all_words(rows[at + 1]):
        at += 1
    return at, 0


def not_blank(rows: Any, options: Options) -> list[Row]:
    """The rows that hold anything, and that the caller has not set aside."""
    skipped = set(options.skip_lines)
    return [row for row in rows if row.line not in skipped and any(map(tidy, row.cells))]


def split(rows: list[Row], names: Sequence[str], options: Options) -> tuple[Row, list[Row]]:
    """The header and the rows below it."""
    if options.names:
        return Row(0, options.names), rows
    at, _ = find_header(rows, names)
    return rows[at], rows[at + 1 :]


def tabulate(
    source: str, head: Row, rows: list[Row], options: Options, delimiter: str | None = None
) -> Cells:
    """The data under a header. A sheet has no `delimiter`, and its rows may end early."""
    header, line_word = labels(head), "row" if delimiter is None else "line"
    rows = _without_notes(head, rows)
    if delimiter not in (None, ",") and _has_row_names(header, rows):
        header = ["", *header]
    usual = Counter(len(row.cells) for row in rows).most_common(1)
    named = max((j + 1 for j, label in enumerate(header) if label), default=0)
    lengths = {len(header), *(length for length, _ in usual if length >= named)}
    comments = not all(_first(row).startswith("#") for row in rows)
    kept = []
    for row in rows:
        place, length = f"{source}, {line_word} {row.line}", len(row.cells)
        if delimiter and length > len(header) and any(map(tidy, row.cells[len(header) :])):
            raise DataError(
                f"{place} has {length} cells, and the header has {len(header)}. A cell that holds "
                f"{delimiter!r} needs quotes. Mend the line, or give "
                f"{options.spell('skip_lines', [row.line])}."
            )
        oddity = _oddity(row, comments, delimiter is None or length in lengths)
        if oddity and options.odd_rows is None:
            raise DataError(
                f"{place} {oddity}. Give {options.spell('odd_rows', 'skip')} to leave out such "
                f"rows, or {options.spell('odd_rows', 'keep')} if they are data."
            )
        if not oddity or options.odd_rows == "keep":
            kept.append(row)

    def under(j: int) -> list[Any]:
        return [cells[j] if j < len(cells) else "" for _, cells in kept]

    lines = np.array([row.line for row in kept], dtype=np.int64)
    return Cells(source, header, under, lines, line_word, delimiter)


def _without_notes(head: Row, rows: list[Row]) -> list[Row]:
    """Drop what cannot be data: comments, the header again, units and limits, footnotes."""
    width, start = _filled(head), _first(head)
    rows = [
        row
        for row in rows
        if not (_is_comment(_first(row)) and len(row.cells) < width)
        and not (_first(row) == start and labels(row) == labels(head))
    ]
    while len(rows) > 1 and (_is_preamble(rows[0]) or _holds_units(rows[0], rows[1])):
        if not _is_preamble(rows.pop(0)) and not _is_preamble(rows[0]):
            break
    while rows and width > 1 and _is_note(rows[-1]):
        rows.pop()
    return rows


def _is_preamble(row: Row) -> bool:
    """Whether it is one of the labelled rows that a laboratory puts under the header."""
    if not (label := LABORATORY.fullmatch(key(_first(row)))):
        return False
    return _all_words(row) or (not label["words"] and not all(map(tidy, row.cells)))


def _holds_units(row: Row, below: Row) -> bool:
    """Whether a row has no number, and has words above two or more numbers."""
    pairs = zip(row.cells, below.cells, strict=False)
    words = [key(cell) for cell, number in pairs if looks_numeric(number)]
    return _all_words(row) and sum(word == "-" or word not in SPELLINGS for word in words) >= 2


def _is_note(row: Row) -> bool:
    return _filled(row) == 1 and bool(tidy(row.cells[0])) and _all_words(row)


def _has_row_names(header: list[str], rows: list[Row]) -> bool:
    """Whether each row starts with a name that has no header, as R's write.table leaves it."""
    if not all(len(cells) == len(header) + 1 for _, cells in rows):
        return False
    names = [tidy(cells[0]) for _, cells in rows]
    counted = names == [str(i + 1) for i in range(len(rows))]
    return counted and any(tidy(cells[-1]) for _, cells in rows) and len(rows) > 1


def _oddity(row: Row, comments: bool, usual_length: bool) -> str | None:
    first = _first(row)
    if first.casefold() in SUMMARY_WORDS:
        return f"starts with {first!r}, so it seems to sum up other rows"
    if comments and _is_comment(first):
        return "starts with '#', so it seems to be commented out"
    if not usual_length:
        return f"has {len(row.cells)} cells, unlike the header, so they may be out of place"
    return None


def _is_comment(first: str) -> bool:
    return first.startswith("#") and not (first.upper() == "#N/A" or first.endswith(("!", "?")))


def _first(row: Row) -> str:
    return tidy(row.cells[0]) or next(filter(None, map(tidy, row.cells)), "")


def _filled(row: Row) -> int:
    return sum(bool(tidy(cell)) for cell in row.cells)


def _all_words(row: Row) -> bool:
    return not any(map(looks_numeric, row.cells))
