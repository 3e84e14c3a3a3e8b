"""The values of flags, from their text."""

import csv
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from typing import TypeVar

from lagwise._base.errors import ModelError
from lagwise._descriptions.margins import Margin
from .grammar import parse_margin

T = TypeVar("T")


def expecting(wanted: str) -> Callable[[Callable[[str], T]], Callable[[str], T]]:
    """Makes a conversion say what it wanted when it fails."""

    def decorate(convert: Callable[[str], T]) -> Callable[[str], T]:
        def converted(text: str) -> T:
            try:
                return convert(text)
            except ValueError:
                raise ArgumentTypeError(f"expected {wanted}, not {text!r}") from None

        return converted

    return decorate


def words(text: str) -> list[str]:
    """Items between commas. One that has a comma stands in double quotes, as in a CSV file."""
    items = next(csv.reader([text.replace("\n", " ").replace("\r", " ")], skipinitialspace=True))
    return [word.strip() for word in items or [""]]


def cells(text: str) -> list[str]:
    """The same, but a limit with a decimal comma, such as <0,2, needs no quotes."""
    return words(re.sub(r"(?<![^,])([<>\u2264\u2265]=? ?\d+,\d+)(?![^,])", r'"\1"', text))


number = expecting("a number")(float)
whole = expecting("a whole number")(int)


@expecting("numbers with commas between them")
def numbers(text: str) -> list[float]:
    return [float(word) for word in words(text)]


@expecting("whole numbers with commas between them")
def wholes(text: str) -> list[int]:
    return [int(word) for word in words(text)]


def number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def whole_or_word(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


@expecting("a number of bins, their edges with commas between them, or exact")
def bins(text: str) -> int | list[float] | str:
    if text == "exact":
        return text
    return [float(word) for word in words(text)] if "," in text else int(text)


@expecting("values by name, such as range=300,sill=1")
def starts(text: str) -> dict[str, float]:
    return {name: float(value) for name, value in _by_name(text).items()}


@expecting("limits by name, such as range=10:500,nugget=:1")
def bounds(text: str) -> dict[str, tuple[float | None, float | None]]:
    found = {}
    for name, value in _by_name(text).items():
        low, high = (float(end) if end else None for end in value.split(":"))
        found[name] = (low, high)
    return found


@expecting("a spacing such as 40, or a number of points on each axis such as 100x80")
def grid(text: str) -> list[int] | list[float]:
    """Counts as whole numbers, or spacings as floats."""
    counted = "x" in text.lower()
    sizes = [int(n) for n in text.lower().split("x")] if counted else list(map(float, words(text)))
    if not all(0 < size < 1e300 for size in sizes):
        raise ValueError(text)
    return sizes


@expecting("names with files, such as elevation=dem.tif")
def named(text: str) -> list[tuple[str, str]]:
    return list(_by_name(text).items())


def margin(text: str) -> Margin | str:
    """A bare name is left to the library, which knows its aliases."""
    try:
        return parse_margin(text) if "(" in text else text
    except ModelError as error:
        raise ArgumentTypeError(str(error)) from None


def _by_name(text: str) -> dict[str, str]:
    return {name.strip(): value.strip() for name, value in (w.split("=") for w in words(text))}
