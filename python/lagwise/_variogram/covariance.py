"""The covariance of a variogram's estimates, for a Gaussian field.

Matheron's estimate in bin k is a quadratic form z'A_k z, so the covariance is 2 tr(A_k C A_l C).
Where that takes too long, or the estimate is no such form, it comes from simulated fields.
"""

from typing import TYPE_CHECKING

import numpy as np

from .. import _quadratic as quadratic
from .._core import variogram as core
from .._errors import DataError
from .._fitting.problem import Problem, check_one_variable
from .._models import Model
from .._models.layout import Layout
from .._progress import Progress
from .._types import Floats, Integers
from .table import Table
from .values import Values, is_polish

if TYPE_CHECKING:
    from .result import Variogram

# Traces that take fewer operations than this are preferred to simulation.
QUICK = 3e10
REPLICATES = 256
STRIP = 256  # rows of C that are held at once


def covariance(variogram: "Variogram", model: Model, replicates: int | None, seed: int) -> Floats:
    if replicates is not None:
        return np.atleast_2d(np.cov(simulated(variogram, model, replicates, seed)[0].T))
    problem = _problem(variogram, model)
    if obstacle := why_not_exact(variogram):
        raise DataError(
            f"there is no exact covariance here: {obstacle}. Simulate it, with replicates=500"
        )
    (pairs, bins), data = variogram._pairs(), problem.data
    fields = [quadratic.Covariance.of(problem.layout, len(data), data.error_variance)]
    if _has_unequal_errors(variogram):
        weights = np.zeros((len(variogram), len(bins)))
        ((variance, errors),) = variogram._values.errors or []
        weights[bins, np.arange(len(bins))] = (variance + errors[pairs].mean(axis=1)) ** -2.0
        weights /= 2 * weights.sum(axis=1, keepdims=True)
        return 2 * quadratic.weighted_traces(problem.sites, pairs, weights, fields)[0, 0]
    traces = quadratic.class_traces(problem.sites, pairs, bins, len(variogram), fields)[0, 0]
    if any(problem.trend.terms):
        traces = traces + _for_trend(problem, pairs, bins)
    return np.asarray(traces + traces.T)


def why_not_exact(variogram: "Variogram") -> str | None:
    data, pairs = variogram._data, int(variogram.count.sum())
    if variogram.estimator != "matheron" or is_polish(variogram._trend):
        return "the Cressie-Hawkins estimator and median polish are not quadratic in the values"
    if _has_unequal_errors(variogram):
        if variogram._trend in ("linear", "quadratic") or data.covariates is not None:
            return "the data have both a trend and unequal error variances"
        pairs *= len(variogram)
    excess = quadratic.excess(len(data), pairs, len(variogram))
    return excess and f"it would take {excess}"


def is_quick(variogram: "Variogram") -> bool:
    """Whether the exact covariance exists, and takes no more than a few seconds."""
    n, pairs = len(variogram._data), float(variogram.count.sum())
    return not why_not_exact(variogram) and 2 * n * pairs + (n * len(variogram)) ** 2 / 2 <= QUICK


def simulated(variogram: "Variogram", model: Model, count: int, seed: int) -> tuple[Floats, Floats]:
    """For `count` fields with this model: the estimates in the same bins, and the variances."""
    from .._uncertainty.fields import Fields, check_replicates

    count, data, bins = check_replicates(count, 2), variogram._data, variogram._bins
    fields, sites, found = Fields(_problem(variogram, model), [], seed), bins.sites(data), []
    errors, variances = variogram._values.errors, []
    with Progress(count, "variograms") as progress:
        for batch in fields.batches(count):
            for field in batch:
                values = Values.of(data._with_values(field), variogram._trend, variogram.estimator)
                sums = core.sums(sites, values._replace(errors=errors), bins)
                found.append(sums[variogram._cells])
                variances.append(values.columns[0].var())
            progress.advance(len(batch))
    gamma = Table(np.concatenate(found), 1, variogram._table.robust).gamma
    return gamma.reshape(count, -1), np.array(variances)


def _problem(variogram: "Variogram", model: Model) -> Problem:
    data, trend = variogram._data, variogram._trend
    check_one_variable(data, "the covariance of a variogram")
    layout = Layout.for_data(model, data).specified("the covariance of a variogram")
    return Problem(data, layout, "constant" if is_polish(trend) else trend)


def _has_unequal_errors(variogram: "Variogram") -> bool:
    errors = variogram._data.error_variance
    return errors is not None and bool(np.ptp(errors) > 0)


def _for_trend(problem: Problem, pairs: Integers, bins: Integers) -> Floats:
    """What residuals add to the traces. Their covariance is C − W J W', which has few columns W.

    With an orthonormal basis U of the trend, W = (U, CU) and J = [[−U'CU, I], [I, 0]].
    """
    from scipy.sparse import csr_array

    data, count = problem.data, np.bincount(bins)
    basis = np.linalg.qr(problem.trend.design(data.coords, data.covariates))[0]
    moved, unit = _times_covariance(problem, basis), np.eye(basis.shape[1])
    w, j = np.hstack([basis, moved]), np.block([[-basis.T @ moved, unit], [unit, 0 * unit]])
    formed = np.empty((len(data), len(count), w.shape[1]))  # each A_k W
    for k, size in enumerate(count):
        steps = (np.tile([1.0, -1.0], size), pairs[bins == k].ravel(), 2 * np.arange(size + 1))
        differences = csr_array(steps, shape=(size, len(data)))
        formed[:, k] = differences.T @ (differences @ w) / (2 * size)
    covaried = _times_covariance(problem, formed.reshape(len(data), -1)).reshape(formed.shape)
    small = np.einsum("ia,ikb->kab", w, formed) @ j
    mixed = np.tensordot(formed @ j, covaried, axes=((0, 2), (0, 2)))
    return np.asarray(np.einsum("kab,lba->kl", small, small) - 2 * mixed)


def _times_covariance(problem: Problem, columns: Floats) -> Floats:
    native, sites, errors = problem.layout.native, problem.sites, problem.data.error_variance
    own = native.variance([])[0] + (np.zeros(len(columns)) if errors is None else errors)
    found = np.empty_like(columns)
    for start in range(0, len(columns), STRIP):
        rows = slice(start, start + STRIP)
        strip = native.between([], sites.take(rows), sites, covariance=True)[0]
        np.fill_diagonal(strip[:, rows], own[rows])
        found[rows] = strip @ columns
    return found
