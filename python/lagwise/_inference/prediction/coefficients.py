"""The coefficients of a fit's trend, by generalised least squares under the fitted model."""

from dataclasses import replace
from math import inf

import numpy as np

from lagwise._base.errors import warn
from lagwise._base.types import Floats
from lagwise._descriptions.models import Layout
from lagwise._estimation.estimate import Estimate
from lagwise._estimation.problem import Problem
from lagwise._estimation.pseudo import posterior_of
from lagwise._estimation.replicates import no_nugget, repeated_rows
from lagwise._gaussian.dense import jitter_note
from lagwise._gaussian.gls import gls


def trend_coefficients(estimate: Estimate) -> tuple[Floats, Floats]:
    """The coefficients of the caller's own variables, and their covariance."""
    trend = estimate.problem.whole().trend
    if not trend.terms:
        return np.zeros(0), np.zeros((0, 0))
    (estimates, scaled), to_user = scaled_coefficients(estimate), trend.to_user()
    matrix = to_user @ (scaled + _from_transform(estimate, estimates)) @ to_user.T
    if not estimate.model._bounded and trend.known_mean is None:
        matrix[0, 0] = inf
    return to_user @ estimates, matrix


def _from_transform(estimate: Estimate, coefficients: Floats) -> Floats | float:
    """The covariance that an estimated transform adds, since it sets the scale of the values."""
    problem, found = estimate.problem, estimate.optimum.margin
    if found is None or not found.margin._pointwise or not np.isfinite(found.covariance).all():
        return 0.0
    slopes, steps = [], 1e-4 * np.sqrt(found.covariance.diagonal()) + 1e-12
    for name, step in zip(problem.margin._free, steps, strict=True):
        nudged = found.margin._filled({name: getattr(found.margin, name) + step})
        moved = Problem.of(
            problem.measured, problem.layout, problem.trend_option, problem.margin, nudged
        )
        own = scaled_coefficients(replace(estimate, problem=moved))[0]
        slopes.append((own - coefficients) / step)
    return np.transpose(slopes) @ found.covariance @ np.array(slopes)


def scaled_coefficients(estimate: Estimate) -> tuple[Floats, Floats]:
    """The same for the columns of `Trend.design`.

    A model with no sill says nothing of the constant, which then makes the residuals sum to zero.
    """
    data, problem = estimate.data, estimate.problem
    if not problem.is_gaussian:
        method, settled = estimate.method, estimate.settled
        exact = method.conditioning(problem.rows) >= problem.rows - 1
        options = {"integrated": method.restricted, "laplace": method.takes_laplace(settled)}
        posterior = posterior_of(settled, estimate.optimum.values, exact=exact, **options)
        return posterior.coefficients, posterior.covariance
    layout, trend = Layout.for_data(estimate.model, data), problem.trend
    sites = problem.sites
    if outliers := list(estimate.optimum.outliers):
        kept = np.delete(np.arange(len(data)), outliers)
        data, sites = data._take(kept), sites.take(kept)
    design = trend.design(data.coords, data.covariates)
    level = data.values.mean() if trend.known_mean is None else trend.known_mean
    first = int(not estimate.model._bounded and trend.known_mean is None)
    estimates, matrix = np.zeros(len(design.T)), np.zeros((len(design.T),) * 2)
    if len(design.T) > first:
        given = (sites, design[:, first:], data.values - level, data.error_variance)
        found = gls(layout, *given, contrasts=not estimate.model._bounded)
        estimates[first:], matrix[first:, first:] = found.estimates, found.covariance
        if found.jitter:
            _report_singular(estimate, layout, found.jitter)
    if trend.known_mean is None:
        estimates[0] += level - first * (design @ estimates).mean()
    return estimates, matrix


def _report_singular(estimate: Estimate, layout: Layout, jitter: float) -> None:
    repeats = repeated_rows(estimate.data, estimate.problem.sites, estimate.model._temporal)
    if repeats and not layout.nugget():
        raise no_nugget(estimate.data, estimate.model, repeats)
    warn(f"For the trend: {jitter_note(jitter)}")
