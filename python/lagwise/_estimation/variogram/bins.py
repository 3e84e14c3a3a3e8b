"""The bins that some options choose for some data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import cos, inf, radians
from typing import Any, Self

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._base.geometry import Projection, Sites
from lagwise._base.pairs import Rule
from lagwise._base.types import Floats, Integers
from lagwise._core import pairwise, variogram as core
from lagwise._data import Data
from lagwise._descriptions.models.metric import stretch_of
from .options import MOST_BINS, Options
from .values import telling_rows

# gstat's defaults: so many bins, up to this share of the diagonal of the data's box.
BINS, REACH = 15, 0.33333
TIME_LAGS = 5


@dataclass(frozen=True, eq=False)
class Bins:
    """Cells by time window, sense of direction and slot of distance, as the core numbers them.

    Slot 0 is the distance zero, and slot k is (edges[k − 1], edges[k]].
    """

    edges: list[float]
    skips_first: bool  # whether slot 1 only leads up to the caller's first edge
    exact: bool
    time_lags: list[float]
    windows: list[list[float]]  # (lower, upper] around each time lag
    axes: list[list[float]]  # a unit vector for each direction
    angles: list[tuple[float, float]]  # its azimuth and its dip
    cosine: float
    horizontal: bool
    stretch: Floats | None  # takes coordinates to the space where distance is measured

    @classmethod
    def of(cls, data: Data, options: Options) -> tuple[Self, Sites]:
        """The bins, and the sites in the space that they divide."""
        stretch = _deformation(data, options)
        axes, angles = _directions(data, options)
        sites = place(data, bool(axes), stretch)
        lags, windows = _windows(sites, options)
        edges = _edges(data, sites, options, windows[-1][1] if windows else None)
        skips = edges[0] > 0
        cosine, flat = cos(radians(options.tolerance)), options.dips is None
        exact = options.bins == "exact"
        edges = [0.0] * skips + edges
        return cls(edges, skips, exact, lags, windows, axes, angles, cosine, flat, stretch), sites

    def sites(self, data: Data) -> Sites:
        return place(data, bool(self.axes), self.stretch)

    @property
    def shape(self) -> tuple[int, int, int]:
        return max(1, len(self.windows)), max(1, 2 * len(self.axes)), len(self.edges)

    @cached_property
    def offered(self) -> Integers:
        """The cells that can hold a pair and that the caller asked for."""
        wanted = np.ones(self.shape, dtype=bool)
        wanted[:, 1:, 0] = False
        wanted[:, :, 1:2] &= not self.skips_first
        for window, (lower, _) in enumerate(self.windows or [(-1, 0)]):
            wanted[window, 1::2] &= lower >= 0
        return np.flatnonzero(wanted)

    def describe(self, cells: Integers) -> dict[str, Any]:
        """The limits and the direction of some cells."""
        _, sense, slot = np.unravel_index(cells, self.shape)
        upper, below = np.take(self.edges, slot), np.take(self.edges, np.maximum(slot - 1, 0))
        found = {
            "lower": upper if self.exact else below,
            "upper": upper,
            "azimuth": None,
            "dip": None,
        }
        if self.angles:
            both = np.array([x for a, b in self.angles for x in ((a, b), ((a + 180) % 360, 0 - b))])
            azimuth, dip = np.where(slot > 0, both[sense].T, np.nan)
            found |= {"azimuth": azimuth, "dip": None if self.horizontal else dip}
        return found


def place(data: Data, directional: bool, stretch: Floats | None) -> Sites:
    """The sites in the space where distance is measured."""
    projection = Projection.of(data.coords, data.lonlat, directional or stretch is not None)
    sites = projection.sites(data.coords, data.time)
    if stretch is None:
        return sites
    centred = sites.coords - sites.coords[0]
    return Sites(np.ascontiguousarray(np.einsum("ij,jk->ik", centred, stretch)), sites.time)


def extent(sites: Sites) -> float:
    return float(np.linalg.norm([np.ptp(column) for column in sites.coords.T]))


def nearest_distances(sites: Sites) -> Floats:
    """The distances that join each distinct place to its nearest neighbour."""
    places = np.unique(sites.coords, axis=0)
    i, j = pairwise.Pairs(Sites(places), np.zeros(len(places)), Rule(neighbors=1)).rows().T
    return np.asarray(np.linalg.norm(places[i] - places[j], axis=1))


def _deformation(data: Data, options: Options) -> Floats | None:
    """The symmetric matrix that stretches the minor axes, and so turns no axis of the ellipse."""
    if options.anisotropy is None:
        return None
    d = data.coords.shape[1]
    _, sizes, axes = np.linalg.svd(np.array(stretch_of(options.anisotropy, d))[:d, :d])
    return np.asarray(axes.T * sizes @ axes)


def _directions(
    data: Data, options: Options
) -> tuple[list[list[float]], list[tuple[float, float]]]:
    """Unit vectors and their angles. A direction opposite to an earlier one adds nothing."""
    axes: list[list[float]] = []
    angles: list[tuple[float, float]] = []
    if options.azimuths is None:
        return axes, angles
    d = data.coords.shape[1]
    if d == 1 and data.time is None:
        raise DataError("azimuths needs two or three coordinates, and the data have one")
    if options.dips is not None and d < 3:
        raise DataError(f"dips needs three coordinates, and the data have {d}")
    dips = options.dips or [0.0] * len(options.azimuths)
    for azimuth, dip in zip(options.azimuths, dips, strict=True):
        a, b = np.radians([azimuth, dip])
        axis = np.array([np.sin(a) * np.cos(b), np.cos(a) * np.cos(b), np.sin(b)])
        if all(np.linalg.norm(np.cross(axis, other)) > 1e-12 for other in axes):
            axes.append(axis.tolist())
            angles.append((azimuth, dip))
    return axes, angles


def _windows(sites: Sites, options: Options) -> tuple[list[float], list[list[float]]]:
    """The time lags, and a window around each: on a network, at most half a step to each side."""
    if sites.time is None:
        if options.time_lags is not None or options.time_tolerance is not None:
            raise DataError("time lags need data with times. Leave them out, or give time=")
        return [], []
    duration, lattice, step = float(np.ptp(sites.time)), sites.lattice(), inf
    if lattice is not None and duration > 0:
        step = float(np.quantile(np.diff(lattice.times), 0.5, method="lower"))
    if options.time_lags is not None:
        lags = np.array(options.time_lags)
    elif step < inf:
        lags = step * np.arange(1 + np.clip(round(duration / step / 3), 1, TIME_LAGS))
    else:
        lags = np.unique(np.linspace(0, duration / 3, TIME_LAGS + 1))
    gap = float(np.diff(lags).min(initial=inf))
    half = options.time_tolerance
    if half is None:
        half = min(gap, step) / 2 if min(gap, step) < inf else 0.0
    elif half > gap / 2 * (1 + 1e-12):
        raise ModelError(f"time_tolerance may be at most half the gap between lags, {gap / 2:g}")
    half = max(half, 1e-9 * max(duration, lags[-1]), 16 * np.spacing(np.abs(sites.time).max()))
    return lags.tolist(), np.column_stack([lags - half, lags + half]).tolist()


def unseen_lags(data: Data, lags: Sequence[float] | None) -> Iterator[str]:
    """A doubt if lags that were meant to span some times are all too short or too long for that."""
    if data.time is None or not (asked := [lag for lag in lags or () if lag > 0]):
        return
    times = np.unique(data.time)
    step, duration = np.diff(times).min(initial=inf), np.ptp(times)
    if duration and (1.5 * asked[-1] < step or duration < asked[0] / 2):
        unit = " days" * bool(data.time_unit)
        yield (
            f"No pair has any of the time lags from {asked[0]:g} to {asked[-1]:g}{unit}: the "
            f"shortest lag is {step:g}, and the longest {duration:g}. Lags do not count steps, so "
            f"give multiples of {step:g}, or leave out time_lags=."
        )


def _edges(data: Data, sites: Sites, options: Options, max_time: float | None) -> list[float]:
    bins, limit = options.bins, options.max_distance
    if isinstance(bins, tuple):
        cut = limit is not None and limit < bins[-1]
        return [*(x for x in bins if x < limit), limit] if cut and limit else list(bins)
    diagonal = extent(sites)
    if diagonal == 0:
        return [0.0]
    reach = diagonal if limit is None or limit == inf else limit
    if limit is None:
        # A very noisy row on the outskirts would otherwise move every bin.
        if data.error_variance is not None:
            reach = extent(sites.take(telling_rows(data))) or diagonal
        reach *= REACH
    if not isinstance(bins, str):
        return list(np.linspace(0, reach, (bins or BINS) + 1).tolist())
    distances = core.distinct_distances(sites, Rule(reach, max_time), MOST_BINS)
    if distances is None:
        raise DataError(
            f"bins='exact' suits grids and networks, and these sites have over {MOST_BINS:,} "
            "distinct distances. Give a number of bins, or lower max_distance"
        )
    return [0.0, *distances]
