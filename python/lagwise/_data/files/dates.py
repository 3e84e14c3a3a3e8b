"""A column of times: numbers, or dates in their usual spellings."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lagwise._base.types import Floats
from .cells import Column, key, tidy
from .missing import missing_words
from .numbers import is_number, read_numbers
from .options import Options

MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
MONTHS = {
    spelling: number
    for number, name in enumerate(MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_DAY, _YEAR, _NAME = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<year>\d{4})", r"(?P<month>[a-z]{3,9})"
_GAP = r"(?:[-/.,] ?| )"
_CLOCK = (
    r"(?:(?:t|,? )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|gmt)?(?P<offset>[-+]\d\d(?::?\d\d)?)?)?"
)
SPELLINGS = [
    re.compile(rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{date}{_CLOCK}", re.ASCII)
    for date in (
        rf"{_YEAR}{_GAP}(?P<month>\d\d?|[a-z]{{3,9}}){_GAP}{_DAY}",
        rf"(?P<first>\d\d?){_GAP}(?P<other>\d\d?){_GAP}{_YEAR}",
        rf"{_DAY}{_GAP}?{_NAME}{_GAP}?{_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}{_GAP}{_YEAR}",
        rf"{_NAME}{_GAP}{_YEAR}",
        rf"{_YEAR}[-/](?P<month>\d\d)",
    )
]
PACKED = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
EXCEL_EPOCH = np.datetime64("1899-12-30", "us")


def spelled_date(text: str) -> re.Match[str] | None:
    return next(filter(None, (spelling.fullmatch(key(text)) for spelling in SPELLINGS)), None)


def read_times(column: Column, usual_mark: str | None, options: Options) -> NDArray[Any]:
    """Floats if the column holds numbers, and otherwise datetime64 in UTC."""
    typed = isinstance(column.cells, np.ndarray)
    if typed and column.cells.dtype.kind in "Mm":
        return column.cells
    blanks = missing_words(options)
    first = next((cell for cell in column.cells if key(cell) not in blanks), 0)
    if options.date_format not in (None, "number", "excel") or not is_number(first):
        return _dates(replace(column, cells=[tidy(cell) for cell in column.cells]), options)
    numbers = read_numbers(column, usual_mark, options)
    if options.date_format == "excel":
        serials = numbers + 1462 * column.from_1904  # the days from one origin to the other
        if (beyond := (serials < 61) | (serials > 2_958_465)).any():
            raise column.refuse(int(beyond.argmax()), "is not a spreadsheet's date after 1900")
        return EXCEL_EPOCH + np.round(serials * 86_400_000).astype("timedelta64[ms]")
    if options.date_format is None and (form := _disguised(numbers, column.name)):
        choices = options.either("date_format", form, "number")
        raise column.refuse(
            int(np.isfinite(numbers).argmax()),
            f"may be a date or a plain number. Give {choices}.",
        )
    return numbers


def _disguised(numbers: Floats, name: str) -> str | None:
    """The format in which all these numbers would be dates, such as 20200331."""
    numbers = numbers[np.isfinite(numbers)]
    if len(numbers) == 0:
        return None
    low, high = numbers.min(), numbers.max()
    if low > 10_000 and high < 80_000 and re.search(r"dat[eu]|fecha", key(name)):
        return "excel"
    for digits, form in PACKED.items():
        year = 10.0 ** (digits - 4)
        if 1800 * year <= low and high < 2200 * year and np.all(numbers % 1 == 0):
            month = numbers % year // (year / 100)
            return form if np.all((month >= 1) & (month <= 12)) else None
    return None


def _dates(column: Column, options: Options) -> NDArray[Any]:
    """Each distinct text is parsed once."""
    distinct: dict[str, int] = {}
    codes = [distinct.setdefault(text, len(distinct)) for text in column.cells]
    blanks = missing_words(options)
    texts = [text for text in distinct if key(text) not in blanks]
    form = options.date_format if options.date_format not in ("number", "excel") else None
    dayfirst = bool(form) or _day_comes_first(texts, column, options)
    dates = np.full(len(distinct), "NaT", "datetime64[us]")
    for text in texts:
        try:
            moment = _formatted(text, form) if form else _moment(text, dayfirst)
            moment = moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
        except (ValueError, KeyError, OverflowError, re.error):
            raise column.refuse(column.cells.index(text), _complaint(text, form, options)) from None
        dates[distinct[text]] = moment
    late, early = dates > np.datetime64("2060"), dates < np.datetime64("1980")
    if form and "%y" in form and late.any() and early.any():
        at = codes.index(int(late.argmax()))
        raise column.refuse(at, "is in a doubtful century. Write the years with four digits.")
    return dates[codes]


def _formatted(text: str, form: str) -> datetime:
    """A date in the caller's format. One that a workbook stores as a date needs none."""
    try:
        return datetime.strptime(text, form)
    except ValueError:
        return datetime.strptime(text, "%Y-%m-%d %H:%M:%S")


def _complaint(text: str, form: str | None, options: Options) -> str:
    if form:
        return f"is not a date of the form {form!r}."
    if is_number(text):
        return "is a number among dates. Use one kind of time throughout."
    if spelled_date(text):
        return "is not on the calendar, or has its day and month in another order than the rest."
    if not any(map(str.isdigit, text)):
        return "is not a date. Correct it, or remove the row or column if it is no measurement."
    example = options.spell("date_format", "%d/%m/%y")
    return f"is not a date with a four-digit year. Correct it, or give its form, as in {example}."


def _day_comes_first(texts: list[str], column: Column, options: Options) -> bool:
    """The order of day and month: as the caller says, or as a day after the 12th shows."""
    if options.dayfirst is not None:
        return options.dayfirst
    doubtful = None
    for text in texts:
        if (
            not text[:4].isdigit()
            and (parts := spelled_date(text))
            and "first" in parts.groupdict()
        ):
            first, other = int(parts["first"]), int(parts["other"])
            if max(first, other) > 12:
                return first > 12
            doubtful = doubtful or (text if first != other else None)
    if doubtful:
        raise column.refuse(
            column.cells.index(doubtful),
            f"may have the day or the month first. Give {options.either('dayfirst', True, False)}.",
        )
    return True


def _moment(text: str, dayfirst: bool) -> datetime:
    if re.match(r"\d{4}-\d\d-\d\d([T ]\d\d(:|$)|$)|\d{8}T", text):
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    if (found := spelled_date(text)) is None:
        raise ValueError(text)
    parts = {name: part for name, part in found.groupdict().items() if part}
    if "first" in parts:
        order = ("day", "month") if dayfirst else ("month", "day")
        parts.update(zip(order, (parts["first"], parts["other"]), strict=True))
    month = int(parts["month"]) if parts["month"].isdigit() else MONTHS[parts["month"]]
    return datetime(int(parts["year"]), month, int(parts.get("day", 1))) + _time_of_day(parts)


def _time_of_day(parts: dict[str, str]) -> timedelta:
    """The time since midnight UTC. 24:00 is the end of the day."""
    hour, minute = int(parts.get("hour", 0)), int(parts.get("minute", 0))
    second = float(parts.get("second", "0").replace(",", "."))
    if (hour, minute, second) > ((12, 60, 0) if "half" in parts else (24, 0, 0)):
        raise ValueError(hour)
    if minute >= 60 or second >= 61:
        raise ValueError(minute, second)
    if "half" in parts:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    offset = datetime.fromisoformat(f"2000-01-01T00:00{parts.get('offset', 'Z')}").utcoffset()
    return timedelta(hours=hour, minutes=minute, seconds=second) - (offset or timedelta())
