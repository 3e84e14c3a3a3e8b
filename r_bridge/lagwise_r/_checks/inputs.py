"""Data and models in the form that the checks in R take."""

from dataclasses import replace
from typing import Any

import numpy as np

import lagwise as lw
from lagwise._base.geometry import Sites
from lagwise._descriptions.trend import Trend, root_weights
from lagwise._inference.prediction.setting import Setting
from .._models import InexpressibleError
from .._parameters import to_geomodels
from .._to_gstat import describe
from .findings import Findings

MOST_DENSE_ROWS = 2000


def sample(data: lw.Data, sites: Sites, trend: Trend, findings: Findings) -> dict[str, Any]:
    """One variable, less any known mean, with the columns of its trend."""
    if data.lonlat:
        findings.notes.append("R was given lagwise's coordinates in km, not degrees.")
    return {
        "coords": sites.coords,
        "time": sites.time,
        "z": data.values - (trend.known_mean or 0.0),
        "design": trend.design(data.coords, data.covariates),
        "weights": root_weights(data) ** 2,
        "errors": np.zeros(len(data)) if data.error_variance is None else data.error_variance,
    }


def for_evaluation(model: lw.Model) -> dict[str, Any]:
    """A sum of gstat's models, with the rows' own nugget apart: gstat's is 0 between replicates."""
    rest, nugget = _without_nugget(model)
    described = [_term(term) for term in rest._terms if not isinstance(term, lw.Nugget)]
    return {"terms": described, "nugget": nugget, "bounded": model._bounded}


def _term(model: Any) -> dict[str, Any]:
    """gstat lacks two kinds. R has Gneiting's formula, and moves the lags of an advected model."""
    if isinstance(model, lw.Gneiting) and model.sill:
        return {"gneiting": to_geomodels(model)["param"], "psill": model.sill}
    if isinstance(model, lw.Advected):
        inner = for_evaluation(model.model)
        if getattr(model, "spread", 0):
            raise InexpressibleError("R has no Advected with a spread")
        velocity = tuple(getattr(model, f"velocity_{axis}") or 0.0 for axis in "xyz")
        return {"velocity": velocity, "carried": inner}
    return describe(model)


def _without_nugget(model: Any) -> tuple[lw.Model, float]:
    if isinstance(model, lw.Nugget):
        return lw.Nugget(0), model.nugget or 0.0
    if isinstance(model, lw.Sum):
        parts, nuggets = zip(*map(_without_nugget, model.parts), strict=True)
        return lw.Sum(parts), sum(nuggets)
    if isinstance(model, lw.Anisotropic | lw.Metric | lw.SumMetric | lw.Advected):
        name = model._part_names[-1]
        inner, nugget = _without_nugget(getattr(model, name))
        changes: dict[str, Any] = {name: inner}
        return replace(model, **changes), nugget
    return model, 0.0


def has_replicates(sites: Sites) -> bool:
    places = sites.coords if sites.time is None else np.column_stack([sites.coords, sites.time])
    return len(np.unique(places, axis=0)) < len(places)


def sample_of(fit: lw.Fit, findings: Findings) -> dict[str, Any]:
    """On the Gaussian scale."""
    return sample(fit._problem.data, fit._problem.sites, fit._problem.trend, findings)


def samples_of(setting: Setting, findings: Findings) -> list[dict[str, Any]]:
    variables = [setting.data.variable(j) for j in range(len(setting.trends))]
    return [
        sample(data, setting.sites(data.coords, data.time), trend, findings)
        for data, trend in zip(variables, setting.trends, strict=True)
    ]


def is_plain(fit: lw.Fit) -> bool:
    """Whether the data are one row to a site, with no times or error variances."""
    data = fit.data
    plain = data.time is None and data.error_variance is None
    return plain and not has_replicates(fit._problem.sites)
