"""The same fit by one of R's own packages: nlme, gstat or GeoModels."""

from contextlib import suppress
from typing import Any, NamedTuple

import lagwise as lw
from lagwise._descriptions.models.layout import Layout
from .. import _session as r
from .._models import InexpressibleError
from .._parameters import to_geomodels, to_nlme
from .._to_gstat import describe, structures
from .findings import Findings, UncheckableError
from .inputs import is_plain, sample_of
from .search import estimates_of

GSTAT_METHODS = {"pairs": 1, "cressie": 2, "equal": 6, "pairs/distance2": 7}
GEOMODELS_NEIGHBOURS = 500


class Rival(NamedTuple):
    """The optimum that a package found."""

    package: str
    how: str
    params: dict[str, float]
    objective: float | None = None  # if the package reports the same criterion


def rival_of(fit: lw.Fit, findings: Findings) -> Rival | None:
    """The optimum of the package that fits this model by this method, if there is one."""
    finders = {lw.ML: _nlme, lw.REML: _nlme, lw.LeastSquares: _gstat, lw.Pairwise: _geomodels}
    finder = finders.get(type(fit.method))
    if finder is None or fit.model._directional or fit.data.time is not None or _has_bounds(fit):
        return None
    ours, scales = estimates_of(fit)
    rival = None
    with findings.attempt("optimum of R's package"), suppress(InexpressibleError):
        rival = finder(fit, fit._problem.layout.filled(ours + 0.1 * scales), findings)
    return None if rival is None or _strays(rival, fit, findings) else rival


def _strays(rival: Rival, fit: lw.Fit, findings: Findings) -> bool:
    """Whether the package left the limits of lagwise's search. If so, a note says where to."""
    there = "" if rival.objective is None else f", with the criterion {rival.objective:.9g}"
    for name, (low, high) in zip(fit._estimate.free, fit._optimum.limits, strict=True):
        if not low <= rival.params[name] <= high:
            findings.notes.append(
                f"{rival.package} took {name} to {rival.params[name]:.6g}{there}. lagwise "
                f"seeks it from {low:.3g} to {high:.3g}, so the optima are compared within that."
            )
            return True
    return False


def _has_bounds(fit: lw.Fit) -> bool:
    """Whether the caller gave bounds, of which R's packages would know nothing."""
    layout = fit._problem.layout
    usual = Layout.for_data(layout.model, fit.data)
    return [p.domain for p in layout.free] != [p.domain for p in usual.free]


def _all_free(fit: lw.Fit) -> bool:
    """Whether just the sill, the range and any nugget are estimated."""
    return set(fit._estimate.free) == {"sill", "range"} | ({"nugget"} & set(fit.model.params))


def _nlme(fit: lw.Fit, start: lw.Model, findings: Findings) -> Rival | None:
    trend = fit._problem.trend
    if not (_all_free(fit) and is_plain(fit) and trend.terms):
        return None
    method = type(fit.method).__name__
    found = r.call("nlme_fit", sample_of(fit, findings), to_nlme(start), method, trend.to_user())
    numbers = {name: float(x[0]) for name, x in found.items()}
    objective = numbers.pop("objective")
    return Rival("nlme", "R's optimum is that of nlme's gls.", numbers, objective)


def _gstat(fit: Any, start: lw.Model, findings: Findings) -> Rival | None:
    variogram, layout = fit.method._variogram(fit._problem), fit._problem.layout
    slots = [start._slots[p.slot] for p in layout.free]
    parts = start._terms
    wanted = [(k, name) for owner, name, _ in slots for k, x in enumerate(parts) if x is owner]
    simple = len(wanted) == len(slots) and all(x in ("sill", "nugget", "range") for _, x in wanted)
    if not simple or fit.method.weights not in GSTAT_METHODS or variogram.distance.min() == 0:
        return None
    sills = [(k, "sill") in wanted or (k, "nugget") in wanted for k in range(len(parts))]
    ranges = [(k, "range") in wanted for k in range(len(parts))]
    if len(structures(start)) != len(parts):
        return None
    bins = {"np": variogram.count, "dist": variogram.distance, "gamma": variogram.gamma}
    method = GSTAT_METHODS[fit.method.weights]
    found = r.call("gstat_fit", bins, describe(start), tuple(sills), tuple(ranges), method)
    values = [float(found["range" if name == "range" else "psill"][k]) for k, name in wanted]
    how = f"R's optimum is that of gstat's fit.variogram, with fit.method = {method}."
    return Rival("gstat", how, dict(zip(fit._estimate.free, values, strict=True)))


def _geomodels(fit: Any, start: lw.Model, findings: Findings) -> Rival | None:
    method = fit.method
    same_pairs = method.max_distance is not None and not (method.neighbors or method.anisotropy)
    suited = same_pairs and _all_free(fit) and is_plain(fit) and fit.data.coords.shape[1] == 2
    if not (suited and not fit.data.lonlat and r.installed("GeoModels")):
        return None
    rows, given = sample_of(fit, findings), to_geomodels(start)
    if method.kind == "difference":
        raise UncheckableError("GeoModels cannot fit differences. Use kind='conditional'")
    most = r.call("most_neighbours", rows, method.max_distance)[0]
    if method.kind == "conditional" and most > GEOMODELS_NEIGHBOURS:
        raise UncheckableError(
            f"a site has {most:,.0f} partners, and a conditional fit by GeoModels keeps only "
            f"{GEOMODELS_NEIGHBOURS}"
        )
    found = r.call("geomodels_fit", rows, given, method.kind, method.max_distance)
    numbers = {name: float(x[0]) for name, x in found.items()}
    return Rival("GeoModels", "R's optimum is that of GeoModels' GeoFit.", numbers)
