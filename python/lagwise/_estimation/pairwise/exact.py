"""J for Gaussian data. A score is a constant plus zᵀAz, so J_ab = 2 tr(A_a C A_b C)."""

from collections.abc import Callable
from math import inf

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.types import Floats
from lagwise._core import uncertainty as core
from lagwise._descriptions.models import Layout
from lagwise._estimation.residuals import Form, by_row, traces_from_trend
from lagwise._gaussian import quadratic
from .forms import Forms
from .stationary import Stationary

# A way that takes fewer operations than this is done in about a second.
QUICK = 2e9


def plan(forms: Forms) -> tuple[float, Callable[[], Floats]]:
    """The cheaper way to J, after about how many operations it takes: infinite if too many."""
    n, p, pairs = len(forms.problem.data), len(forms.values), int(core.size(forms.pairs))
    excess = quadratic.excess(n, pairs * p, p)
    cost = inf if excess else 2.0 * n * pairs * p + (10 + p * p / 2) * n * n
    # The stationary way leaves out the estimation of the trend, which a long series makes slight.
    slow = cost > QUICK / (20 if forms.ignores_trend else 1)
    network = Stationary.of(forms) if slow and not forms.problem.layout.marks else None
    if network and network.cost < min(cost, quadratic.MOST_OPERATIONS):
        return network.cost, network.variability

    def refuse() -> Floats:
        raise DataError(
            f"exact errors would take {excess}. Use uncertainty('simulation') or 'subsample'"
        )

    return cost, refuse if excess else lambda: by_traces(forms)


def by_traces(forms: Forms) -> Floats:
    """For any sites, with the covariance that the residuals from the trend have."""
    problem, rows = forms.problem, forms.pairs.rows().astype(np.int64)
    weights, first, second = forms.coefficients(rows) * forms.pairs.weights()
    n = len(problem.data)
    own = zip(first, second, strict=True)
    diagonal = np.array([by_row(rows, a, b, n) for a, b in own])
    layout = Layout.for_data(problem.layout.filled(forms.values), problem.data)
    covariance = quadratic.Covariance.of(layout, n, problem.data.error_variance)
    traces = quadratic.weighted_traces(problem.sites, rows, weights, [covariance], diagonal)[0, 0]
    if not forms.ignores_trend:
        each_form = (Form(rows, *each) for each in zip(weights, diagonal, strict=True))
        traces = traces + traces_from_trend(problem, forms.values, each_form)
    return np.asarray(2 * traces)
