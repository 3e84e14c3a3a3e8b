"""Where the rows lie, in the Euclidean space that the core works in.

Longitudes and latitudes become points on a sphere, so that distance is the chord in km. A model
that depends on direction needs a plane instead, which only a small region allows.
"""

from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lagwise._core import geometry as core
from .errors import ModelError
from .types import Floats, Integers

EARTH_RADIUS = 6371.0
# At this many km from its centre, the plane stretches lags by 1%.
PLANE_RADIUS = 1560.0
# Places are projected in blocks of this many, which bounds the memory for temporaries.
BLOCK = 1 << 18

# A variance, an extent and a duration, and the typical short and long lags in space and in time.
Scales = tuple[float, float, float, tuple[float, float], tuple[float, float]]


class Sites(NamedTuple):
    """Euclidean coordinates, n x d and stored by rows, with the times if there are any."""

    coords: Floats
    time: Floats | None = None
    marks: Floats | None = None  # n x k: what a model that varies reads at each site

    def take(self, rows: Any) -> "Sites":
        time, marks = (None if x is None else np.ascontiguousarray(x[rows]) for x in self[1:])
        return Sites(np.ascontiguousarray(self.coords[rows]), time, marks)

    def order(self, tie_break: Floats | None = None) -> NDArray[np.uint32]:
        """The positions along a space-filling curve, with repeats sorted by `tie_break`."""
        return core.canonical_order(self, tie_break)

    def distinct(self, timed: bool) -> tuple[Integers, Integers]:
        """The first row at each distinct place, and time if `timed`, and the place of each row.

        Rows whose marks differ are at distinct places.
        """
        keys = [*self.coords.T, *([self.time] if timed and self.time is not None else [])]
        keys += [] if self.marks is None else list(self.marks.T)
        order, numbers = np.lexsort(keys), np.empty(len(self.coords), dtype=np.int64)
        new = np.r_[True, np.diff(np.array(keys)[:, order]).any(axis=0)]
        numbers[order] = new.cumsum() - 1
        return order[new], numbers

    def lattice(self) -> "SiteLattice | None":
        """The network or the grid that these rows form, if they do."""
        if (found := core.lattice(self)) is None:
            return None
        places, grid, times, rows = found
        return SiteLattice(places, grid and Grid(*grid), times, rows)


class Grid(NamedTuple):
    """The number of nodes and the step, along x, y and z."""

    shape: list[int]
    step: list[float]


class SiteLattice(NamedTuple):
    """Rows that fill much of a table of sites by times."""

    places: Floats  # sites x 3. On a grid they are all its nodes, x fastest.
    grid: Grid | None
    times: Floats
    rows: NDArray[np.uint32]  # the position in each cell, site after site; in a gap, 2³² − 1


class Observations(NamedTuple):
    """One variable as the core reads it: values without their trend, and any error variances."""

    sites: Sites
    values: Floats
    errors: Floats | None = None


@dataclass(frozen=True)
class Projection:
    """Takes the caller's coordinates to Euclidean ones. Data and targets must share one."""

    lonlat: bool = False
    centre: tuple[float, float] | None = None  # of the local plane, if there is one

    @classmethod
    def of(cls, coords: Floats, lonlat: bool, directional: bool = False) -> Self:
        """The projection for data at `coords`, and a model that may depend on direction."""
        if not (lonlat and directional):
            return cls(lonlat)
        x, y, z = cls(lonlat).sites(coords).coords.mean(axis=0)
        lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        return cls(True, (float(lon), float(lat)))

    def sites(self, coords: Floats, time: Floats | None = None) -> Sites:
        if self.lonlat and len(coords) > BLOCK:
            degrees, coords = coords, np.empty((len(coords), 3 if self.centre is None else 2))
            for first in range(0, len(coords), BLOCK):
                coords[first : first + BLOCK] = self.sites(degrees[first : first + BLOCK]).coords
        elif self.lonlat:
            coords = _on_sphere(coords) if self.centre is None else _on_plane(coords, self.centre)
        time = None if time is None else np.ascontiguousarray(time, dtype=float)
        return Sites(np.ascontiguousarray(coords, dtype=float), time)


def _on_sphere(degrees: Floats) -> Floats:
    """Points in km. A place has the same bits however its longitude is written."""
    lon, lat = np.radians(degrees[:, 0] % 360), np.radians(degrees[:, 1])
    around = np.where(np.abs(degrees[:, 1]) == 90, 0.0, np.cos(lat))
    return EARTH_RADIUS * np.column_stack([around * np.cos(lon), around * np.sin(lon), np.sin(lat)])


def _on_plane(degrees: Floats, centre: tuple[float, float]) -> Floats:
    """The azimuthal equidistant projection: km east and north of the centre."""
    lon, lat = np.radians(centre)
    east = np.array([-np.sin(lon), np.cos(lon), 0.0])
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    points = _on_sphere(degrees)
    x, y, height = ((points * axis).sum(axis=1) for axis in (east, np.cross(up, east), up))
    angle = np.arctan2(np.hypot(x, y), height)
    if (radius := EARTH_RADIUS * angle.max(initial=0.0)) > PLANE_RADIUS:
        raise ModelError(
            f"directions need a local plane, but these places lie up to {radius:,.0f} km from the "
            f"centre of the data, and a plane serves up to {PLANE_RADIUS:,.0f} km. Use an "
            "isotropic model, or project the coordinates yourself"
        )
    return np.column_stack([x, y]) / np.sinc(angle / np.pi)[:, None]


def time_steps(times: Floats) -> tuple[float, Integers, bool]:
    """A step, the number of steps to each time from the first, and whether all those are whole.

    Uneven times are rounded to their mean spacing.
    """
    distinct = np.unique(times)
    offsets, step = distinct - distinct[0], np.diff(distinct).min(initial=inf)
    steps = offsets / step
    even = bool(steps[-1] < 20 * len(steps) and np.abs(steps - np.rint(steps)).max() < 1e-3)
    step = offsets[-1] / (round(steps[-1]) if even else len(steps) - 1) if offsets[-1] else 1.0
    return float(step), ((times - distinct[0]) / step + 0.5001).astype(np.int64), even
