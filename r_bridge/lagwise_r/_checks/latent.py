"""Limits and families: Laplace's method and expectation propagation, in R/latent.R and by mgcv."""

from typing import Any

import numpy as np

import lagwise as lw
from lagwise._base.types import Floats
from lagwise._descriptions.margins.evidence import sides_of
from lagwise._descriptions.models.layout import Layout
from lagwise._estimation.problem import Problem
from .. import _session as r
from . import search
from .findings import Findings, UncheckableError, within
from .inputs import for_evaluation, sample
from .margins import describe_margin, log_jacobian

MOST_ROWS = 400
# Each side sweeps until it settles, and has a quadrature of its own.
PROPAGATED = 1e-4
LIKELIHOOD = 1e-6
WAYS = {True: "Laplace's method", False: "expectation propagation"}


def check_latent_fit(fit: Any, findings: Findings) -> None:
    if not isinstance(fit.method, lw.ML | lw.REML) or fit.shards is not None:
        raise UncheckableError(
            "with limits or a family, R has only the likelihood of ML and REML, for one data set"
        )
    problem, margin, restricted = fit._problem, fit._margin, fit.method.restricted
    laplace, to_user = fit.method.takes_laplace(problem), problem.trend.to_user()
    rows = _sample(problem, findings)
    solver = r.hold("latent_solver", rows, laplace)
    findings.notes.append(f"R found the likelihood by {WAYS[laplace]}, with gstat's covariances.")
    constant = -2 * (log_jacobian(fit, problem) + restricted * np.log(to_user.diagonal()).sum())
    own = () if margin._pointwise else tuple(problem.margin._free)
    p, q = len(problem.layout.free), len(problem.layout.free) + len(own)

    def solved(x: Floats) -> Any:
        model, family = for_evaluation(problem.layout.filled(x[:p])), _family(margin)
        family = family and family | dict(zip(own, x[p:q], strict=True))
        return r.call("solve_latent", solver, model, family, None if restricted else x[q:])

    def criterion(x: Floats) -> float:
        return float(solved(x)["deviance"][0]) + constant

    ours, scales = search.estimates_of(fit)
    ours, scales = np.r_[ours, [getattr(margin, x) for x in own]], np.r_[scales, np.zeros(len(own))]
    scales[p:] = ours[p:]
    limits = [*fit._optimum.limits[:p], *(margin._search(fit.data)[x].axis[2:] for x in own)]
    if not restricted:
        ours = np.r_[ours, np.linalg.solve(to_user, fit.coefficients)]
        scales = np.r_[scales, [1.0 if _family(margin) else rows["y"].std()] * len(to_user)]
        limits += [(-np.inf, np.inf)] * len(to_user)
    value = criterion(ours)
    size = max(abs(value), problem.rows)
    findings.compare("objective", fit.objective, value, "R", LIKELIHOOD, size)
    findings.compare("log-likelihood", fit.loglik, -value / 2, "R", LIKELIHOOD, size / 2)
    if laplace:
        with findings.attempt("log-likelihood by gam"):
            given = (rows, for_evaluation(fit.model), _family(margin), ours[q:])
            theirs = r.call("mgcv_loglik", *given)
            findings.compare("log-likelihood by gam", fit.loglik, theirs, "mgcv", scale=size / 2)
    if restricted and len(to_user):
        pseudo = solved(ours)
        rows |= {"z": pseudo["values"] - rows["mean"]}
        rows["errors"] = rows["errors"] + pseudo["variances"]
        values, errors = r.call(
            "gls_coefficients", rows, for_evaluation(fit.model), to_user
        ).values()
        findings.compare("coefficients", fit.coefficients, values, "R", PROPAGATED, errors)
    if len(ours):
        found = search.minimise(criterion, ours, scales, limits)
        found[:p] = problem.layout.canonical(found[:p])
        estimates = {x: (ours[k], found[k], scales[k]) for k, x in enumerate(fit.free[:q])}
        if len(ours) > q:
            sizes = np.abs(to_user) @ scales[q:]
            estimates["coefficients"] = (fit.coefficients, to_user @ found[q:], sizes)
        findings.optimum((value, criterion(found)), estimates, "R", size)
        findings.notes.append(search.NOTE)


def pseudo_observations(
    measured: lw.Data, model: lw.Model, trend: Any, margin: Any, findings: Findings
) -> lw.Data:
    """The values and error variances that R puts in the place of limits and counts."""
    problem = Problem.of(measured, Layout.for_data(model, measured), trend, margin)
    rows = _sample(problem, findings)
    solver = r.hold("latent_solver", rows, False)
    found = r.call("solve_latent", solver, for_evaluation(model), _family(margin), None)
    findings.notes.append(f"R made its own pseudo-observations, by {WAYS[False]}.")
    errors = rows["errors"] + found["variances"]
    marks = dict.fromkeys(("below", "above", "exposure", "trials"))
    return problem.data._replace(values=found["values"], error_variance=errors, **marks)


def _family(margin: Any) -> dict[str, Any] | None:
    return None if margin._pointwise else describe_margin(margin)


def _sample(problem: Problem, findings: Findings) -> dict[str, Any]:
    data = problem.data
    within(len(data), MOST_ROWS, "rows with limits or a family")
    effort = np.ones(len(data)) if data._effort is None else data._effort
    own = {"y": data.values, "mean": problem.trend.known_mean or 0.0, "effort": effort}
    return sample(data, problem.sites, problem.trend, findings) | own | {"sides": sides_of(data)}
