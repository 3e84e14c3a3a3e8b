"""The minimum of a criterion over semidefinite sill matrices, by the one minimiser.

About its present value each matrix is Q L D Lᵀ Qᵀ, with Q its eigenvectors, L unit lower triangular
and D ≥ 0. A search moves D and L. The next one begins with a new Q, whose null vectors follow the
gradient, so a matrix that has lost rank regains it wherever that pays.
"""

from typing import NamedTuple

import numpy as np

from lagwise._base.types import Floats, Found
from lagwise._core import search
from lagwise._estimation.criterion import Evaluation
from .joint import Joint, JointCriterion, triangles

MOST_SEARCHES = 12
# An eigenvalue below this share of its structure's unit counts as zero.
NOTHING = 1e-9


class Point(NamedTuple):
    sills: Floats
    free: Floats
    at: Evaluation
    found: Found | None = None  # the last search, whose parameters begin with `free`


def minimum(
    joint: Joint, criterion: JointCriterion, sills: Floats, free: Floats, tolerance: float
) -> Point:
    scales = joint.variables[0].scales
    point, count = Point(sills, free, criterion(sills, free)), 0
    sizes = np.maximum(np.einsum("sjj->sj", sills).max(axis=1), 1e-300)
    units = np.where([x.model._bounded for x in joint.structures], 1.0, sizes)
    for _ in range(MOST_SEARCHES):
        chart = Chart(criterion, point, units)
        found = search.minimise(
            joint.layout.native, scales, chart, [chart.start], tolerance, chart.axes
        )
        before, point = point.at[0], chart.point(np.array(found["parameters"]))
        count += found["evaluations"] - 1
        if settled := not before - point.at[0] > tolerance:
            break
    return point._replace(
        found=found | {"evaluations": count, "converged": settled and found["converged"]}
    )


class Chart:
    """The criterion by the free parameters, and then each matrix's D and L."""

    def __init__(self, criterion: JointCriterion, origin: Point, units: Floats) -> None:
        self.criterion, self.count, p = criterion, len(origin.free), origin.sills.shape[1]
        self.lower, self.bases = np.tril_indices(p, -1), []
        self.start, self.axes = origin.free.tolist(), list[tuple[bool, float, float, float]]()
        for sills, slopes, unit in zip(origin.sills, self._slopes(origin), units, strict=True):
            sizes, basis = (x[..., ::-1].copy() for x in np.linalg.eigh(sills))
            if (null := sizes < NOTHING * unit).any():
                own = basis[:, null]
                basis[:, null] = own @ np.linalg.eigh(own.T @ slopes @ own)[1]
            self.bases.append(basis)
            self.start += [*np.where(null, 0.0, sizes), *[0.0] * len(self.lower[0])]
            self.axes += [(True, 0.05 * unit, 0.0, 1e15 * unit)] * p
            self.axes += [(False, 0.5, -np.inf, np.inf)] * len(self.lower[0])
        self.seen = [(np.array(self.start), origin)]

    def point(self, x: Floats) -> Point:
        for place, point in self.seen:  # a search gives back its start rounded
            if np.allclose(place, x, rtol=1e-13, atol=1e-15):
                return point
        sills = np.array([columns * sizes @ columns.T for sizes, columns in self._factors(x)])
        sills, free = (sills + sills.swapaxes(1, 2)) / 2, x[: self.count]
        self.seen.append((x, Point(sills, free, self.criterion(sills, free))))
        return self.seen[-1][1]

    def __call__(self, x: Floats) -> Evaluation:
        point, (i, k), first = self.point(x), self.lower, self.count
        (value, gradient, information), moves = point.at, np.zeros((len(x), len(x)))
        moves[:first, len(x) - first :], bends = np.eye(first), np.zeros_like(moves)
        parts = zip(self._factors(x), self.bases, self._slopes(point), strict=True)
        for (sizes, columns), basis, slopes in parts:
            by_lower = np.einsum("m,am,bm->mab", sizes[k], basis[:, i], columns[:, k])
            by_sizes = np.einsum("am,bm->mab", columns, columns)
            own = triangles(np.concatenate([by_sizes, by_lower + by_lower.swapaxes(1, 2)]))
            end = first + len(own)
            moves[first:end, first - self.count : end - self.count] = own
            # Where the gradient presses on the cone, the cone's own curvature counts.
            pressed = np.where(sizes > 0, 0.0, np.einsum("ai,ab,bi->i", basis, slopes, basis))
            places = np.arange(first + len(sizes), end)
            bends[places, places] = 2 * sizes[k] * np.maximum(pressed[i], 0)
            first = end
        return value, moves @ gradient, moves @ information @ moves.T + bends

    def _factors(self, x: Floats) -> list[tuple[Floats, Floats]]:
        """D and Q L of each matrix."""
        found = []
        for basis, own in zip(
            self.bases, x[self.count :].reshape(len(self.bases), -1), strict=True
        ):
            lower = np.eye(len(basis))
            lower[self.lower] = own[len(basis) :]
            found.append((own[: len(basis)], basis @ lower))
        return found

    def _slopes(self, point: Point) -> Floats:
        """The gradient by each sill matrix, as a symmetric one."""
        slopes, (i, j) = np.zeros(point.sills.shape), np.triu_indices(point.sills.shape[1])
        slopes[:, i, j] = point.at[1][: len(slopes) * len(i)].reshape(len(slopes), -1)
        return (slopes + slopes.swapaxes(1, 2)) / 2
