"""J for Gaussian data. A score is a constant plus zᵀAz, so J_ab = 2 tr(A_a C A_b C)."""

from collections.abc import Callable
from math import inf

import numpy as np

from .. import _quadratic
from .._core import uncertainty as core
from .._errors import DataError
from .._models.layout import Layout
from .._trend import _weights
from .._types import Floats, Integers
from .score import Score
from .stationary import Stationary

# The covariance matrix is made this many entries at a time.
BLOCK = 2_000_000
# A way that takes fewer operations than this is done in about a second.
QUICK = 2e9


def plan(score: Score) -> tuple[float, Callable[[], Floats]]:
    """The cheaper way to J, after about how many operations it takes: infinite if too many."""
    n, p, pairs = len(score.problem.data), len(score.values), int(core.size(score.pairs))
    excess = _quadratic.excess(n, pairs * p, p)
    cost = inf if excess else 2.0 * n * pairs * p + (10 + p * p / 2) * n * n
    # The stationary way leaves out the estimation of the trend, which a long series makes slight.
    network = Stationary.of(score) if cost > QUICK / (20 if score.ignores_trend else 1) else None
    if network and network.cost < min(cost, _quadratic.MOST_OPERATIONS):
        return network.cost, network.variability

    def refuse() -> Floats:
        raise DataError(
            f"exact errors would take {excess}. Use uncertainty('simulation') or 'subsample'"
        )

    return cost, refuse if excess else lambda: by_traces(score)


def by_traces(score: Score) -> Floats:
    """For any sites, with the covariance that the residuals from the trend have."""
    problem, rows = score.problem, score.pairs.rows().astype(np.int64)
    n, (weights, first, second) = len(problem.data), score.coefficients(rows)
    own = zip(first, second, strict=True)
    diagonal = np.array([_by_row(rows, a, b, n) for a, b in own])
    layout = Layout.for_data(problem.layout.filled(score.values), problem.data)
    covariance = _quadratic.Covariance.of(layout, n, problem.data.error_variance)
    traces = _quadratic.weighted_traces(problem.sites, rows, weights, [covariance], diagonal)[0, 0]
    if not score.ignores_trend:
        traces = traces + _from_trend(score, rows, weights, diagonal)
    return np.asarray(2 * traces)


def _from_trend(score: Score, rows: Integers, weights: Floats, diagonal: Floats) -> Floats:
    """What the traces gain when C becomes the covariance of the residuals, C + U S Uᵀ.

    The residuals are z − X Wᵀz, so U = [X, CW] and S = [[WᵀCW, −I], [−I, 0]].
    """
    data = score.problem.data
    design, root = score.problem.trend.design(data.coords, data.covariates), _weights(data)[:, None]
    w = np.linalg.pinv(design * root).T * root
    moved, unit = _covariance_times(score, w), np.eye(design.shape[1])
    u, s = np.hstack([design, moved]), np.block([[w.T @ moved, -unit], [-unit, 0 * unit]])

    def times_form(weight: Floats, own: Floats, x: Floats) -> Floats:
        step = weight * (x[rows[:, 0]] - x[rows[:, 1]])
        return own * x + _by_row(rows, step, -step, len(x))

    forms = zip(weights, diagonal, strict=True)
    au = np.array([[times_form(*form, x) for x in u.T] for form in forms])  # p x 2q x n
    cau = _covariance_times(score, au.reshape(-1, len(u)).T).T.reshape(au.shape)
    small = s @ au @ u
    return np.asarray(
        2 * np.einsum("ain,bin->ab", s @ au, cau) + np.einsum("aij,bji->ab", small, small)
    )


def _by_row(rows: Integers, first: Floats, second: Floats, n: int) -> Floats:
    """For each row, the sum of what the pairs give their first and their second ends."""
    return np.asarray(np.bincount(rows[:, 0], first, n) + np.bincount(rows[:, 1], second, n))


def _covariance_times(score: Score, columns: Floats) -> Floats:
    """C times some columns, without all of C in memory."""
    native, sites, n = score.problem.layout.native, score.problem.sites, len(columns)
    errors = score.problem.data.error_variance
    variances = native.variance(score.values)[0] + (np.zeros(n) if errors is None else errors)
    product = np.empty(columns.shape)
    for rows in np.array_split(np.arange(n), 1 + n * n // BLOCK):
        block = native.between(score.values, sites.take(rows), sites, covariance=True)[0]
        block[np.arange(len(rows)), rows] = variances[rows]
        product[rows] = block @ columns
    return product
