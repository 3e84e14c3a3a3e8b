"""A fit is checked twice: its objective at its own estimates, and those against R's optimum."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import isfinite
from typing import Any, NamedTuple

import numpy as np

import lagwise as lw
from lagwise._fitting.problem import Problem
from lagwise._models.layout import Layout

from .. import _session as r
from .. import _tables as tables
from .._parameters import to_fields, to_geomodels, to_nlme
from . import search
from .criteria import MOST_PAIRS, criterion_of
from .findings import ARITHMETIC, Findings, UncheckableError, within
from .inputs import for_evaluation, has_replicates, sample

GSTAT_METHODS = {"pairs": 1, "cressie": 2, "equal": 6, "pairs/distance2": 7}
# Weights that depend on the fit were frozen a last, small step before the estimates.
SETTLED = 1e-5


class Rival(NamedTuple):
    """The optimum that a package found."""

    package: str
    how: str
    params: dict[str, float]
    objective: float | None = None  # if the package reports the same criterion


def check_fit(fit: lw.Fit, findings: Findings) -> None:
    problems = _problems(fit)
    package, describe = _evaluator(fit, findings)
    if isinstance(fit.method, lw.Pairwise):
        within(fit.n_pairs or 0, MOST_PAIRS, "pairs")
    criteria = [criterion_of(fit, problem, findings) for problem in problems]

    def criterion(model: lw.Model) -> float:
        return float(r.call("evaluate", criteria, describe(model))[0])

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
        _check_exact(fit, findings)
    if not fit.free:
        return
    rivals = _rivals(fit, findings) if len(problems) == 1 and _is_unbounded(fit) else []
    # A package that stops short would let a poor optimum pass, so then a search follows.
    for rival in rivals:
        if _compare(fit, rival, criterion, value, size, findings):
            return
    ours, scales = _estimates(fit)
    layout, limits = fit._problem.layout, fit._optimum.limits
    found = search.minimise(lambda x: criterion(layout.filled(x)), ours, scales, limits)
    params = dict(zip(fit.free, layout.canonical(found), strict=True))
    _compare(
        fit, Rival(package, search.NOTE, params), criterion, value, size, findings, bool(rivals)
    )


def _compare(
    fit: lw.Fit,
    rival: Rival,
    criterion: Callable[[lw.Model], float],
    value: float,
    size: float,
    findings: Findings,
    second: bool = False,
) -> bool:
    """Report on one optimum, and say whether it settles the matter."""
    theirs, (ours, scales) = [rival.params[name] for name in fit.free], _estimates(fit)
    objective = rival.objective
    if objective is None:
        objective = criterion(fit._problem.layout.filled(theirs))
    estimates = dict(zip(fit.free, zip(ours, theirs, scales, strict=True), strict=True))
    findings.optimum((value, objective), {} if second else estimates, rival.package, size)
    if second:
        findings.rows[-1] = replace(findings.rows[-1], quantity="criterion after a second search")
    findings.notes.append(rival.how)
    return objective <= value + ARITHMETIC * size


def _estimates(fit: lw.Fit) -> tuple[Any, Any]:
    """The estimates, and the size of each: its own, unless it is an angle or near zero."""
    values = np.array([fit.params[name] for name in fit.free])
    variance = max(v for k, v in fit.params.items() if k.startswith(("sill", "nugget", "slope")))
    if len(fit._problem.data):
        variance = min(variance, float(fit.data.values.var()))
    floors = {"nugget": variance / 10, "sill": variance / 10, "share": 0.1, "beta": 0.1}
    floors |= dict.fromkeys(("azimuth", "dip", "roll"), 90.0)
    scales = np.maximum(np.abs(values), [floors.get(name.split("_")[0], 0) for name in fit.free])
    return values, np.where(scales > 0, scales, 1.0)


def _problems(fit: Any) -> list[Problem]:
    if getattr(fit, "shards", None) is not None:
        return [Problem(data, fit._problem.layout, fit.trend) for data in fit.shards]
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
            with suppress(tables.InexpressibleError):
                if not (fit.model._directional or fit.model._temporal) and to_geomodels(fit.model):
                    findings.notes.append("R evaluated the criterion with GeoModels' GeoCorrFct.")
                    return "GeoModels", _for_geomodels
        note = f"{why}, so gstat's variogram function stands in for it."
    for_evaluation(fit.model)  # it refuses a model that gstat lacks
    findings.notes.append(note)
    return "gstat", for_evaluation


def _for_geomodels(model: lw.Model) -> dict[str, Any]:
    found = to_geomodels(model)
    total, share = found["param"]["sill"], found["param"]["nugget"]
    term = found | {"psill": total * (1 - share)}
    return {"terms": [term], "nugget": total * share, "bounded": True}


def _rows(fit: lw.Fit, findings: Findings) -> dict[str, Any]:
    return sample(fit.data, fit._problem.sites, fit._problem.trend, findings)


def _check_exact(fit: lw.Fit, findings: Findings) -> None:
    """The trend's coefficients and, where fields has the model, its likelihood."""
    rows, trend = _rows(fit, findings), fit._problem.trend
    if trend.terms and fit.model._bounded:
        found = r.call("gls_coefficients", rows, for_evaluation(fit.model), trend.to_user())
        errors = found["stderr"]
        findings.compare("coefficients", fit.coefficients, found["values"], "gstat", 1e-6, errors)
        findings.compare("their errors", fit.coefficients_stderr, errors, "gstat", 1e-6, errors)
    if isinstance(fit.method, lw.ML) and _is_plain(fit) and trend.known_mean is None:
        with suppress(tables.InexpressibleError):
            theirs = r.call("fields_loglik", rows, to_fields(fit.model))
            size = max(abs(theirs[0]), len(fit.data))
            findings.compare("log-likelihood by mKrig", fit.loglik, theirs, "fields", scale=size)


