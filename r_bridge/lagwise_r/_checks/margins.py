"""Transforms and families: the way to the Gaussian scale, and the way back."""

from dataclasses import fields
from typing import Any

import numpy as np

import lagwise as lw
from lagwise._descriptions.margins import IDENTITY
from .. import _session as r
from .findings import Findings, UncheckableError, within
from .inputs import MOST_DENSE_ROWS, for_evaluation, sample_of

TRANSFORMS = (type(IDENTITY), lw.Log, lw.BoxCox, lw.SinhArcsinh, lw.NormalScore)
FAMILIES = (lw.Poisson, lw.Binomial, lw.NegativeBinomial, lw.Gamma, lw.Tweedie)
# Both sides integrate numerically, and a power has a corner at its floor or its top.
INTEGRATED = 1e-3
# Of a standard error. lagwise's search for a transform ends with a step of 0.003.
TRANSFORM_ESTIMATES = 0.01


def describe_margin(margin: Any) -> dict[str, Any]:
    if type(margin) not in (*TRANSFORMS, *FAMILIES):
        raise UncheckableError(f"R has no {type(margin).__name__}")
    own = {field.name: getattr(margin, field.name) for field in fields(margin)}
    return {"kind": type(margin).__name__} | ({} if margin._pointwise else {"link": "log"}) | own


def check_forward(measured: lw.Data, margin: Any, findings: Findings) -> None:
    """The later checks start from lagwise's values on the Gaussian scale, so these come first."""
    if margin == IDENTITY or not margin._pointwise:
        return
    ours, described = margin._gaussian(measured), describe_margin(margin)
    theirs = r.call("apply_transform", described, "forward", measured.values)
    findings.compare("transformed values", ours.values, theirs, "R")
    if isinstance(margin, lw.NormalScore):
        findings.notes.append("R was given lagwise's table of normal scores, with its slopes.")
    elif measured.error_variance is not None:
        slopes = r.call("apply_transform", described, "slope", measured.values)
        theirs = measured.error_variance * slopes**2
        findings.compare("their error variances", ours.error_variance, theirs, "R")


def log_jacobian(fit: Any, problem: Any) -> float:
    """What the transform adds to a log-likelihood. REML's contrasts have their share of it."""
    margin, data = fit._margin, problem.measured
    if fit.loglik is None or not margin._pointwise:
        return 0.0
    share = 1 - _lost(fit, problem) / len(data)
    if isinstance(margin, lw.NormalScore):
        return share * margin._log_jacobian(data)
    exact = data.values if data._limited is None else data.values[~data._limited]
    return share * np.log(r.call("apply_transform", describe_margin(margin), "slope", exact)).sum()


def _lost(fit: Any, problem: Any) -> int:
    return len(problem.trend.terms) if fit.method.restricted else int(not fit.model._bounded)


def check_transform_estimates(fit: Any, findings: Findings) -> None:
    problem, given = fit._problem, fit._problem.margin
    alone = fit.shards is None and problem.is_gaussian and problem.data.error_variance is None
    if not (alone and isinstance(fit.method, lw.ML | lw.REML) and fit.model._bounded):
        raise UncheckableError(
            "R estimates a transform only by ML or REML, for a model with a sill and one data set "
            "without limits or error variances"
        )
    within(problem.rows, MOST_DENSE_ROWS, "rows")
    known, sizes = problem.trend.known_mean or 0.0, ("sill", "nugget")
    held = any(p.value and p.domain.role in sizes for p in problem.layout.parameters)
    found = r.call(
        "best_transform",
        sample_of(fit, findings),
        for_evaluation(fit.model),
        describe_margin(fit._margin),
        fit.data.values,
        known,
        tuple(given._free),
        np.array([given._search(fit.data)[name].axis[2:] for name in given._free]),
        not (known or held),
        _lost(fit, problem),
    )
    for name, value, error in zip(given._free, found["values"], found["errors"], strict=True):
        public = fit._estimate.margin_names[name]
        findings.compare(public, fit.params[public], value, "R", TRANSFORM_ESTIMATES, error)
    findings.notes.append("R's optim maximised the likelihood over the transform and the scale.")


def check_moments(result: Any, findings: Findings) -> None:
    """The means and variances in the units of the data, from those on the Gaussian scale."""
    margin, law = result._margin, result._law
    if margin == IDENTITY and result._data._limited is None:
        return
    with findings.attempt("means and variances in the data's units"):
        if result._options.get("block") is not None and margin != IDENTITY:
            raise UncheckableError("R does not average transformed values or rates over a block")
        if isinstance(margin, lw.NormalScore):
            raise UncheckableError("R has no way back from normal scores")
        if hasattr(law, "sides"):
            raise UncheckableError("R does not cut off a prediction at the site of a limit")
        given = (law.centre.ravel(), law.spread.ravel(), getattr(law, "effort", None))
        mean, variance = r.call("measured_moments", describe_margin(margin), *given).values()
        size = np.sqrt(variance) + 1e-4 * np.abs(mean)
        findings.compare("means in the data's units", result.mean, mean, "R", INTEGRATED, size)
        findings.compare("their variances", result.variance, variance, "R", INTEGRATED, size**2)
