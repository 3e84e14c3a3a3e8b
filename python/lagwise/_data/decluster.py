"""Cell declustering (Journel, 1983; Deutsch, 1989).

Each occupied cell of a lattice has the same weight, which its places share. That is averaged over
lattices with many origins. The usual rule takes the cell that makes the mean least or greatest,
which shifts the mean of even an unclustered survey. Here the cell depends on the places alone.
"""

from numbers import Real

import numpy as np
import scipy

from lagwise._base.errors import DataError
from lagwise._base.geometry import Projection, Sites
from lagwise._base.types import Floats
from .data import Data
from .degrees import continuous

ORIGINS = 64
PROBES = 2000
# On a lattice of unit step, the median distance to the nearest node in 1, 2 and 3 dimensions.
MEDIAN_GAP = {1: 0.25, 2: 0.3989, 3: 0.4924}


def decluster(data: Data, cell: float | None = None) -> Floats:
    """A weight for each row in use, small where the places crowd together. They add up to 1.

    `np.average(data.values, weights=lw.decluster(data))` then estimates the mean of the region,
    even if the survey went back to its hot spots. `cell` is the side of the cells (in km for
    lon/lat). By default it is the spacing of the sparser parts of the survey.

    Rows at one place share its weight. With times, each of them has the weight of its place.
    """
    if not isinstance(data, Data):
        raise DataError(f"decluster needs lw.Data(coords, values), not {type(data).__name__}")
    if cell is not None and not (isinstance(cell, Real) and 0 < cell < np.inf):
        raise DataError(f"cell must be a length above zero, not {cell!r:.60}")
    site = Sites(data.coords).distinct(False)[1]
    places = np.empty((site.max() + 1, data.coords.shape[1]))
    places[site] = data.coords
    weights = np.ones(len(places))
    if len(places) > 2:
        points = Projection(data.lonlat).sites(places).coords
        weights = _by_cells(points / (cell or _spacing(places, points, data.lonlat)))
    by_row = (weights / np.bincount(site) if data.time is None else weights)[site]
    return by_row / by_row.sum()


def means_of(data: Data) -> tuple[float, float] | None:
    """The plain mean and the declustered one, for each unit of any effort.

    None if there are several variables, or limits in place of some values.
    """
    if not len(data) or data.values.ndim > 1 or data._limited is not None:
        return None
    values = data.values if data._effort is None else data.values / data._effort
    return float(values.mean()), float(values @ decluster(data))


def _evenly(count: int, d: int) -> Floats:
    """Points spread over the unit cube, by multiples of irrational steps."""
    return np.arange(1.0, count + 1)[:, None] * np.sqrt([2, 3, 7][:d]) % 1


def _by_cells(points: Floats) -> Floats:
    """For cells of side 1. A large survey averages over its own places, and needs fewer origins."""
    points, weights = points - points.min(axis=0), np.zeros(len(points))
    shape = (points.max(axis=0) + 2).astype(np.int64)
    origins = _evenly(int(np.clip(2_000_000 // len(points), 4, ORIGINS)), points.shape[1])
    for origin in origins:
        indices = np.floor(points + origin)
        if shape.prod(dtype=float) < 8 * len(points):
            cells = np.ravel_multi_index(tuple(indices.astype(np.int64).T), tuple(shape))
        else:
            cells = Sites(indices).distinct(False)[1]
        counts = np.bincount(cells)
        weights += 1 / (counts[cells] * np.count_nonzero(counts))
    return weights


def _spacing(places: Floats, points: Floats, lonlat: bool) -> float:
    """The step of a lattice that leaves gaps as wide as the survey does, within its hull."""
    flat = places
    if lonlat:  # a map that keeps areas
        flat = np.column_stack([continuous(places[:, 0]), np.sin(np.radians(places[:, 1]))])
    centre = flat.mean(axis=0)
    sizes, axes = np.linalg.svd(flat - centre, full_matrices=False)[1:]
    axes = axes[sizes > 1e-7 * sizes[0]]  # a transect has fewer dimensions than its coordinates
    turned = (flat - centre) @ axes.T
    probes = turned.min(axis=0) + np.ptp(turned, axis=0) * _evenly(PROBES, len(axes))
    if len(axes) > 1:
        faces = scipy.spatial.ConvexHull(turned).equations
        probes = probes[(probes @ faces[:, :-1].T + faces[:, -1] <= 0).all(axis=1)]
    probes = centre + probes @ axes
    if lonlat:
        probes[:, 1] = np.degrees(np.arcsin(probes[:, 1].clip(-1, 1)))
    tree = scipy.spatial.KDTree(points, balanced_tree=False)
    gaps = tree.query(Projection(lonlat).sites(probes).coords)[0]
    return float(np.median(gaps) / MEDIAN_GAP[len(axes)])
