"""The pseudo-observations of a problem with limits or a family, under a model that is known."""

import numpy as np

from lagwise._base.errors import ModelError
from lagwise._descriptions.margins.evidence import evidence_of
from lagwise._gaussian.hidden import Hidden
from lagwise._gaussian.propagation import Posterior, Rows, propagate
from .problem import Problem

# Up to this many rows the field is a dense matrix, and then each site has so many neighbours.
DENSE_ROWS, NEIGHBOURS = 700, 30
SETTLED = 1e-9
NO_SILL = "limits and families need a model with a sill, and Power has none"
UNSETTLED = (
    "The approximation to the limits or the counts did not settle, so these results are rough. A "
    "larger Nugget() or a simpler trend may help."
)


def rows_of(problem: Problem, integrated: bool) -> Rows:
    data, trend = problem.data, problem.trend
    if not problem.layout.model._bounded:
        raise ModelError(NO_SILL)
    errors = np.zeros(len(data)) if data.error_variance is None else data.error_variance
    design = np.ascontiguousarray(trend.design(data.coords, data.covariates).T)
    return Rows(data.values, errors, design, trend.known_mean or 0.0, integrated)


def posterior_of(
    problem: Problem,
    values: list[float],
    *,
    integrated: bool = False,
    laplace: bool = False,
    exact: bool = False,
) -> Posterior:
    """At these values of the free parameters. The margin must be fully specified."""
    rows, layout = rows_of(problem, integrated), problem.layout.held(values)
    neighbors = None if exact or problem.rows <= DENSE_ROWS else NEIGHBOURS
    prior = Hidden(layout, problem.sites, neighbors, []).at([])
    evidence = evidence_of(problem.data, problem.margin, laplace)
    if (found := propagate(prior, rows, evidence, None, SETTLED)) is None:
        raise ModelError(
            "the covariance matrix of the hidden field is singular. Add a Nugget(), or use a "
            "rougher model"
        )
    return found
