"""Coordinate reference systems. Here x or the longitude always comes first, as in a GIS."""

from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from lagwise._base.errors import DataError, require
from lagwise._base.types import CRS, Floats, Mask

SystemLike: TypeAlias = CRS | str | int
Box = tuple[float, float, float, float]  # west, south, east, north

WGS84 = "EPSG:4326"
# Surveys do cross into the next zone, so a system's stated area is widened by these degrees.
LEEWAY = 4.0


def as_system(given: SystemLike) -> CRS:
    """From anything that pyproj takes."""
    pyproj = require("pyproj", "a reference system")
    try:
        crs = pyproj.CRS.from_user_input(given)
    except pyproj.exceptions.CRSError:
        raise DataError(
            f"crs must be a reference system, such as 'EPSG:28992', not {given!r:.60}"
        ) from None
    if crs.is_geographic and not crs.axis_info[0].unit_name.lower().startswith("degree"):
        raise DataError(f"{crs.name!r} is not in degrees. Convert the places to {WGS84}.")
    return crs


def is_same(first: SystemLike | None, second: SystemLike | None) -> bool:
    """Whether two systems agree. One that is not known agrees with any."""
    if first is None or second is None or first is second:
        return True
    return bool(as_system(first).equals(as_system(second), ignore_axis_order=True))


def reprojected(points: Floats, source: SystemLike | None, target: SystemLike | None) -> Floats:
    """The points in another system, with any height as it was. Those beyond its reach are inf."""
    if source is None or target is None or is_same(source, target):
        return points
    old, new = as_system(source), as_system(target)
    units = {crs.axis_info[0].unit_conversion_factor for crs in (old, new)}
    if points.shape[1] == 3 and len(units) > 1:
        raise DataError(
            f"{old.name!r} and {new.name!r} have different units, so the unit of the third "
            "coordinate is in doubt. Convert the places yourself."
        )
    # With one point, pyproj would take the arrays for numbers.
    columns = (x.tolist() if len(x) == 1 else x for x in points.T[:2])
    return np.column_stack([*_transformer(source, target).transform(*columns), *points.T[2:]])


@lru_cache(maxsize=16)
def _transformer(source: CRS, target: CRS) -> Any:
    pyproj = require("pyproj", "a reference system")
    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise DataError(f"{source.name!r} cannot be converted to {target.name!r}") from None


def placed(points: Floats, source: SystemLike | None, target: CRS | None, west: float) -> Floats:
    """`reprojected` to meet a map, whose longitudes, if it has them, start from `west`."""
    points, crs = reprojected(points, source, target), target or source
    if crs is None or not as_system(crs).is_geographic:
        return points
    lon = np.where(np.isfinite(points[:, 0]), points[:, 0], np.nan)
    return np.column_stack([lon - 360 * np.floor((lon - west) / 360), *points.T[1:]])


def within(points: Floats, box: Box) -> Mask:
    x, y = points.T[:2]
    return (x >= box[0]) & (y >= box[1]) & (x <= box[2]) & (y <= box[3])


def in_degrees(points: Floats) -> bool:
    """Whether these numbers could be longitudes and latitudes, in either order."""
    sizes = np.sort(np.abs(points[:, :2]).max(axis=0))
    return len(sizes) == 2 and bool(sizes[0] <= 90 and sizes[1] <= 360)


def system_doubt(points: Floats, crs: CRS, what: str = "the coordinates") -> str | None:
    """A sentence for points that do not lie where their system is used."""
    area = crs.area_of_use or getattr(crs.coordinate_operation, "area_of_use", None)
    if area is None and crs.is_projected and (code := crs.to_epsg()):
        area = as_system(code).area_of_use
    if area is None:
        return None
    points = points[:: 1 + len(points) // 1000, :2]
    east = area.east + 360 * (area.east < area.west)
    box = (area.west - LEEWAY, area.south - LEEWAY, east + LEEWAY, area.north + LEEWAY)

    def lie_there(places: Floats, system: CRS | str) -> bool:
        return bool(within(placed(places, system, as_system(WGS84), box[0]), box).mean() > 0.5)

    either_way = (lie_there(x, WGS84) for x in (points, points[:, ::-1]))
    if crs.is_projected and in_degrees(points) and any(either_way):
        return (
            f"{what} seem to be degrees, but {crs.name!r} is in "
            f"{crs.axis_info[0].unit_name}s. If they are, their system is likely {WGS84}."
        )
    if lie_there(points, crs):
        return None
    cure = "Check the system and the unit."
    if lie_there(points[:, ::-1], crs):
        cure = "They would lie inside if swapped: the easting or longitude goes first."
    return f"{what} lie outside the area where {crs.name!r} is used. {cure}"


def why_apart(points: Floats, box: Box, known: bool) -> str:
    """The likely reason that no point is in the box. `known` says that both have a system."""
    corners = np.reshape(box, (2, 2))
    if within(points[:, 1::-1], box).any():
        return "The axes seem to be swapped: the easting or longitude goes first."
    if np.isfinite(points).all() and in_degrees(points) != in_degrees(corners):
        return "One seems to be in degrees and the other not. State the true systems, with crs=."
    return "Check their reference systems." if known else "State their systems, with crs=."
