"""Frames and dicts: choosing their columns by name."""

import difflib
from collections.abc import Sequence
from typing import Any

import numpy as np

from lagwise._base.errors import DataError, join_words
from .arrays import labels_of
from .containers import eager

Columns = str | Sequence[str]


def variance_columns(error_variance: Columns | float | None) -> list[str]:
    """The columns that `error_variance=` names: none if it is one number."""
    return as_list(error_variance) if np.iterable(error_variance) else []


def select(frame: Any, wanted: Columns | None, what: str) -> dict[Any, Any]:
    """The columns of a frame that one name, or a list of names, asks for."""
    labels = labels_of(frame)
    if labels is None:
        raise DataError(f"expected a frame or a dict of columns, not {type(frame).__name__}")
    columns, frame = {}, eager(frame)
    for name in as_list(wanted):
        if not isinstance(name, str | int | np.integer):
            raise DataError(f"{what} must name columns; for arrays use Data(coords, values)")
        found = [label for label in labels if str(label) == str(name)]
        if not found and hasattr(frame, "iloc") and name in frame.index.names:
            columns[name] = frame.index.get_level_values(name)
            continue
        if not found:
            raise DataError(f"{what} needs the column {name!r}. {offer(name, labels)}")
        if len(found) > 1 or name in columns:
            raise DataError(f"{what} has the column {name!r} more than once")
        columns[name] = frame[found[0]]
    return columns


def as_list(names: Any) -> list[Any]:
    """None, one name or several, as a list."""
    if names is None:
        return []
    return [names] if isinstance(names, str) or not np.iterable(names) else list(names)


def offer(name: object, labels: Sequence[object]) -> str:
    """A sentence on the columns there are, for one that is not there."""
    known = {str(label).casefold(): str(label) for label in labels}
    if close := difflib.get_close_matches(str(name).casefold(), known, 1, 0.75):
        return f"Did you mean {known[close[0]]!r}?"
    shown = [repr(str(label)[:40]) for label in labels[:20]]
    if len(labels) > 20:
        shown.append(f"{len(labels) - 20:,} more")
    return f"The columns are {join_words(shown)}." if shown else "There are no columns."


def has_row_labels(frame: Any) -> bool:
    """Whether this is a pandas frame whose index is more than the positions of its rows."""
    if not hasattr(frame, "iloc"):
        return False
    return type(frame.index).__name__ != "RangeIndex" or frame.index.name is not None
