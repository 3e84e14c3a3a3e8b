"""Which way a coordinate runs, as far as its name tells."""

import re
from collections.abc import Sequence

from lagwise._base.errors import join_words
from .degrees import LATITUDE, LONGITUDE

_AXIS = r"(?<![a-z])(?:coords?|utm|pos|mid)?{0}(?:loc|c|coords?|coordinate|utm|pos)?(?![a-z])"
EAST = re.compile(_AXIS.format("x") + r"|east|^e$|utm.?e\b|rechtswert", re.IGNORECASE)
NORTH = re.compile(_AXIS.format("y") + r"|north|^n$|utm.?n\b|hochwert", re.IGNORECASE)
UP = re.compile(_AXIS.format("z") + r"|elev|depth|height|altitude|^rl$", re.IGNORECASE)
DIRECTIONS = {"east": (EAST, LONGITUDE), "north": (NORTH, LATITUDE), "up": (UP,)}


def direction(name: str) -> str | None:
    found = [way for way, marks in DIRECTIONS.items() if any(x.search(name) for x in marks)]
    return found[0] if len(found) == 1 else None


def by_direction(names: Sequence[str], labels: Sequence[str]) -> list[str] | None:
    """For each of `names`, the label that has its name or else runs its way, if each has one."""
    chosen = []
    for name in names:
        same = [x for x in labels if x == name] or [x for x in labels if x.lower() == name.lower()]
        same = same or [x for x in labels if direction(name) and direction(x) == direction(name)]
        if len(same) != 1:
            return None
        chosen += same
    return chosen if len(set(chosen)) == len(chosen) else None


def is_degrees(names: Sequence[str]) -> bool:
    return all(any(map(axis.search, names)) for axis in (LONGITUDE, LATITUDE))


def crossed(names: Sequence[str], labels: Sequence[str]) -> bool:
    """Whether some label, taken by position, runs another way than its coordinate."""
    pairs = zip(map(direction, names), map(direction, labels), strict=False)
    return any(a and b and a != b for a, b in pairs)


def quoted(names: Sequence[str]) -> str:
    return join_words([repr(name) for name in names])
