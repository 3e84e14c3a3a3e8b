"""Points that stand for equal parts of a polygon, however thin or broken it is."""

from typing import Any

import numpy as np

from lagwise._base.errors import require
from lagwise._base.types import Floats
from .systems import SystemLike, is_same, reprojected

FINER = 32  # dots in each part
FEWEST_LINES, MOST_LINES = 256, 20_000


def filling(polygon: Any, count: int) -> tuple[Floats, Floats]:
    """The centres of `count` parts, a power of two, and the mean distance along x and y in one.

    Even dots are halved again and again across their longest side. A lattice of so few points
    would miss or favour the stretches of a river's bank.
    """
    parts = _dots(polygon, FINER * count)[None]
    while len(parts) < count:
        longest = parts.var(axis=1).argmax(axis=1)
        order = parts[np.arange(len(parts)), :, longest].argsort(axis=1, kind="stable")
        parts = np.take_along_axis(parts, order[..., None], 1).reshape(2 * len(parts), -1, 2)
    centres = parts.mean(axis=1)
    outside = ~require("shapely", "a polygon").intersects_xy(polygon, *centres.T)
    nearest = ((parts - centres[:, None]) ** 2).sum(axis=2).argmin(axis=1)
    centres[outside] = parts[outside, nearest[outside]]
    return centres, 1.27 * np.median(parts.std(axis=1), axis=0)


def _dots(polygon: Any, count: int) -> Floats:
    """At equal steps along the level lines that cross the polygon."""
    shapely, (west, south, east, north) = require("shapely", "a polygon"), polygon.bounds
    lines = int(np.clip((north - south) * np.sqrt(count / polygon.area), FEWEST_LINES, MOST_LINES))
    ends = np.empty((lines, 2, 2))
    ends[..., 0] = 2 * west - east, 2 * east - west
    ends[..., 1] = south + (np.arange(lines)[:, None] + 0.5) * (north - south) / lines
    parts = shapely.get_parts(polygon)  # a mended polygon may have loose lines
    whole = shapely.multipolygons(shapely.get_parts(parts[shapely.area(parts) > 0]))
    pieces = shapely.get_parts(shapely.intersection(shapely.multilinestrings(ends), whole))
    left, y, right, _ = shapely.bounds(pieces[shapely.length(pieces) > 0]).reshape(-1, 4).T
    if not len(y):
        return np.tile(shapely.point_on_surface(whole).coords, (count, 1))
    reached = np.cumsum(right - left)
    along = (np.arange(count) + 0.5) * reached[-1] / count
    piece = reached.searchsorted(along)
    return np.column_stack([right[piece] - (reached[piece] - along), y[piece]])


def stretch(
    points: Floats,
    steps: Floats,
    source: SystemLike | None,
    target: SystemLike | None,
    lonlat: bool,
) -> Floats:
    """Where a step along x and one along y lead in the target, as n x 2 x 2. Degrees become km."""
    moved = reprojected(points, source, target)
    sides = np.tile(np.diag(steps), (len(points), 1, 1))
    if not is_same(source, target):
        ahead = [reprojected(points + 1e-3 * step, source, target) for step in np.diag(steps)]
        sides = np.stack(ahead, axis=1) - moved[:, None]
        sides = 1e3 * (sides - 360 * np.round(sides / 360) * lonlat)
    if lonlat:
        sides[..., 0] *= np.cos(np.radians(moved[:, 1:]))
    return sides * (111.2 if lonlat else 1)
