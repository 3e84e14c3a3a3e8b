"""Coordinates from the points of a GeoDataFrame or GeoSeries."""

from typing import Any

import numpy as np

from lagwise._base.errors import DataError, name_rows
from lagwise._base.types import Floats


def is_geo(frame: object) -> bool:
    kind = type(frame)
    return kind is not np.ndarray and hasattr(kind, "geom_type") and hasattr(kind, "crs")


def point_columns(frame: Any, lonlat: bool) -> tuple[dict[str, Floats], bool, Any]:
    """The points' coordinates by name, whether they are degrees, and their reference system.

    Projected points keep a height if they have one. Missing and empty points give NaN.
    """
    try:
        points = frame.geometry
    except AttributeError:
        raise DataError("the frame has no active geometry. Name the columns in coords=.") from None
    absent = np.asarray(points.isna() | points.is_empty)
    others = np.flatnonzero(np.asarray(points.geom_type != "Point") & ~absent)
    if len(others):
        raise DataError(
            f"the geometry is not a point in {name_rows(others)}. "
            "Use frame.set_geometry(frame.centroid) to stand for shapes."
        )
    crs = points.crs
    if crs is not None:
        if lonlat and not crs.is_geographic:
            raise DataError(f"lonlat=True does not suit the projected system {crs.name!r}")
        lonlat = bool(crs.is_geographic)
        if lonlat and not crs.axis_info[0].unit_name.lower().startswith("degree"):
            raise DataError(f"{crs.name!r} is not in degrees. Use frame.to_crs(4326).")
    present = points[~absent]
    names = ["lon", "lat"] if lonlat else ["x", "y", "z"][: 2 + bool(present.has_z.any())]
    columns = {name: np.full(len(points), np.nan) for name in names}
    for name, axis in zip(names, "xyz", strict=False):
        columns[name][~absent] = getattr(present, axis)
    if crs is not None and lonlat and np.any(np.abs(columns["lon"]) + np.abs(columns["lat"]) > 450):
        raise DataError(
            f"the frame's system is {crs.name!r}, but its points are not in degrees. State the "
            "true one with frame.set_crs(..., allow_override=True)."
        )
    return columns, lonlat, crs


def system_of_columns(frame: Any, coords: Any, lonlat: bool) -> Any:
    """The system of a geo-frame, if these columns only repeat its points."""
    if not is_geo(frame) or isinstance(coords, str) or getattr(frame, "crs", None) is None:
        return None
    try:
        axes = zip(coords, (frame.geometry.x, frame.geometry.y), strict=False)
        same = [np.allclose(frame[name], x, 1e-9, equal_nan=True) for name, x in axes]
    except (KeyError, TypeError, ValueError):
        return None
    return frame.crs if same == [True, True] and frame.crs.is_geographic == lonlat else None
