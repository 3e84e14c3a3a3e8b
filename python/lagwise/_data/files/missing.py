"""The words and the numbers that people write for "no value"."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from lagwise._base.types import Floats
from lagwise._data.codes import HUGE, UNCERTAIN_CODES, equal_to, likely_code
from .cells import Column, key, tidy
from .options import Options

# Not "nd", "nil" or "bdl", which may mean a small value, nor a spreadsheet's errors.
LABEL_SPELLINGS = frozenset(["", "na", "n/a", "#n/a", "<na>", "nan", "null"])
SPELLINGS = LABEL_SPELLINGS | {"n.a.", "-nan", "nat", "none", "missing", "-", "--", "---", ".", "?"}


def missing_words(options: Options, usual: frozenset[str] = SPELLINGS) -> frozenset[str]:
    return (usual - set(map(key, options.not_missing))) | {"", *map(key, options.missing)}


def without_codes(numbers: Floats, column: Column, options: Options) -> Floats:
    """Make the declared codes NaN, and refuse a number that seems to be an undeclared one."""
    if codes := _numbers_among(options.missing):
        numbers = np.where(equal_to(numbers, codes), np.nan, numbers)
    if np.isinf(numbers).any():
        at = int(np.isinf(numbers).argmax())
        way_out = options.spell("missing", tidy(column.cells[at]))
        raise column.refuse(at, f"is infinite. Correct it, or give {way_out}.")
    genuine = _numbers_among(options.not_missing)
    suspects = numbers[~equal_to(numbers, genuine)] if genuine else numbers
    if (code := likely_code(suspects)) is not None:
        shown = int(code) if float(code).is_integer() and abs(code) < HUGE else code
        doubt = column.refuse(
            int(equal_to(numbers, [code]).argmax()),
            f"looks like a code for a missing value. Give {options.spell('missing', shown)} "
            f"if it is, or {options.spell('not_missing', shown)} if it is a measurement.",
        )
        if code not in UNCERTAIN_CODES:
            raise doubt
        column.doubts.append(str(doubt))
    return numbers


def _numbers_among(words: Iterable[object]) -> list[float]:
    numbers = []
    for word in words:
        with suppress(ValueError):
            numbers.append(float(tidy(word).replace(",", ".")))
    return numbers
