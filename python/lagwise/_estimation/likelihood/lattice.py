"""The doubly geometric likelihood on a full lattice, in O(n) (Mardia, 1980, section 3.2).

The covariance is sill · Ry ⊗ Rx, and each factor is that of a Markov chain. With r the correlation
over a step, (z[j] − r z[j − 1]) / √(1 − r²) along one axis and then the other whitens the field.
"""

from math import log, sqrt
from typing import NamedTuple, Self

import numpy as np
import scipy

from lagwise._base.geometry import Sites
from lagwise._base.types import Floats, Integers
from lagwise._descriptions.models.spatial import DoublyGeometric
from lagwise._estimation.criterion import Evaluation, impossible
from lagwise._estimation.problem import Problem
from .gaussian import Likelihood

SLACK = 1e-9  # coordinates that differ by less than this share of the extent lie on one line


class Lattice(NamedTuple):
    """Sites at every crossing of some lines, which need not be evenly spaced."""

    rows: Integers  # at each node, as x by y
    steps: tuple[Floats, Floats]  # between the lines, along x and along y

    @classmethod
    def of(cls, sites: Sites) -> Self | None:
        if sites.coords.shape[1] != 2 or sites.time is not None:
            return None
        (i, dx), (j, dy) = (_lines(axis) for axis in sites.coords.T)
        if (len(dx) + 1) * (len(dy) + 1) != len(i):
            return None
        rows = np.full((len(dx) + 1, len(dy) + 1), -1)
        rows[i, j] = np.arange(len(i))
        return cls(rows, (dx, dy)) if rows.min() >= 0 else None


def _lines(axis: Floats) -> tuple[Integers, Floats]:
    """The line that each coordinate lies on, and the steps between the lines."""
    distinct = np.unique(axis)
    lines = distinct[np.r_[True, np.diff(distinct) > SLACK * np.ptp(distinct)]]
    return np.searchsorted(lines, axis, side="right") - 1, np.diff(lines)


class Chain:
    """A Markov chain of unit variance with the correlation `rho` at unit distance.

    Its whitening matrix W is lower bidiagonal. Methods work along the first axis of an array.
    """

    def __init__(self, rho: float, steps: Floats) -> None:
        r = np.copysign(abs(rho) ** steps, rho)
        slope = steps * max(abs(rho), 1e-100) ** (steps - 1)
        left = (1 - r) * (1 + r)
        scale = left**-0.5
        self.bands, self.band_slopes = np.zeros((2, 2, len(steps) + 1))
        self.bands[0, 0] = 1.0
        self.bands[0, 1:], self.bands[1, :-1] = scale, -r * scale
        self.band_slopes[0, 1:], self.band_slopes[1, :-1] = r * slope * scale**3, -slope * scale**3
        self.log_determinant = float(np.log(left).sum())
        self.trace = float(np.sum(-2 * r * slope / left))  # of R⁻¹ ∂R
        self.square = float(np.sum(2 * (1 + r * r) * (slope / left) ** 2))  # and of its square

    def whiten(self, array: Floats) -> Floats:
        return _banded(self.bands, array)

    def colour(self, array: Floats, trans: str = "N") -> Floats:
        """W⁻¹ times an array, or with "T" its transpose."""
        columns = array.reshape(len(array), -1)
        return scipy.linalg.lapack.dtbtrs(self.bands, columns, uplo="L", trans=trans)[0].reshape(
            array.shape
        )

    def move(self, array: Floats) -> Floats:
        """W ∂R W' times an array. That matrix is −(A + A'), with A = ∂W W⁻¹."""
        forward = _banded(self.band_slopes, self.colour(array))
        return -forward - self.colour(_banded(self.band_slopes, array, transposed=True), "T")


def _banded(bands: Floats, array: Floats, transposed: bool = False) -> Floats:
    diagonal, below = bands[:, :, None, None]
    product = diagonal * array
    if transposed:
        product[:-1] += below[:-1] * array[1:]
    else:
        product[1:] += below[:-1] * array[:-1]
    return product


class OnLattice(Likelihood):
    """The parameters (sill, rho_x, rho_y) are `held` + `spread` @ free."""

    def __init__(
        self, problem: Problem, restricted: bool, lattice: Lattice, held: Floats, spread: Floats
    ) -> None:
        super().__init__(problem, restricted)
        self.steps, self.held, self.spread = lattice.steps, held, spread
        self.table = self.columns[lattice.rows]
        self.cost = 3e3 * len(problem.data)

    @classmethod
    def of(cls, problem: Problem, restricted: bool) -> Self | None:
        """The likelihood, if the model is doubly geometric alone and the sites fill a lattice."""
        layout = problem.layout
        if type(layout.model) is not DoublyGeometric or problem.data.error_variance is not None:
            return None
        if (lattice := Lattice.of(problem.sites)) is None:
            return None
        held = np.array([p.value or 0.0 for p in layout.parameters])
        spread = np.eye(3)[:, [p.slot for p in layout.free]]
        return cls(problem, restricted, lattice, held, spread)

    def __call__(self, free: Floats) -> Evaluation:
        sill, *rho = self.held + self.spread @ free
        nearest = (abs(r) ** s.min(initial=np.inf) for r, s in zip(rho, self.steps, strict=True))
        if sill <= 0 or max(nearest) >= 1:
            return impossible(len(free))
        x, y = map(Chain, rho, self.steps)
        (nx, ny), n = self.table.shape[:2], len(self.columns)
        whitened = y.whiten(x.whiten(self.table).swapaxes(0, 1)).swapaxes(0, 1) / sqrt(sill)
        log_determinant = n * log(sill) + ny * x.log_determinant + nx * y.log_determinant
        profile = self.profile(whitened.reshape(n, -1), log_determinant)
        table = self.directions(profile).reshape(nx, ny, -1)
        moved = np.array([table / sill, x.move(table), y.move(table.swapaxes(0, 1)).swapaxes(0, 1)])
        traces = np.array([n / sill, ny * x.trace, nx * y.trace])
        pairs = np.outer(traces, traces) / n
        pairs[1, 1], pairs[2, 2] = ny * x.square, nx * y.square
        value, gradient, pairs = self.assemble(profile, moved.reshape(3, n, -1), traces, pairs)
        return value, gradient @ self.spread, self.spread.T @ pairs @ self.spread
