"""A fit is checked twice: its objective at its own estimates, and those against R's optimum."""

from collections.abc import Callable
from contextlib import suppress
from math import isfinite
from typing import Any, NamedTuple

import lagwise as lw
from lagwise._estimation.problem import Problem
from lagwise._inference.prediction.coefficients import scaled_coefficients
from .. import _session as r
from .._models import InexpressibleError
from .._parameters import to_fields, to_geomodels
from . import search
from .criteria import MOST_PAIRS, criterion_of
from .findings import ARITHMETIC, SETTLED, Findings, UncheckableError, within
from .inputs import for_evaluation, is_plain, sample_of
from .latent import check_latent_fit
from .margins import check_forward, check_transform_estimates, log_jacobian
from .rivals import Rival, rival_of
from .search import estimates_of
from .trends import check_columns


class Criterion(NamedTuple):
    """A fit's criterion as R evaluates it."""

    package: str
    at: Callable[[lw.Model], float]
    value: float  # at lagwise's estimates
    size: float  # of which the tolerance is a share


def check_fit(fit: lw.Fit, findings: Findings) -> None:
    problems = _problems(fit)
    check_forward(problems[0].measured, fit._margin, findings)
    check_columns(problems[0].data, fit.trend, findings)
    with findings.attempt("fit"):
        if all(problem.is_gaussian for problem in problems):
            _check_gaussian(fit, problems, findings)
        else:
            check_latent_fit(fit, findings)
    if fit._margin._pointwise and len(fit.free) > len(fit._estimate.free):
        with findings.attempt("transform's estimates"):
            check_transform_estimates(fit, findings)


def _check_gaussian(fit: lw.Fit, problems: list[Problem], findings: Findings) -> None:
    if getattr(fit.method, "robust", False):
        raise UncheckableError("R has no criterion with bounded differences")
    package, describe = _evaluator(fit, findings)
    if isinstance(fit.method, lw.Pairwise):
        within(fit.n_pairs or 0, MOST_PAIRS, "pairs")
    criteria = [criterion_of(fit, problem, findings) for problem in problems]
    jacobian = sum(log_jacobian(fit, problem) for problem in problems)

    def criterion(model: lw.Model) -> float:
        return float(r.call("evaluate", criteria, describe(model))[0]) - 2 * jacobian

    value = criterion(fit.model)
    by_bins = isinstance(fit.method, lw.LeastSquares)
    # A log-likelihood may be near zero by the accident of its units.
    size = abs(value) if by_bins else max(abs(value), sum(len(p.data) for p in problems))
    reweighted = getattr(fit.method, "weights", None) in ("cressie", "relative")
    relative = SETTLED if reweighted else ARITHMETIC
    findings.compare("objective", fit.objective, value, package, relative, size)
    if fit.loglik is not None:
        findings.compare("log-likelihood", fit.loglik, -value / 2, package, scale=size / 2)
    if isinstance(fit.method, lw.Pairwise):
        findings.compare("pairs", fit.n_pairs, r.call("count_pairs", criteria), "R", 0)
    if isinstance(fit.method, lw.ML | lw.REML) and len(problems) == 1:
        _check_exact(fit, jacobian, findings)
    if fit._estimate.free:
        rival = rival_of(fit, findings) if len(problems) == 1 else None
        if rival is not None and rival.objective is not None:
            rival = rival._replace(objective=rival.objective - 2 * jacobian)
        _check_optimum(fit, rival, Criterion(package, criterion, value, size), findings)


