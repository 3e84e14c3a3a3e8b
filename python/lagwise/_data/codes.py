"""Numbers that stand for "no value", such as -9999."""

import numpy as np

from lagwise._base.types import Floats, Integers, Mask
from .arrays import name_own_rows

# A usual code need only be more frequent than its neighbours. The others must stand far apart.
USUAL_CODES = (
    *(-999, -999.25, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -99999, -999999),
    -9966699,  # SGeMS
)
RARER_CODES = (-99, -99.9, -99.99, -32767, -32768, 999, 999.9, 9999, 9999.9, 32767, 99999, 999999)
UNCERTAIN_CODES = (
    *(255, 65535, 2**31 - 1, 1 - 2**31, -(2**31), 2**32 - 1),  # the ends of rasters' integers
    *(-888, -8888, -7777, -9998, -99999.9, -9999.999, -9999999, 999.99, 9999.99, 99999.9, 9999999),
)
CODES = (*USUAL_CODES, *RARER_CODES, *UNCERTAIN_CODES)
HUGE = 1e20  # GSLIB, Surfer and NetCDF fill with numbers of this size and more


def code_doubt(
    numbers: Floats, what: str, rows: Integers | None, cure: str, *, inside: bool = True
) -> str | None:
    if (code := likely_code(numbers, inside=inside)) is None:
        return None
    where = name_own_rows(np.flatnonzero(equal_to(numbers, [code])), rows)
    return (
        f"{what} is {code:.10g} in {where}, which looks like a code for a missing value, but is "
        f"used as a number. If it is a code, {cure}."
    )


def likely_code(numbers: Floats, *, inside: bool = True) -> float | None:
    """A well-known code that stands apart: at an end of the other numbers, or `inside` them."""
    if len(numbers) == 0:
        return None
    low, high = float(np.fmin.reduce(numbers)), float(np.fmax.reduce(numbers))
    extreme = max(low, high, key=abs)
    if abs(extreme) < 98:
        return None
    if abs(extreme) >= HUGE:
        sizes = np.abs(numbers)
        lesser = sizes[sizes < abs(extreme)]
        if len(lesser) and lesser.max() < abs(extreme) / 1e6:
            return extreme
    for code in CODES:
        at_an_end = min(abs(code - low), abs(code - high)) < 0.01
        possible = at_an_end or (inside and code in USUAL_CODES and low < code < high)
        if not possible or not (same := equal_to(numbers, [code])).any():
            continue
        others = numbers[~(same | np.isnan(numbers))]
        if code in USUAL_CODES and inside:  # more frequent than its close neighbours together
            apart = same.sum() > np.count_nonzero(abs(others - code) < 0.02 * abs(code))
        elif len(others) < 3:
            apart = False
        else:  # the only negative number, or far from all the rest
            least, most = others.min(), others.max()
            apart = code < 0 <= least or max(least - code, code - most) > 2 * (most - least)
        if apart:
            return code
    return None


def equal_to(numbers: Floats, codes: list[float]) -> Mask:
    """Where the numbers are one of the codes, perhaps after a time in single precision."""
    with np.errstate(over="ignore"):
        single = np.array(codes, dtype=np.float32).astype(float)
    return np.isin(numbers, np.union1d(codes, single))
