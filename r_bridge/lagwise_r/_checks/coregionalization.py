"""A coregionalization against the minimum of the same criterion in R, and against `fit.lmc`."""

from typing import Any

import numpy as np

import lagwise as lw
from lagwise._base.types import Floats
from lagwise._descriptions.models.layout import Layout
from lagwise._estimation.multivariate.sills import Standardised
from .. import _session as r
from .._to_gstat import describe
from . import search
from .findings import ARITHMETIC, SETTLED, Findings
from .inputs import for_evaluation
from .rivals import GSTAT_METHODS
from .variograms import check_variogram

MODEL_FREE = ("equal", "pairs", "pairs/distance2")


def check_coregionalization(fit: lw.CoregionalizationFit, findings: Findings) -> None:
    with findings.attempt("variogram"):
        check_variogram(fit.variogram, findings)
    units = np.outer(fit._scales, fit._scales)
    structures = [for_evaluation(structure) for structure in fit.structures]
    entries, sills = _entries(fit, findings), fit.sills / units
    value = float(r.call("lmc_criterion", entries, structures, list(sills))[0])
    relative = ARITHMETIC if fit.weights in MODEL_FREE else SETTLED
    findings.compare("objective", fit.objective, value, "gstat", relative)

    layout = Layout.for_data(lw.Sum(fit._structures), fit.data)

    def best(values: Floats) -> Any:
        model: Any = layout.filled(values)
        return r.call("lmc_minimum", entries, [for_evaluation(part) for part in model.parts])

    ours = np.array([fit.params[name] for name in layout.free_names])
    theirs, scales = ours, np.where(ours == 0, 1.0, np.abs(ours))
    if layout.free:
        limits = [p.domain.search or (p.domain.lower, p.domain.upper) for p in layout.free]
        limits = [(low or 1e-6 * x, high) for (low, high), x in zip(limits, scales, strict=True)]
        theirs = search.minimise(lambda x: float(best(x)["objective"][0]), ours, scales, limits)
        findings.notes.append(search.NOTE)
    found = best(theirs)
    estimates = dict(zip(layout.free_names, zip(ours, theirs, scales, strict=True), strict=True))
    totals = np.sqrt(fit.sills.sum(axis=0).diagonal())
    estimates["sills"] = (fit.sills, np.array(found["sills"]) * units, np.outer(totals, totals))
    findings.optimum((value, float(found["objective"][0])), estimates, "gstat")
    findings.notes.append("R's sills are those of optim, with gstat's variogram function.")
    if _suits_fit_lmc(fit):
        model, data = describe(lw.Sum(fit.structures)), fit.data
        coords, edges = fit.variogram._bins.sites(data).coords, tuple(fit.variogram._bins.edges)
        method = GSTAT_METHODS[str(fit.weights)]
        clipped = r.call("gstat_lmc", coords, data.values / fit._scales, edges, model, method)
        criteria = (value, r.call("lmc_criterion", entries, structures, clipped)[0])
        findings.optimum(criteria, {}, "gstat", quantity="criterion against fit.lmc")


def _suits_fit_lmc(fit: lw.CoregionalizationFit) -> bool:
    data, variogram = fit.data, fit.variogram
    plain = data.time is None and data.error_variance is None and data.covariates is None
    isotropic = variogram.azimuth is None and not lw.Sum(fit.structures)._directional
    complete = not np.isnan(data.values).any() and variogram.distance.min() > 0
    simple = not any(isinstance(structure, lw.SiteNugget) for structure in fit.structures)
    suited = plain and isotropic and complete and simple and data.values.ndim > 1
    return suited and fit.weights in MODEL_FREE and fit.trend == "constant"


def _entries(fit: lw.CoregionalizationFit, findings: Findings) -> list[dict[str, Any]]:
    """Each direct and cross variogram of the standardised variables, with its frozen weights."""
    variograms = Standardised(fit.variogram, fit._scales)
    design, found = variograms.design, []
    groups = variograms.groups(fit.structures, fit.weights)
    curves = design.curves([lw.Sum(fit.structures)])
    own = fit.weights in MODEL_FREE and fit.data.time is None and fit.variogram.distance.min() > 0
    if not own:
        findings.notes.append("R was given lagwise's final weights.")
    for pattern, group, (curve,) in zip(design.patterns, groups, curves, strict=True):
        nodes = curve.lags[pattern.bins]
        shared = {"nodes": nodes.swapaxes(0, 1).reshape(-1, nodes.shape[2]), "count": pattern.pairs}
        shared["distance"] = design.seen_by(pattern).distance[pattern.bins]
        covariances = group.covariances(fit.sills / variograms.units)
        for entry, gamma, covariance in zip(pattern.entries, group.gamma, covariances, strict=True):
            weights = fit.weights if own else covariance
            found.append(shared | {"entry": entry + 1, "gamma": gamma, "weights": weights})
    return found
