"""The bounds and the cell of a grid: as they are given, around data, or from a raster."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lagwise._base.errors import DataError, require
from lagwise._base.types import CRS, Floats
from .arrays import floats, plain
from .containers import is_xarray
from .data import Data
from .degrees import continuous
from .gis.rasters import Raster, box_of, is_raster, name_of, opened, system_of
from .gis.shapes import Polygons, is_shapes
from .gis.systems import SystemLike, as_system, is_same, reprojected, why_apart, within
from .xarrays import raster_axes

# By default the longest side has at least this many cells, in two dimensions and in three.
ALONG = {2: 150, 3: 40}


def checked_bounds(bounds: ArrayLike, crs: CRS | None) -> tuple[Floats, Floats]:
    """The two corners. An east edge that is less than the west one lies across the date line."""
    edges = floats(plain(bounds, "bounds"), "bounds")
    order = "(west, south, east, north), or (west, south, bottom, east, north, top)"
    if edges.shape not in ((4,), (6,)) or not np.isfinite(edges).all():
        raise DataError(f"bounds must be {order}, not {bounds!r:.80}")
    low, high = edges.reshape(2, -1).copy()
    if crs is not None and crs.is_geographic:
        high[0] += 360 * (high[0] < low[0])
        if max(-low[1], high[1]) > 180 or high[0] - low[0] > 720:
            raise DataError(f"the bounds are not in degrees, as {crs.name!r} is. Give their crs=")
    if np.any(high <= low):
        raise DataError(
            f"bounds must be {order}, each above its opposite, not {tuple(edges.tolist())}"
        )
    return low, high


def checked_cell(cell: ArrayLike, d: int) -> Floats:
    sides = floats(plain(cell, "cell"), "cell")
    if sides.shape not in ((), (d,)) or not np.all(np.isfinite(sides) & (sides > 0)):
        raise DataError(f"cell must be a length above zero, or {d} of them, not {cell!r:.60}")
    return np.broadcast_to(sides, d).copy()


def snapped_frame(
    data: Data, cell: ArrayLike | None, crs: SystemLike | None, mask: Any
) -> tuple[Floats, Floats, SystemLike | None, Any]:
    """The arguments of the `Grid` around some data."""
    d, own = data.coords.shape[1], data._system
    if d == 1:
        raise DataError("a grid needs two or three coordinates. On a line, use np.linspace")
    mask = Polygons.of(mask, "mask") if is_shapes(mask) else mask
    if crs is None:
        crs = mask.crs if own is None and isinstance(mask, Polygons) else own
    points = reprojected(data.coords, own, crs)
    if not np.isfinite(points).all():
        raise DataError("some of the data lie beyond the reach of the grid's system")
    degrees = crs is not None and as_system(crs).is_geographic
    held = points = _unbroken(points) if degrees else points
    if isinstance(mask, Polygons):
        outline = _unbroken(mask.outline(crs)) if degrees else mask.outline(crs)
        if reason := far_reason(points, outline, degrees, own is not None and mask.crs is not None):
            raise DataError(f"the mask lies far from the data. {reason}")
        held = np.column_stack([outline, np.resize(_ends(points)[:, 2:], (len(outline), d - 2))])
    low, high = _ends(held)
    lattice = raster_like(points) if cell is None and held is points and is_same(own, crs) else None
    if lattice is not None:
        sides, low, high = lattice, low - lattice / 2, high + lattice / 2
    else:
        sides = checked_cell(_round_cell(high - low) if cell is None else cell, d)
        if degrees and cell is not None and sides.max() > max(5, np.max(high - low)):
            raise DataError(
                f"the cell is in degrees, as the data are, and {sides.max():g} is wider than all "
                "of them. For cells in metres, give a projected crs="
            )
        low, high = (np.ceil(low / sides) - 1) * sides, (np.floor(high / sides) + 1) * sides
        if degrees:
            low[1], high[1], high[0] = (
                max(low[1], -90),
                min(high[1], 90),
                min(high[0], low[0] + 360),
            )
    if isinstance(mask, str) and mask == "hull":
        shapely = require("shapely", 'mask="hull"')
        mask = shapely.convex_hull(shapely.linestrings(points[:, :2])).buffer(sides[:2].max())
    return np.r_[low, high], sides, crs, mask


def _ends(points: Floats) -> Floats:
    return np.array([points.min(axis=0), points.max(axis=0)])


def _unbroken(degrees: Floats) -> Floats:
    return np.column_stack([continuous(degrees[:, 0]), degrees[:, 1:]])


def far_reason(points: Floats, others: Floats, degrees: bool, known: bool) -> str | None:
    """The likely mistake, if two sets of places are much farther apart than they are wide."""
    points, others = (_unbroken(x[:, :2]) if degrees else x[:, :2] for x in (points, others))
    low, high = _ends(others)
    reach = np.max(high - low) + np.ptp(points, axis=0).max()
    box = (*(low - reach), *(high + reach))
    turns = np.array([[0, 0], [-360, 0], [360, 0]][: 3 if degrees else 1])
    if np.isfinite(reach) and any(within(points + turn, box).any() for turn in turns):
        return None
    return why_apart(points, (*low, *high), known)


def _round_cell(sizes: Floats) -> float:
    if not sizes.max() > 0:
        raise DataError("the data are all at one place, so give the grid's cell")
    most = sizes.max() / ALONG[len(sizes)]
    power = 10.0 ** np.floor(np.log10(most))
    return max((x * power for x in (2, 2.5, 5) if x * power <= most), default=power)


def raster_like(points: Floats) -> Floats | None:
    """The steps of the lattice that the points fill, if it is as fine as a map."""
    axes = [np.unique(x) for x in points.T]
    counts = np.array([len(axis) for axis in axes])
    if counts.min() < 2 or counts.max() < ALONG[len(axes)] / 2:
        return None
    steps = [_step(axis) for axis in axes]
    if None in steps or np.prod(np.ptp(points, axis=0) / np.array(steps) + 1) > 10 * len(points):
        return None
    return np.array(steps)


def _step(axis: Floats) -> float | None:
    """That of sorted numbers which are evenly spaced, perhaps with gaps."""
    places = np.r_[0, np.rint(np.diff(axis) / np.diff(axis).min()).cumsum()]
    step = (axis[-1] - axis[0]) / places[-1]
    return float(step) if np.abs(axis - axis[0] - step * places).max() < 0.02 * step else None


def raster_frame(raster: Raster) -> tuple[ArrayLike, ArrayLike, SystemLike | None]:
    """The bounds, the cell and the system of a raster."""
    if is_xarray(raster):
        axes, crs = raster_axes(raster)
        steps = [_step(np.sort(x)) if len(np.unique(x)) == len(x) > 1 else None for x in axes]
        if None in steps:
            raise DataError("the array's coordinates are not evenly spaced, so they are no grid")
        low, high, sides = [x.min() for x in axes], [x.max() for x in axes], np.array(steps)
        return np.r_[low - sides / 2, high + sides / 2], sides, crs
    if not (is_raster(raster) or isinstance(raster, str)):
        raise DataError(f"Grid.like needs a raster, such as 'dem.tif', not {type(raster).__name__}")
    with opened(raster) as dataset:
        affine = dataset.transform
        if affine.b or affine.d:
            raise DataError(f"{name_of(raster)} is rotated, and a grid runs along the axes")
        return box_of(dataset), (abs(affine.a), abs(affine.e)), system_of(dataset)
