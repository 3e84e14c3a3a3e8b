"""Longitudes and latitudes: their names, their spellings, and the date line."""

import re
from collections.abc import Iterable

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.types import Floats

LATITUDE = re.compile(r"latitud|(?<![a-z])x?lat(dd|deg)?(?![a-z])", re.IGNORECASE)
LONGITUDE = re.compile(r"longitud|(?<![a-z])x?(lon|long|lng)(dd|deg)?(?![a-z])", re.IGNORECASE)
DEGREES = re.compile(r"°|(?<![a-z])deg(rees?)?(?![a-z])", re.IGNORECASE)

# What keyboards and word processors make of the marks for degrees, minutes and seconds.
_MARKS = str.maketrans("\u00ba\u02da\u2032\u2019\u00b4\u2033\u201d\u2212\u00a0,", "°°'''\"\"- .")
_PART = r"\d\d?(?:\.\d+)?"
_ANGLE = re.compile(
    rf"""(?P<before>[NSEW])? ?(?P<sign>[-+])? ?(?P<degrees>\d{{1,3}}(?:\.\d+)?)
    (?:
        (?:\ ?(?:°|deg|d|:)\ ?|[-\ ])(?P<minutes>{_PART})
        (?:
            \ ?m\ ?(?P<spelled>{_PART})s?
            | (?:\ ?[':]\ ?|[-\ ])(?P<seconds>{_PART})\ ?(?:"|'')?
            | \ ?['m]?
        )
        | \ ?(?:°|deg)?
    )
    \ ?(?P<after>[NSEW])?""".replace(")? ?", r")?\ ?"),
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)


def _parts(text: str) -> re.Match[str] | None:
    return _ANGLE.fullmatch(" ".join(text.translate(_MARKS).split()))


def angle(text: str) -> float:
    """Decimal degrees from such text as 8°15'00"W, N 51 30.5 or -8:15. Else a ValueError."""
    if (found := _parts(text)) is None:
        raise ValueError(text)
    given = [found["degrees"], found["minutes"], found["seconds"] or found["spelled"]]
    *whole, _ = parts = [float(part) for part in given if part]
    sides = [side.upper() for side in found.group("before", "after", "sign") if side]
    backward = {side in "SW-" for side in sides}
    if len(backward) > 1 or (found["before"] and found["after"]):
        raise ValueError(text)
    if any(part % 1 for part in whole) or parts[0] > 360 or max(parts[1:], default=0) > 60:
        raise ValueError(text)
    return sum(part / 60**k for k, part in enumerate(parts)) * (-1 if any(backward) else 1)


def written_as_angles(columns: Iterable[Iterable[object]]) -> bool:
    """Whether columns of coordinates start with angles. Their letters must show longitude first."""
    sides, written = [], False
    for cells in columns:
        texts = [cell for cell in cells if isinstance(cell, str)]
        angles = [x for text in texts if not _is_plain(text) and (x := _parts(text))]
        sides.append({(x["before"] or x["after"] or "").upper() for x in angles})
        written = written or bool(angles)
    if len(sides) > 1 and (sides[0] & {"N", "S"} or sides[1] & {"E", "W"}):
        raise DataError(
            "the order of coords is longitude (E or W), latitude (N or S). Swap the two columns."
        )
    return written


def _is_plain(text: str) -> bool:
    return bool(re.fullmatch(r"\s*[-+\u2212]?[\d.,]+\s*", text))


def continuous(longitudes: Floats) -> Floats:
    """The same longitudes in their shortest span: 176 and -176 become 176 and 184.

    They are left as they are unless that span is the shorter by more than a quarter of a turn.
    """
    span = np.ptp(longitudes)
    if span <= 180:
        return longitudes
    around = np.sort(longitudes % 360)
    gaps = np.diff(around, append=around[0] + 360)
    if 360 - gaps.max() > span - 90:
        return longitudes
    west = (around[gaps.argmax()] + gaps.max() / 2 + 360) % 360 - 360  # the middle of the gap
    west += 360 * (west + gaps.max() / 2 < -180)
    return longitudes - 360 * np.floor((longitudes - west) / 360)
