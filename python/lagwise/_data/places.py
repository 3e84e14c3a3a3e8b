"""Geometry that is seldom meant: degrees taken as lengths, and sites far from all the others."""

import numpy as np

from lagwise._base.errors import join_words
from lagwise._base.types import Floats, Integers
from .arrays import Names
from .degrees import DEGREES, LATITUDE, LONGITUDE

SAMPLE = 1000  # rows that show where most sites lie
FAR = 5  # a stray site lies this many times the extent of the others away from them


def degrees_doubt(coords: Floats, names: Names, written: bool) -> str | None:
    """A sentence for planar coordinates that are named as degrees, or were `written` so."""
    lon, lat = ([x for x in names if axis.search(x)] for axis in (LONGITUDE, LATITUDE))
    named = lon and lat and lon != lat
    if not (named or written or sum(bool(DEGREES.search(name)) for name in names) == 2):
        return None
    axes = [names.index(lon[0]), names.index(lat[0])] if named else [0, 1]
    if coords.shape[1] < 2 or any(
        max(coords[:, j].max(), -coords[:, j].min()) > most
        for j, most in zip(axes, (360, 90), strict=True)
    ):
        return None
    cure = "give lonlat=True"
    if coords.shape[1] == 3:
        cure = "project them into the unit of the third coordinate"
    elif axes != [0, 1]:
        cure = f"put {lon[0]!r} first and give lonlat=True"
    which = join_words([repr(names[j]) for j in axes]) if names else "the coordinates"
    return (
        f"{which} seem to be degrees, but are used as lengths on a plane, which distorts "
        f"distances. For true distances, {cure}."
    )


def extent(coords: Floats) -> Floats:
    """The least and the greatest of each column. NumPy is far quicker on long rows."""
    d, whole = coords.shape[1], len(coords) // SAMPLE * SAMPLE
    if whole > SAMPLE:
        long = coords[:whole].reshape(-1, SAMPLE * d)
        coords = np.concatenate([long.min(0), long.max(0), coords[whole:].ravel()]).reshape(-1, d)
    return np.column_stack([coords.min(axis=0), coords.max(axis=0)])


def stray_sites(coords: Floats, ends: Floats, lonlat: bool) -> Integers:
    """The positions of a few sites far from all the rest. For (0, 0), less far will do."""
    sample = coords[:: 1 + len(coords) // SAMPLE]
    ordered = np.sort(sample, axis=0)
    centre, axes, ends = ordered[len(sample) // 2], list(coords.T), ends.copy()
    at_zero = [(x == 0) for x in axes[:2]] if (ends[:2] == 0).any() else []
    origin = np.flatnonzero(np.logical_and.reduce(at_zero)) if at_zero else np.array([], int)
    if lonlat and np.ptp(ends[0]) > 180:  # perhaps across the date line
        middle = np.degrees(np.angle(np.exp(1j * np.radians(sample[:, 0])).mean()))
        axes[0] = (axes[0] - middle + 180) % 360 - 180
        ordered[:, 0] = np.sort((sample[:, 0] - middle + 180) % 360 - 180)
        ends[0] = axes[0].min(), axes[0].max()
    tenth = len(sample) // 10
    reach = FAR * np.max(ordered[-1 - tenth] - ordered[tenth])
    if abs(ends - centre[:, None]).max() > reach > 0:
        far = np.logical_or.reduce([abs(x - c) > reach for x, c in zip(axes, centre, strict=True)])
        if 10 * far.sum() <= len(coords) and _lie_apart(axes, np.flatnonzero(far), FAR):
            return np.flatnonzero(far)
    return origin if len(origin) and _lie_apart(axes[:2], origin, 0.5) else origin[:0]


def _lie_apart(axes: list[Floats], strays: Integers, extents: float) -> bool:
    """Whether each is that many extents from the box of the others, or more if those are few."""
    others = [np.delete(x, strays) for x in axes]
    n = len(np.unique(sum(np.pi**j * x[:: 1 + len(x) // SAMPLE] for j, x in enumerate(others))))
    if n < 4:
        return False
    box = [(x.min(), x.max()) for x in others]
    gaps = sum((x[strays] - x[strays].clip(*ends)) ** 2 for x, ends in zip(axes, box, strict=True))
    return bool(np.sqrt(np.min(gaps)) > (extents + 10 / n) * np.ptp(box, axis=1).max())
