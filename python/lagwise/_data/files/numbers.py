"""Numbers as people write them: with a decimal point or comma, and perhaps groups of thousands.

"1,234" and "1.234" can each be read in two ways. Such a cell is read only when something settles
it: the caller, or another cell that can be read in just one way.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.types import Floats
from lagwise._data.degrees import angle
from .cells import Column, key, looks_numeric, tidy
from .missing import missing_words, without_codes
from .options import Options

OTHER = {".": ",", ",": "."}
NUMBER = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)(\d*|[1-9]\d?\d?([{group} '])\d{{3}}(\2\d{{3}})*)"
        rf"([{mark}]\d*)?([eE][-+]?\d+|[dD][-+]\d+)?|[-+]?(?i:inf|infinity)",
        re.ASCII,
    )
    for mark, group in OTHER.items()
}
PLAIN_FORM = {
    mark: str.maketrans(f"{mark}dD", ".ee", f"{group} '") for mark, group in OTHER.items()
}
TWO_WAYS = re.compile(r"[-+]?[1-9]\d?\d?([.,])\d{3}")
TRUTH = {"true": 1.0, "false": 0.0}


def is_number(cell: object) -> bool:
    return any(pattern.fullmatch(tidy(cell)) for pattern in NUMBER.values())


def mark_shown(cell: object) -> str | None:
    """The decimal mark that a cell of text proves, if it can be read in only one way."""
    if not isinstance(cell, str) or cell.isdigit():
        return None
    marks = [mark for mark, pattern in NUMBER.items() if pattern.fullmatch(tidy(cell))]
    return marks[0] if len(marks) == 1 else None


def column_mark(column: Column) -> str | None:
    if isinstance(column.cells, np.ndarray):
        return None
    return next(filter(None, map(mark_shown, column.cells)), None)


def usual_mark(columns: Iterable[Column], delimiter: str | None) -> str | None:
    """The decimal mark to expect in a column that proves none itself; None if there are both."""
    marks = {column_mark(column) for column in columns} - {None}
    if not marks:
        return "," if delimiter == ";" else "."
    return marks.pop() if len(marks) == 1 else None


def read_numbers(column: Column, usual: str | None, options: Options) -> Floats:
    """A column as finite floats, with NaN for its missing values."""
    if not isinstance(column.cells, np.ndarray):
        return without_codes(_parse(column, usual, options), column, options)
    if column.cells.dtype.kind != "f":
        raise column.refuse(0, "is a time, where a number is needed")
    return without_codes(column.cells, column, options)


def read_places(column: Column, usual: str | None, options: Options) -> Floats:
    """The same for coordinates, which may also be in degrees, minutes and seconds."""
    with suppress(DataError):
        return read_numbers(column, usual, options)
    if isinstance(column.cells, np.ndarray):
        return read_numbers(column, usual, options)
    cells, blanks = list(column.cells), missing_words(options)
    for at, cell in enumerate(cells):
        if not is_number(cell) and key(cell) not in blanks:
            try:
                cells[at] = angle(tidy(cell))
            except ValueError:
                cure = "Write lengths as plain numbers, and degrees as -8.25 or 8°15'00\"W"
                raise column.refuse(at, f"is not a number. {cure}.") from None
    return read_numbers(replace(column, cells=cells), usual, options)


def _parse(column: Column, usual: str | None, options: Options) -> Floats:
    proved = options.decimal or column_mark(column)
    mark = proved or usual or "."
    decimals = {mark} if proved or usual else set()  # what may stand before three digits
    if options.decimal or (proved and _shows_groups(column, mark)):
        decimals = {".", ","}
    blanks, pattern, form = missing_words(options), NUMBER[mark], PLAIN_FORM[mark]
    truths = all(key(cell) in TRUTH or key(cell) in blanks for cell in column.cells)
    numbers = []
    for at, cell in enumerate(column.cells):
        if not isinstance(cell, str):
            numbers.append(cell)
        elif " ".join((text := tidy(cell)).casefold().split()) in blanks:
            numbers.append(np.nan)
        elif truths:
            numbers.append(TRUTH[text.casefold()])
        elif not pattern.fullmatch(text):
            raise _unreadable(column, at, mark, options)
        elif (doubt := TWO_WAYS.fullmatch(text)) and doubt[1] not in decimals:
            raise column.refuse(
                at,
                f"may mean {text.replace(',', '.')} or {text.replace(doubt[1], '')}. "
                f"Name the decimal mark: {options.either('decimal', '.', ',')}.",
            )
        else:
            numbers.append(float(text.translate(form)))
    return np.array(numbers, dtype=float)


def _shows_groups(column: Column, mark: str) -> bool:
    """Whether some cell certainly uses the other mark between thousands."""
    cells = (cell for cell in column.cells if isinstance(cell, str) and OTHER[mark] in cell)
    return any(mark_shown(cell) == mark for cell in cells)


def _unreadable(column: Column, at: int, mark: str, options: Options) -> DataError:
    text = tidy(column.cells[at])
    leave_out = f"give {options.spell('missing', text)} to leave out such cells"
    if mark_shown(text) == OTHER[mark]:
        complaint = f"does not have the decimal mark {mark!r}. Use one mark in the whole column"
    elif text.startswith(("<", ">", "\u2264", "\u2265")):
        keep = options.spell("censored", True)
        complaint = f"is a limit, not a measurement. For a value, {keep} keeps it; or {leave_out}"
    elif text.startswith("="):
        complaint = "is a formula with no stored result. Open the file in a spreadsheet and save it"
    elif not any(map(looks_numeric, column.cells)):
        complaint = "is not a number, nor is any other cell. Words serve only as a covariate"
    else:
        complaint = f"is not a number. Correct it, or {leave_out}"
    return column.refuse(at, f"{complaint}.")
