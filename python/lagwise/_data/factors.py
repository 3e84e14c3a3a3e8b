"""Covariates that are categories. Each is kept as the position of its level, from 0."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from lagwise._base.errors import DataError, join_words, warn
from lagwise._base.types import Floats, Integers
from .arrays import Names, is_missing, labels_of, name_own_rows, plain
from .containers import eager, is_categorical

Levels = dict[str, Names]  # of each factor, by its name


def coded(covariates: Any) -> tuple[Any, Levels]:
    """The covariates with codes in place of categories, and NaN for a missing one."""
    covariates = eager(covariates)
    if (labels := labels_of(covariates)) is None:
        if not is_factor(covariates) or plain(covariates, "covariates").ndim != 1:
            return covariates, {}
        name = getattr(covariates, "name", None)
        labels = [name if name and isinstance(name, str) else "covariate 0"]
        covariates = {labels[0]: covariates}
    factors = [label for label in labels if is_factor(covariates[label])]
    if not factors or len(set(labels)) < len(labels):
        return covariates, {}
    columns, levels = {label: covariates[label] for label in labels}, {}
    for label in factors:
        distinct, codes = _distinct(columns[label])
        levels[str(label)] = _in_order(columns[label], set(distinct) - {""})
        columns[label] = _like(columns[label], _positions(distinct, levels[str(label)])[codes])
    return columns, levels


def recoded(cells: Any, name: str, levels: Names, in_use: Floats, lenient: bool) -> Floats:
    """The codes of a factor at the targets.

    A level that is not among those `in_use` is refused, or if `lenient` taken for the commonest.
    """
    distinct, codes = _distinct(cells)
    found = _positions(distinct, levels)
    seen = np.unique(in_use)
    for k in np.flatnonzero(~np.isin(found, seen)):
        if distinct[k] and lenient:
            found[k] = np.bincount(in_use.astype(int)).argmax()
            usual = levels[int(found[k])]
            warn(f"The data have no {name!r} of {distinct[k]!r}, so it is taken for {usual!r}.")
        elif distinct[k]:
            rows = name_own_rows(np.flatnonzero(codes == k), None)
            known = join_words([repr(levels[int(code)]) for code in seen[:20]])
            raise DataError(
                f"{name!r} is {distinct[k]!r} in {rows} of the targets, but the data have only "
                f"{known}{' and more' * (len(seen) > 20)}, so its effect is unknown. Leave those "
                "targets out, or give them a level that the data have"
            )
    return found[codes]


def check_codes(codes: Floats, name: str, levels: Names) -> None:
    """Unnamed numbers stand for a factor only as `Data.covariates` has them, and never in doubt."""
    if any(_number(level) is not None for level in levels):
        raise DataError(
            f"{name!r} is a factor, so give the targets' covariates by name, in a frame or a dict"
        )
    if not np.isin(codes, range(len(levels))).all():
        raise DataError(f"{name!r} is a factor, so give one of its levels, such as {levels[0]!r}")


def decoded(columns: Mapping[str, Floats], levels: Mapping[str, Names]) -> dict[str, Any]:
    """Covariates with the names of their levels in place of the codes."""
    return {
        name: np.array(levels[name])[column.astype(int)] if name in levels else column
        for name, column in columns.items()
    }


def is_factor(column: Any) -> bool:
    """Categories, or text that is mostly not numbers. Numbers with a slip among them are not."""
    if is_categorical(column, covariate=True):
        return True
    cells = plain(column, "covariates")
    if cells.dtype.kind not in "OUST":
        return False
    sample = [x for x in cells.ravel()[:: 1 + cells.size // 1000].tolist() if _label(x)]
    words = [x for x in sample if isinstance(x, str | bytes) and _number(_label(x)) is None]
    return 2 * len(words) > len(sample)


def _distinct(column: Any) -> tuple[list[str], Integers]:
    """The labels that occur, with "" for a missing one, and the position of each cell's."""
    cells, first = plain(column, "covariates"), dict[Any, int]()
    try:
        codes = [first.setdefault(cell, len(first)) for cell in cells.ravel().tolist()]
    except TypeError:
        raise DataError("a covariate's categories must be words or numbers") from None
    return list(map(_label, first)), np.array(codes, dtype=np.int64).reshape(cells.shape)


def _label(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else cell
    return "" if is_missing(cell) else str(text).strip()


def _number(label: str) -> float | None:
    with suppress(ValueError):
        return float(label.lstrip("<>").replace(",", "."))
    return None


def _in_order(column: Any, labels: set[str]) -> Names:
    """As the column declares them, or else numbers by size and words by the alphabet."""
    declared = getattr(getattr(column, "dtype", None), "categories", None)
    if isinstance(declared, Collection) and labels <= set(listed := list(map(_label, declared))):
        return tuple(label for label in dict.fromkeys(listed) if label in labels)
    numbers = {label: _number(label) for label in labels}
    return tuple(sorted(labels, key=lambda x: (numbers[x] is None, numbers[x] or 0, x)))


def _positions(labels: list[str], levels: Names) -> Floats:
    place = {level: code for code, level in enumerate(levels)}
    return np.array([place.get(label, np.nan) for label in labels], dtype=float)


def _like(column: Any, codes: Floats) -> Any:
    """A pandas column keeps its index, by which a network matches it to the stations."""
    return type(column)(codes, index=column.index) if hasattr(column, "iloc") else codes
