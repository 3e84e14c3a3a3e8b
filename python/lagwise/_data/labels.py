"""From the caller's labels, of any type, to whole numbers that match where the labels do."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lagwise._base.errors import DataError
from lagwise._base.types import Integers, Mask
from lagwise._core import nested as core
from .arrays import is_missing, labels_of, plain
from .frames import select


def label_columns(levels: Any, frame: Any, n: int | None = None) -> dict[str, Any]:
    """Each stage's name and labels, coarsest first."""
    if frame is not None:
        named = list(select(frame, levels, "levels").items())
    elif (names := labels_of(levels)) is not None:
        named = [(name, levels[name]) for name in names]
    else:
        if isinstance(levels, np.ndarray) and levels.ndim == 2:
            rows_are_stages = levels.shape[1] == n if n else levels.shape[0] < levels.shape[1]
            levels = levels if rows_are_stages else levels.T
        if not _is_column(levels) or not all(map(_is_column, levels)):
            raise DataError(
                "levels must be a list with an array of labels for each stage, coarsest first, "
                "such as [site, plot]. Names of columns need frame=."
            )
        named = [(_name(column, k), column) for k, column in enumerate(levels, 1)]
        if len(dict(named)) < len(named):
            named = [(_name(None, k), column) for k, (_, column) in enumerate(named, 1)]
    if not named:
        raise DataError("levels is empty. Give the labels of at least one stage.")
    if len({str(name) for name, _ in named}) < len(named):
        raise DataError("two stages in levels have the same name. Rename one.")
    return {str(name): column for name, column in named}


def _is_column(labels: Any) -> bool:
    return (
        np.iterable(labels) and hasattr(labels, "__len__") and not isinstance(labels, str | bytes)
    )


def _name(column: Any, position: int) -> str:
    name = getattr(column, "name", None)
    return name if isinstance(name, str) and name else f"stage {position}"


def encode(labels: Any, stage: str) -> tuple[Integers, Mask | None]:
    """A number for each label, and which labels are missing (None if the type cannot be)."""
    if isinstance(labels, list | tuple):  # NumPy would turn 1 and "1", or NaN and "nan", into one
        return _encode_objects(labels, stage)
    if hasattr(labels, "factorize") and not isinstance(labels.dtype, np.dtype):
        codes, distinct = labels.factorize()  # pandas has its own way with categories and text
        blank = _encode_objects(distinct.tolist(), stage)[1]
        return codes.astype(np.int64), codes < 0 if blank is None else np.r_[blank, True][codes]
    if isinstance(labels, np.ma.MaskedArray):
        codes, blank = encode(labels.data, stage)
        return codes, np.ma.getmaskarray(labels) | (False if blank is None else blank)
    cells = plain(labels, f"the labels of {stage!r}")
    if cells.ndim != 1:
        raise DataError(f"{stage!r} needs one label for each row, not the shape {cells.shape}")
    return _encode_array(np.ascontiguousarray(cells), stage)


def _encode_array(cells: NDArray[Any], stage: str) -> tuple[Integers, Mask | None]:
    kind = cells.dtype.kind
    if kind in "iub":
        return cells.astype(np.int64, copy=False), None
    if kind in "Mm":
        return cells.view(np.int64), np.isnat(cells)
    if kind == "f" and cells.itemsize <= 8:
        with np.errstate(invalid="ignore"):
            whole = cells.astype(np.int64)
        if np.array_equal(whole, cells):
            return whole, None
        return np.add(cells, 0.0, dtype=float).view(np.int64), np.isnan(cells)  # -0.0 is 0.0
    if kind in "US" and cells.itemsize:
        codes = core.number_records(cells.view(np.uint8), cells.itemsize)
        return codes, cells == cells.dtype.type()
    return _encode_objects(cells.tolist(), stage)


def _encode_objects(labels: Sequence[Any], stage: str) -> tuple[Integers, Mask | None]:
    first_row: dict[Any, int] = {}
    try:
        codes = np.fromiter(map(first_row.setdefault, labels, itertools.count()), np.int64)
    except TypeError as error:
        raise DataError(
            f"the labels of {stage!r} cannot be compared ({error}). Use numbers, text or tuples."
        ) from None
    blank = [first_row[text] for text in ("", b"") if text in first_row]
    if not set(map(type, first_row)) <= {str, int}:
        blank += [row for label, row in first_row.items() if is_missing(label)]
    return codes, np.isin(codes, blank) if blank else None