def _check_optimum(fit: lw.Fit, rival: Rival | None, by_r: Criterion, findings: Findings) -> None:
    """A package that stops short would let a poor optimum pass, so then a search follows."""
    layout, (ours, scales) = fit._problem.layout, estimates_of(fit)

    def estimates(theirs: list[float]) -> dict[str, Any]:
        return dict(zip(layout.free_names, zip(ours, theirs, scales, strict=True), strict=True))

    if rival is not None:
        theirs = [rival.params[name] for name in layout.free_names]
        least = by_r.at(layout.filled(theirs)) if rival.objective is None else rival.objective
        findings.optimum((by_r.value, least), estimates(theirs), rival.package, by_r.size)
        findings.notes.append(rival.how)
        if least <= by_r.value + ARITHMETIC * by_r.size:
            return
    found = search.minimise(lambda x: by_r.at(layout.filled(x)), ours, scales, fit._optimum.limits)
    theirs = layout.canonical(found)
    criteria = (by_r.value, by_r.at(layout.filled(theirs)))
    if rival is None:
        findings.optimum(criteria, estimates(theirs), by_r.package, by_r.size)
    else:
        findings.optimum(criteria, {}, by_r.package, by_r.size, "criterion after a second search")
    findings.notes.append(search.NOTE)


def _problems(fit: Any) -> list[Problem]:
    if getattr(fit, "shards", None) is not None:
        return [
            Problem.of(data, fit._problem.layout, fit.trend, fit._margin) for data in fit.shards
        ]
    if not len(fit._problem.data):
        raise UncheckableError("this fit does not hold its data. Check lw.fit(data, ...) instead")
    if not isfinite(fit.objective):
        raise UncheckableError("the fit failed, so it has no objective")
    return [fit._problem]


def _evaluator(fit: lw.Fit, findings: Findings) -> tuple[str, Callable[[lw.Model], Any]]:
    """The package whose variogram function R uses, and how a model is described to it."""
    note = "R evaluated the criterion with gstat's variogram function."
    if isinstance(fit.method, lw.Pairwise):
        why = "GeoModels is not installed"
        if r.installed("GeoModels"):
            why = "GeoModels is used only for a nugget and one isotropic structure in space"
            with suppress(InexpressibleError):
                if not (fit.model._directional or fit.model._temporal) and to_geomodels(fit.model):
                    findings.notes.append("R evaluated the criterion with GeoModels' GeoCorrFct.")
                    return "GeoModels", _for_geomodels
        note = f"{why}, so gstat's variogram function stands in for it."
    for_evaluation(fit.model)  # it refuses a model that gstat lacks
    findings.notes.append(note)
    if any(isinstance(part, lw.Gneiting) for part in fit.model._walk()):
        findings.notes.append("gstat has no Gneiting, so R has that formula written out.")
        return "R", for_evaluation
    return "gstat", for_evaluation


def _for_geomodels(model: lw.Model) -> dict[str, Any]:
    found = to_geomodels(model)
    total, share = found["param"]["sill"], found["param"]["nugget"]
    term = found | {"psill": total * (1 - share)}
    return {"terms": [term], "nugget": total * share, "bounded": True}


def _check_exact(fit: lw.Fit, jacobian: float, findings: Findings) -> None:
    """The trend's coefficients and, where fields has the model, its likelihood."""
    rows, trend = sample_of(fit, findings), fit._problem.trend
    if trend.terms and fit.model._bounded:
        found = r.call("gls_coefficients", rows, for_evaluation(fit.model), trend.to_user())
        errors = found["stderr"]
        findings.compare("coefficients", fit.coefficients, found["values"], "gstat", 1e-6, errors)
        name, ours = "their errors", fit.coefficients_stderr
        if fit._problem.margin._free:  # R does not recompute what its estimate adds
            held = trend.to_user() @ scaled_coefficients(fit._estimate)[1] @ trend.to_user().T
            name, ours = "errors, transform held", held.diagonal() ** 0.5
        findings.compare(name, ours, errors, "gstat", 1e-6, errors)
    if isinstance(fit.method, lw.ML) and is_plain(fit) and trend.known_mean is None:
        with suppress(InexpressibleError):
            theirs = r.call("fields_loglik", rows, to_fields(fit.model)) + jacobian
            size = max(abs(theirs[0]), len(fit.data))
            findings.compare("log-likelihood by mKrig", fit.loglik, theirs, "fields", scale=size)
