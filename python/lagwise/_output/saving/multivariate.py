"""A `CoregionalizationFit` in a file. Its variogram is computed again from the data."""

from lagwise._descriptions.models import Model, Sum
from lagwise._descriptions.models.layout import Layout
from lagwise._descriptions.structures import unit_structures
from lagwise._estimation.multivariate import Coregionalization, CoregionalizationFit
from lagwise._estimation.multivariate.sills import WeightsOption
from lagwise._estimation.multivariate.weights import NAMES
from lagwise._estimation.variogram.empirical import estimate
from lagwise._estimation.variogram.options import Options
from . import models
from .data import read_data, write_data
from .record import Document, Record


def write_lmc(fit: CoregionalizationFit) -> Document:
    options = {name: value for name, value in fit.variogram._options.items() if name != "trend"}
    return {
        "structures": [models.write_model(structure) for structure in fit._structures],
        "estimates": fit._estimates,
        "sills": fit.sills,
        "trend": models.write_trend(fit.trend),
        "variogram": models.write_options(options),
        "weights": _write_weights(fit.weights),
        "algorithm": fit.algorithm,
        "objective": fit.objective,
        "converged": fit.converged,
        "iterations": fit.iterations,
        "notes": fit.notes,
        "standard_deviations": fit._scales,
        "standardized_cov_params": vars(fit).get("_covariance"),
        "data": write_data(fit.data),
    }


def read_lmc(record: Record) -> CoregionalizationFit:
    data = read_data(record.record("data"))
    written = unit_structures([models.read_model(part) for part in record.records("structures")])
    layout, p = Layout.for_data(Sum(written), data), len(data.variables)
    values = models.read_estimates(record, layout)
    structures = layout.filled(values)._parts if values else written
    sills, scales = (
        record.floats("sills", len(written), p, p),
        record.floats("standard_deviations", p),
    )
    Coregionalization(structures, sills)  # which refuses sills that are not semidefinite
    record.check("standard_deviations", (scales > 0).all(), "positive")
    options = Options.of(models.read_options(record.record("variogram")))
    trend = record.fields.get("trend")
    fit = CoregionalizationFit(
        structures=structures,
        sills=sills,
        weights=_read_weights(record),
        algorithm=record.choice("algorithm", ("exact", "clipping")),
        objective=record.number("objective"),
        converged=record.flag("converged"),
        iterations=record.count("iterations"),
        notes=list(record.texts("notes")),
        variogram=estimate(
            data, options, trend if isinstance(trend, str) else record.number("trend")
        ),
        _structures=written,
        _scales=scales,
        _estimates=dict(zip(layout.free_names, values, strict=True)),
    )
    if record.has("standardized_cov_params"):
        size = len(written) * p * (p + 1) // 2 + len(values)
        vars(fit)["_covariance"] = record.floats(
            "standardized_cov_params", size, size, finite=False
        )
    return fit


def _write_weights(weights: WeightsOption) -> str | Document:
    if isinstance(weights, Coregionalization):
        return models.write_coregionalization(weights)
    return models.write_model(weights) if isinstance(weights, Model) else weights


def _read_weights(record: Record) -> WeightsOption:
    if isinstance(record.fields.get("weights"), str):
        return record.choice("weights", NAMES)
    weights = record.record("weights")
    return (
        models.read_model(weights)
        if weights.has("type")
        else models.read_coregionalization(weights)
    )
