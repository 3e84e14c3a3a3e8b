"""J for Gaussian data. A score is a constant plus zᵀAz, so J_ab = 2 tr(A_a C A_b C)."""

from collections.abc import Callable
from math import inf

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.types import Floats
from lagwise._core import uncertainty as core
from lagwise._descriptions.models.layout import Layout
from lagwise._estimation.residuals import Form, by_row, traces_from_trend
from lagwise._gaussian import quadratic as _quadratic
from .score import Score
from .stationary import Stationary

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
    diagonal = np.array([by_row(rows, a, b, n) for a, b in own])
    layout = Layout.for_data(problem.layout.filled(score.values), problem.data)
    covariance = _quadratic.Covariance.of(layout, n, problem.data.error_variance)
    traces = _quadratic.weighted_traces(problem.sites, rows, weights, [covariance], diagonal)[0, 0]
    if not score.ignores_trend:
        forms = (Form(rows, *each) for each in zip(weights, diagonal, strict=True))
        traces = traces + traces_from_trend(problem, score.values, forms)
    return np.asarray(2 * traces)
