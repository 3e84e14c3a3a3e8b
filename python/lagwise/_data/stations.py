"""Stations known by name: joining a table of measurements to the table that places them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lagwise._base.errors import DataError, join_words, name_rows
from lagwise._base.types import Integers
from .arrays import Fields, is_missing, plain


def label(cell: object) -> str:
    """A station's name as text, so that 7, 7.0 and "7" are one. A missing name is empty."""
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    return "" if is_missing(cell) else " ".join(str(cell).split())


def labels(column: Any) -> list[str]:
    cells = plain(column, "the stations' names")
    if cells.ndim != 1:
        raise DataError("the stations' names must be one column")
    listed = cells.tolist()
    texts = {cell: label(cell) for cell in set(listed)}
    return [texts[cell] for cell in listed]


def positions(names: Sequence[str], among: Sequence[str]) -> Integers:
    """Where each name is: as spelled, else in any case or with other leading zeros.

    It is -1 for a name that is absent, and -2 for one that is there twice.
    """
    exact: dict[str, int] = {}
    loose: dict[str, int] = {}
    for at, name in enumerate(among):
        for known, form in ((exact, name), (loose, _loosely(name))):
            known[form] = -2 if form in known else at
    found = {name: exact.get(name, loose.get(_loosely(name), -1)) for name in set(names)}
    found[""] = -1
    return np.array([found[name] for name in names], dtype=np.int64)


def _loosely(name: str) -> str:
    return (name.lstrip("0") or "0") if name.isdigit() else name.casefold()


def join(
    own: Mapping[str, Sequence[str]],
    sites: Mapping[str, Sequence[str]],
    source: str,
    *,
    chosen: bool,
) -> tuple[list[str], Integers]:
    """The station of each row, as `sites` spells it, and its row there.

    Both hold columns that could be the stations' names. Numbers could match by accident, so
    unless the caller has `chosen` the column, they count only under the same heading.
    """
    options = []
    for heading, names in own.items():
        distinct = list(dict.fromkeys(names))
        numbers = not chosen and all(name.replace(".", "").isdigit() for name in distinct if name)
        for other, listed in sites.items():
            alike = heading.casefold() == other.casefold()
            if (alike or not numbers) and (found := positions(distinct, listed)).max() != -1:
                options.append((((found >= 0).mean(), alike), heading, other))
    if not options:
        raise DataError(
            f"no column of the data holds the names in {source}. Name the one that should in "
            "station=, and spell the stations alike in both."
        )
    best = [(a, b) for merit, a, b in options if merit == max(options)[0]]
    rows, *rivals = [positions(own[a], sites[b]) for a, b in best]
    names, listed = own[best[0][0]], sites[best[0][1]]
    if rows.min() < 0:
        name = names[at := int((rows < 0).argmax())]
        if not name:
            raise DataError(
                f"a row with a value has no {best[0][0]!r}. Fill it in or drop the row."
            )
        fault = "has no station {!r}. Add it" if rows[at] == -1 else "lists {!r} twice. Keep one"
        raise DataError(f"{source} {fault.format(name)}, or drop the station's rows.")
    if any(not np.array_equal(rival, rows) for rival in rivals):
        choices = join_words(list(dict.fromkeys(repr(a) for a, _ in best)), "or")
        cure = "Remove one" if len({a for a, _ in best}) == 1 else "Name one in station="
        raise DataError(f"{choices} could match the stations of {source} in two ways. {cure}.")
    return [listed[row] for row in rows.tolist()], rows


def station_fields(names: Sequence[str], fields: Fields) -> Fields:
    """The attributes that keep the name of each row in use. A station has one place."""
    numbers: dict[str, int] = {}
    index = np.array([numbers.setdefault(name, len(numbers)) for name in names], dtype=np.int64)
    rows = np.arange(len(index)) if fields["_rows"] is None else fields["_rows"]
    if "" in numbers:
        where = name_rows(rows[index == numbers[""]])
        raise DataError(f"the station is missing in {where}. Fill it in or drop the row.")
    first = np.unique(index, return_index=True)[1][index]
    if (moved := (fields["coords"] != fields["coords"][first]).any(axis=1)).any():
        at = int(moved.argmax())
        raise DataError(
            f"the station {names[at]!r} has two places, in {name_rows(rows[[first[at], at]])}. "
            "Give each place a name of its own, or leave out station=."
        )
    return {"site_names": tuple(numbers), "_site_index": index}


def renumbered(names: Sequence[str], index: Integers) -> Fields:
    """The same attributes for some of the rows, with the stations as they now first appear."""
    present, first, inverse = np.unique(index, return_index=True, return_inverse=True)
    order = first.argsort()
    kept = tuple(names[s] for s in present[order])
    return {"site_names": kept, "_site_index": order.argsort()[inverse]}