def _is_plain(fit: lw.Fit) -> bool:
    """Whether the data are one row to a site, with no times or error variances."""
    data = fit.data
    plain = data.time is None and data.error_variance is None
    return plain and not has_replicates(fit._problem.sites)


def _is_unbounded(fit: lw.Fit) -> bool:
    """Whether the caller gave no bounds, of which R's packages would know nothing."""
    layout = fit._problem.layout
    usual = Layout.for_data(layout.model, fit.data)
    return [p.domain for p in layout.free] == [p.domain for p in usual.free]


def _rivals(fit: lw.Fit, findings: Findings) -> list[Rival]:
    """The optimum of the package that fits this model by this method, if there is one."""
    finders = {lw.ML: _nlme, lw.REML: _nlme, lw.LeastSquares: _gstat, lw.Pairwise: _geomodels}
    finder = finders.get(type(fit.method))
    if finder is None or fit.model._directional or fit.data.time is not None:
        return []
    ours, scales = _estimates(fit)
    start = fit._problem.layout.filled(ours + 0.1 * scales)
    try:
        rival = finder(fit, start, findings)
    except r.RNotFoundError:
        raise
    except tables.InexpressibleError:
        return []
    except r.RError as error:
        findings.notes.append(f"R's own fit did not finish ({error}).")
        return []
    if rival is None:
        return []
    for name, (low, high) in zip(fit.free, fit._optimum.limits, strict=True):
        if not low <= rival.params[name] <= high:
            objective = (
                "" if rival.objective is None else f", with the criterion {rival.objective:.9g}"
            )
            findings.notes.append(
                f"{rival.package} took {name} to {rival.params[name]:.6g}{objective}. lagwise "
                f"seeks it from {low:.3g} to {high:.3g}, so the optima are compared within that."
            )
            return []
    return [rival]


def _all_free(fit: lw.Fit) -> bool:
    """Whether just the sill, the range and any nugget are estimated."""
    return set(fit.free) == {"sill", "range"} | ({"nugget"} & set(fit.params))


def _nlme(fit: lw.Fit, start: lw.Model, findings: Findings) -> Rival | None:
    trend = fit._problem.trend
    if not (_all_free(fit) and _is_plain(fit) and trend.terms):
        return None
    method = type(fit.method).__name__
    found = r.call("nlme_fit", _rows(fit, findings), to_nlme(start), method, trend.to_user())
    numbers = {name: float(x[0]) for name, x in found.items()}
    objective = numbers.pop("objective")
    return Rival("nlme", "R's optimum is that of nlme's gls.", numbers, objective)


def _gstat(fit: Any, start: lw.Model, findings: Findings) -> Rival | None:
    variogram, layout = fit.method._variogram(fit._problem), fit._problem.layout
    slots = [start._slots[p.slot] for p in layout.free]
    parts = tables.terms(start)
    wanted = [(k, name) for owner, name, _ in slots for k, x in enumerate(parts) if x is owner]
    simple = len(wanted) == len(slots) and all(x in ("sill", "nugget", "range") for _, x in wanted)
    if not simple or fit.method.weights not in GSTAT_METHODS or variogram.distance.min() == 0:
        return None
    sills = [(k, "sill") in wanted or (k, "nugget") in wanted for k in range(len(parts))]
    ranges = [(k, "range") in wanted for k in range(len(parts))]
    if len(tables.structures(start)) != len(parts):
        return None
    bins = {"np": variogram.count, "dist": variogram.distance, "gamma": variogram.gamma}
    method = GSTAT_METHODS[fit.method.weights]
    found = r.call("gstat_fit", bins, tables.describe(start), tuple(sills), tuple(ranges), method)
    values = [float(found["range" if name == "range" else "psill"][k]) for k, name in wanted]
    how = f"R's optimum is that of gstat's fit.variogram, with fit.method = {method}."
    return Rival("gstat", how, dict(zip(fit.free, values, strict=True)))


def _geomodels(fit: Any, start: lw.Model, findings: Findings) -> Rival | None:
    method = fit.method
    same_pairs = method.max_distance is not None and not (method.neighbors or method.anisotropy)
    suited = same_pairs and _all_free(fit) and _is_plain(fit) and fit.data.coords.shape[1] == 2
    if not (suited and not fit.data.lonlat and r.installed("GeoModels")):
        return None
    rows = _rows(fit, findings)
    found = r.call("geomodels_fit", rows, to_geomodels(start), method.kind, method.max_distance)
    numbers = {name: float(x[0]) for name, x in found.items()}
    return Rival("GeoModels", "R's optimum is that of GeoModels' GeoFit.", numbers)
