"""The words and the numbers that people write for "no value"."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from lagwise._base.types import Floats, Mask
from .cells import Column, key, tidy
from .options import Options

# Not "nd", "nil" or "bdl", which may mean a small value, nor a spreadsheet's errors.
LABEL_SPELLINGS = frozenset(["", "na", "n/a", "#n/a", "<na>", "nan", "null"])
SPELLINGS = LABEL_SPELLINGS | {"n.a.", "-nan", "nat", "none", "missing", "-", "--", "---", ".", "?"}

USUAL_CODES = (-999, -999.25, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -99999, -999999)
RARER_CODES = (-99, -99.9, -99.99, -32767, -32768, 999, 999.9, 9999, 9999.9, 32767, 99999, 999999)
HUGE = 1e20  # GSLIB, Surfer and NetCDF fill with numbers of this size and more


def missing_words(options: Options, usual: frozenset[str] = SPELLINGS) -> frozenset[str]:
    return (usual - set(map(key, options.not_missing))) | {"", *map(key, options.missing)}


def without_codes(numbers: Floats, column: Column, options: Options) -> Floats:
    """Make the declared codes NaN, and refuse a number that seems to be an undeclared one."""
    if codes := _numbers_among(options.missing):
        numbers = np.where(_equal(numbers, codes), np.nan, numbers)
    if np.isinf(numbers).any():
        at = int(np.isinf(numbers).argmax())
        way_out = options.spell("missing", tidy(column.cells[at]))
        raise column.refuse(at, f"is infinite. Correct it, or give {way_out}.")
    genuine = _numbers_among(options.not_missing)
    suspects = numbers[~_equal(numbers, genuine)] if genuine else numbers
    if len(suspects) and (code := _likely_code(suspects)) is not None:
        shown = int(code) if float(code).is_integer() and abs(code) < HUGE else code
        raise column.refuse(
            int(_equal(numbers, [code]).argmax()),
            f"looks like a code for a missing value. Give {options.spell('missing', shown)} "
            f"if it is, or {options.spell('not_missing', shown)} if it is a measurement.",
        )
    return numbers


def _likely_code(numbers: Floats) -> float | None:
    """A well-known code that stands apart from the other numbers."""
    low, high = float(np.fmin.reduce(numbers)), float(np.fmax.reduce(numbers))
    extreme = max(low, high, key=abs)
    if abs(extreme) >= HUGE:
        sizes = np.abs(numbers)
        lesser = sizes[sizes < abs(extreme)]
        if len(lesser) and lesser.max() < abs(extreme) / 1e6:
            return extreme
    for code in (*USUAL_CODES, *RARER_CODES):
        at_an_end = min(abs(code - low), abs(code - high)) < 0.01
        possible = at_an_end or (code in USUAL_CODES and low < code < high)
        if not possible or not (same := _equal(numbers, [code])).any():
            continue
        others = numbers[~(same | np.isnan(numbers))]
        if code in USUAL_CODES:  # more frequent than all its close neighbours together
            apart = same.sum() > np.count_nonzero(abs(others - code) < 0.02 * abs(code))
        elif len(others) < 3:
            apart = False
        else:  # the only negative number, or far from all the rest
            least, most = others.min(), others.max()
            apart = code < 0 <= least or max(least - code, code - most) > 2 * (most - least)
        if apart:
            return code
    return None


def _equal(numbers: Floats, codes: list[float]) -> Mask:
    """Where the numbers are one of the codes, perhaps after a time in single precision."""
    with np.errstate(over="ignore"):
        single = np.array(codes, dtype=np.float32).astype(float)
    return np.isin(numbers, np.union1d(codes, single))


def _numbers_among(words: Iterable[object]) -> list[float]:
    numbers = []
    for word in words:
        with suppress(ValueError):
            numbers.append(float(tidy(word).replace(",", ".")))
    return numbers
