"""The covariance of a variogram's estimates, for a Gaussian field.

Matheron's estimate in bin k is a quadratic form z'A_k z, so the covariance is 2 tr(A_k C A_l C).
Where that takes too long, or the estimate is no such form, it comes from simulated fields.
"""

from collections.abc import Iterator

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.progress import Progress
from lagwise._base.types import Floats, Integers
from lagwise._descriptions.models import Layout, Model
from lagwise._estimation.fields import Fields, check_replicates
from lagwise._estimation.problem import Problem, check_one_variable
from lagwise._estimation.residuals import Form, traces_from_trend
from lagwise._gaussian import quadratic as quadratic
from .binned import Binned
from .table import Table
from .values import Values, is_polish

# Traces that take fewer operations than this are preferred to simulation.
QUICK = 3e10
REPLICATES = 256


def covariance(variogram: Binned, model: Model, replicates: int | None, seed: int) -> Floats:
    if replicates is not None:
        return np.atleast_2d(np.cov(simulated(variogram, model, replicates, seed)[0].T))
    problem = _problem(variogram, model)
    if obstacle := why_not_exact(variogram):
        raise DataError(
            f"there is no exact covariance here: {obstacle}. Simulate it, with replicates=500"
        )
    (pairs, bins), data = variogram._pairs(), problem.data
    fields = [quadratic.Covariance.of(problem.layout, len(data), data.error_variance)]
    weights = variogram._values.pair_weights(pairs) if _has_unequal_errors(variogram) else None
    traces = quadratic.class_traces(problem.sites, pairs, bins, len(variogram), fields, weights)[
        0, 0
    ]
    if any(problem.trend.terms):
        traces = traces + traces_from_trend(problem, [], _forms(pairs, bins, weights))
    return np.asarray(traces + traces.T)


def why_not_exact(variogram: Binned) -> str | None:
    data, pairs = variogram._data, int(variogram.count.sum())
    if variogram.estimator != "matheron" or is_polish(variogram._trend):
        return "the Cressie-Hawkins estimator and median polish are not quadratic in the values"
    if _has_unequal_errors(variogram):
        pairs *= len(variogram)
    excess = quadratic.excess(len(data), pairs, len(variogram))
    return excess and f"it would take {excess}"


def is_quick(variogram: Binned) -> bool:
    """Whether the exact covariance exists, and takes no more than a few seconds."""
    work = quadratic.operations(len(variogram._data), int(variogram.count.sum()), len(variogram))
    return not why_not_exact(variogram) and work <= QUICK


def simulated(variogram: Binned, model: Model, count: int, seed: int) -> tuple[Floats, Floats]:
    """For `count` fields with this model: the estimates in the same bins, and the variances."""
    count, found = check_replicates(count, 2), []
    with Progress(count, "variograms") as progress:
        for batch in Fields(_problem(variogram, model), [], seed).batches(count):
            found.append(of_fields(variogram, batch))
            progress.advance(len(batch))
    gamma, variances = map(np.concatenate, zip(*found, strict=True))
    return gamma, variances


def of_fields(variogram: Binned, fields: Floats) -> tuple[Floats, Floats]:
    """The same for these k x n fields."""
    data, errors, sums, variances = variogram._data, variogram._values.errors, [], []
    for field in fields:
        values = Values.of(data._with_values(field), variogram._trend, variogram.estimator)
        sums.append(variogram._sums_of(values._replace(errors=errors)))
        variances.append(values.columns[0].var())
    gamma = Table(np.concatenate(sums), 1, variogram._table.robust).gamma
    return gamma.reshape(len(fields), -1), np.array(variances)


def _problem(variogram: Binned, model: Model) -> Problem:
    data, trend = variogram._data, variogram._trend
    check_one_variable(data, "the covariance of a variogram")
    layout = Layout.for_data(model, data).specified("the covariance of a variogram")
    return Problem(data, layout, "constant" if is_polish(trend) else trend)


def _has_unequal_errors(variogram: Binned) -> bool:
    errors = variogram._data.error_variance
    return errors is not None and bool(np.ptp(errors) > 0)


def _forms(pairs: Integers, bins: Integers, weights: Floats | None) -> Iterator[Form]:
    """Each bin's estimate."""
    weights = np.ones(len(bins)) if weights is None else weights
    for own in (bins == k for k in range(bins.max() + 1)):
        yield Form(pairs[own], weights[own] / (2 * weights[own].sum()))
