"""The covariance of quadratic forms in the residuals from a trend, not in the values.

The residuals are z − X Wᵀz, so their covariance is C + U S Uᵀ, with the few columns U = [X, CW]
and S = [[WᵀCW, −I], [−I, 0]]. Then tr(A C B C) gains 2 tr(S Uᵀ A C B U) + tr(S UᵀAU S UᵀBU).
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lagwise._base.types import Floats, Integers
from lagwise._descriptions.trend import root_weights
from .problem import Problem

# The covariance matrix is made this many entries at a time.
BLOCK = 2_000_000


class Form(NamedTuple):
    """zᵀAz = Σ weights (z_i − z_j)² + Σ diagonal z_i², over m x 2 pairs."""

    pairs: Integers
    weights: Floats
    diagonal: Floats | float = 0.0

    def times(self, x: Floats) -> Floats:
        """A times a vector."""
        step = self.weights * (x[self.pairs[:, 0]] - x[self.pairs[:, 1]])
        return self.diagonal * x + by_row(self.pairs, step, -step, len(x))


def traces_from_trend(problem: Problem, free: list[float], forms: Iterable[Form]) -> Floats:
    """What each tr(A_k C A_l C) gains, where C is the problem's model at the values `free`."""
    data = problem.data
    design, root = problem.trend.design(data.coords, data.covariates), root_weights(data)[:, None]
    w = np.linalg.pinv(design * root).T * root
    cw, unit = _covariance_times(problem, free, w), np.eye(design.shape[1])
    u, s = np.hstack([design, cw]), np.block([[w.T @ cw, -unit], [-unit, 0 * unit]])
    au = np.array([[form.times(x) for x in u.T] for form in forms])  # forms x 2q x n
    cau = _covariance_times(problem, free, au.reshape(-1, len(u)).T).T.reshape(au.shape)
    small = s @ au @ u
    mixed = np.tensordot(s @ au, cau, axes=((1, 2), (1, 2)))
    return np.asarray(2 * mixed + np.einsum("aij,bji->ab", small, small))


def by_row(pairs: Integers, first: Floats, second: Floats, n: int) -> Floats:
    """For each row, the sum of what the pairs give their first and their second ends."""
    return np.asarray(np.bincount(pairs[:, 0], first, n) + np.bincount(pairs[:, 1], second, n))


def _covariance_times(problem: Problem, free: list[float], columns: Floats) -> Floats:
    """C times some columns, without all of C in memory."""
    native, sites, errors = problem.layout.native, problem.sites, problem.data.error_variance
    n, product = len(columns), np.empty(columns.shape)
    variances = native.variances(free, sites)[0] + (0 if errors is None else errors)
    for rows in np.array_split(np.arange(n), 1 + n * n // BLOCK):
        block = native.between(free, sites.take(rows), sites, covariance=True)[0]
        block[np.arange(len(rows)), rows] = variances[rows]
        product[rows] = block @ columns
    return product
