"""The directions that the sites can show, and the bins in which two of them are compared."""

from math import sqrt
from typing import Any

import numpy as np

from lagwise._api.variogram import Variogram
from lagwise._base.errors import DataError
from lagwise._base.types import Integers
from lagwise._data import Data
from lagwise._estimation.variogram.bins import extent, nearest_distances, place
from lagwise._estimation.variogram.options import positive

FEWEST_PAIRS = 5
# On scattered sites a bin is this many median distances to a nearest neighbour wide.
WIDTH = 3.0


def check_spread(data: Data) -> None:
    """Refuse sites that leave out a direction, since no anisotropy could show in it."""
    axes = data.coords.shape[1]
    spreads = np.linalg.svd(data.coords - data.coords[0], compute_uv=False)
    if axes < 2 or spreads[-1] <= 1e-8 * spreads[0]:
        raise DataError(
            "a test of isotropy needs sites that spread in 2 or 3 directions, one for each "
            f"coordinate, and these lie {'in one plane' if axes == 3 else 'on one line'}"
        )


def bins_for(
    data: Data, count: int, reach: float | None, azimuth: float, diagonals: bool
) -> dict[str, Any]:
    """The exact lags along the lines of a square grid, and otherwise sectors."""
    sites = place(data, True, None)
    reach = reach if reach is None else positive("max_distance", reach)
    lattice = sites.lattice()
    shape, (dx, dy, _) = lattice.grid if lattice and lattice.grid else ([1, 1], [0.0] * 3)
    if min(shape[:2]) > 1 and abs(dx - dy) <= 1e-9 * dx and azimuth % 45 == 0:
        reach = reach or count * dx * (sqrt(2) if diagonals or azimuth % 90 else 1) * (1 + 1e-9)
        return {"bins": "exact", "max_distance": reach, "tolerance": 0}
    spacing = nearest_distances(sites)
    width = 1.5 * max(dx, dy) or WIDTH * float(np.median(spacing) if len(spacing) else 1.0)
    return {"bins": count, "max_distance": reach or min(count * width, extent(sites) / 3) or 1.0}


def matched_bins(found: Variogram, count: int) -> Integers:
    """2 x m bins: each direction and the one across it, at the first distances that both have."""
    usable = (found.count >= FEWEST_PAIRS) & (found.distance > 0)
    azimuths, matched = [azimuth for azimuth, _ in found._bins.angles], []
    for first, second in zip(azimuths[::2], azimuths[1::2], strict=True):
        a, b = (np.flatnonzero(usable & (found.azimuth == x)) for x in (first, second))
        _, i, j = np.intersect1d(found.upper[a], found.upper[b], return_indices=True)
        if not len(i):
            raise DataError(
                f"the directions {first:g}° and {second:g}° share no bin with {FEWEST_PAIRS} pairs "
                "in each. Raise max_distance, or use method='pairwise'"
            )
        matched.append(np.array([a[i], b[j]])[:, :count])
    contrasts = np.hstack(matched)
    if np.any(found.gamma[contrasts] <= 0):
        raise DataError("the values do not vary in some direction, so there is no ratio to test")
    return contrasts
