"""A block as weighted points: the caller's offsets, or Gauss-Legendre points in a box."""

from dataclasses import dataclass, replace
from math import prod
from typing import Any, Self

import numpy as np
import scipy

from lagwise._base.errors import DataError, ModelError, is_count
from lagwise._base.types import Floats

MOST_POINTS = 4096
# The nodes to each side of lag zero that integrate over a box with 1, 2 or 3 sides.
LAG_NODES = (400, 100, 20)


class Least(int):
    """A number of points that grows where it is too few."""


USUAL_POINTS: int = Least(4)


@dataclass(frozen=True)
class Box:
    """Each side is cut into equal panels, with the same Gauss points in each."""

    sides: tuple[float, ...]
    points: int
    panels: tuple[int, ...]

    @property
    def adapts(self) -> bool:
        return isinstance(self.points, Least)

    def rule(self) -> tuple[Floats, Floats]:
        """The offsets from the centre, and their weights."""
        axes = []
        for side, panels in zip(self.sides, self.panels, strict=True):
            nodes, weights = scipy.special.roots_legendre(self.points if side else 1)
            places = (np.arange(panels)[:, None] + (1 + nodes) / 2).ravel() / panels - 0.5
            axes.append((side * places, np.tile(weights, panels) / (2 * panels)))
        return _product(axes)

    def lags(self) -> tuple[Floats, Floats]:
        """A rule for the lag between two points of the box. It is densest near lag zero."""
        nodes, weights = scipy.special.roots_legendre(LAG_NODES[np.count_nonzero(self.sides) - 1])
        t = (1 + nodes) / 2
        shares, density = np.r_[-(t**2), t**2], np.tile(weights * t * (1 - t**2), 2)
        flat = (np.zeros(1), np.ones(1))
        return _product([(side * shares, density) if side else flat for side in self.sides])

    def finer(self) -> list[Self]:
        """The boxes with twice the points along one side, unless that is too many."""
        axes = np.flatnonzero(self.sides)
        if not self.adapts or 2 * prod(self.panels) * self.points ** len(axes) > MOST_POINTS:
            return []
        doubled = ((*self.panels[:j], 2 * self.panels[j], *self.panels[j + 1 :]) for j in axes)
        return [replace(self, panels=panels) for panels in doubled]

    def half(self, axis: int) -> Self:
        return replace(self, sides=tuple(x / (1 + (j == axis)) for j, x in enumerate(self.sides)))


def block_of(block: Any, points: int, d: int, lonlat: bool) -> Box | Floats:
    """A box with these sides, or the caller's offsets."""
    if lonlat:
        raise ModelError("a block needs planar coordinates. Project the longitudes and latitudes")
    wanted = f"block must be one side, {d} sides, or up to {MOST_POINTS:,} x {d} offsets"
    try:
        given = np.array(block, dtype=float, order="C")
    except (TypeError, ValueError):
        raise DataError(f"{wanted}, not {block!r:.60}") from None
    if not np.isfinite(given).all():
        raise DataError(f"{wanted}, all finite")
    if given.ndim == 2 and given.shape[1] == d and 0 < len(given) <= MOST_POINTS:
        return given
    if given.shape not in ((), (1,), (d,)) or given.min() < 0 or given.max() == 0:
        raise DataError(f"{wanted}, with no side below zero and one above, not {block!r:.60}")
    if not is_count(points) or int(points) ** d > MOST_POINTS:
        raise ModelError(
            f"block_points must be a whole number from 1 up, with at most {MOST_POINTS:,} points "
            f"in the block, not {points!r}"
        )
    return Box(tuple(np.broadcast_to(given, d).tolist()), points, (1,) * d)


def _product(axes: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    nodes, weights = (np.meshgrid(*x, indexing="ij") for x in zip(*axes, strict=True))
    return np.column_stack([x.ravel() for x in nodes]), np.prod(weights, axis=0).ravel()
