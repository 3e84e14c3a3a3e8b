"""A fitted coregionalization in a file. Any variogram is computed again from the data."""

from lagwise._base.archive import Since
from lagwise._base.types import Document
from lagwise._descriptions.coregionalization import Coregionalization
from lagwise._descriptions.described import document_of
from lagwise._descriptions.models import Layout, Sum
from lagwise._descriptions.structures import unit_structures
from lagwise._estimation.method import METHODS
from lagwise._estimation.multivariate.by_likelihood import JointEstimate
from lagwise._estimation.multivariate.joint import Joint
from lagwise._estimation.multivariate.result import LmcEstimate
from lagwise._estimation.multivariate.sills import WeightsOption
from lagwise._estimation.multivariate.weights import NAMES
from lagwise._estimation.variogram.empirical import binned
from lagwise._estimation.variogram.options import Options
from . import models
from .data import read_data, write_data
from .record import Record


def write_lmc(fit: LmcEstimate) -> Document:
    options = {name: value for name, value in fit.variogram._options.items() if name != "trend"}
    return {
        "structures": [structure._document() for structure in fit._structures],
        "estimates": fit._estimates,
        "sills": fit.sills,
        "trend": models.write_trend(fit.trend),
        "variogram": document_of(options),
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


def read_lmc(record: Record) -> LmcEstimate:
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
    fit = LmcEstimate(
        structures=structures,
        sills=sills,
        weights=_read_weights(record),
        algorithm=record.choice("algorithm", ("exact", "clipping")),
        objective=record.number("objective"),
        converged=record.flag("converged"),
        iterations=record.count("iterations"),
        notes=list(record.texts("notes")),
        variogram=binned(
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


def write_joint(fit: JointEstimate) -> Document:
    errors = vars(fit).get("_errors")
    return {
        "structures": Since(2, [structure._document() for structure in fit._structures]),
        "estimates": fit._estimates,
        "sills": fit.sills,
        "trend": models.write_trend(fit.trend),
        "method": fit.method._document(),
        "objective": fit.objective,
        "n_pairs": fit.n_pairs,
        "converged": fit.converged,
        "notes": fit.notes,
        "standardized_information": fit._information,
        "errors": errors and {"standardized_cov_params": errors[0], "clic": errors[1]},
        "data": write_data(fit.data),
    }


def read_joint(record: Record) -> JointEstimate:
    data, trend = read_data(record.record("data")), models.read_trend(record)
    written = unit_structures([models.read_model(part) for part in record.records("structures")])
    joint, p, method = Joint.of(data, written, trend), len(data.variables), record.record("method")
    values = models.read_estimates(record, joint.layout)
    structures, sills = (
        joint.layout.filled(values)._terms,
        record.floats("sills", len(written), p, p),
    )
    Coregionalization(structures, sills)  # which refuses sills that are not semidefinite
    size = len(written) * p * (p + 1) // 2 + len(values)
    fit = JointEstimate(
        structures=structures,
        sills=sills,
        _data=data,
        _trend=trend,
        method=models.built(METHODS[method.choice("type", ("Pairwise", "Vecchia", "ML"))], method),
        objective=record.number("objective"),
        n_pairs=record.optional(record.count, "n_pairs"),
        converged=record.flag("converged"),
        notes=list(record.texts("notes")),
        _structures=written,
        _scales=joint.scales,
        _estimates=dict(zip(joint.layout.free_names, values, strict=True)),
        _information=record.optional(record.floats, "standardized_information", size, size),
    )
    if errors := record.optional(record.record, "errors"):
        covariance = errors.floats("standardized_cov_params", size, size, finite=False)
        vars(fit)["_errors"] = (covariance, errors.optional(errors.number, "clic"))
    return fit


def _write_weights(weights: WeightsOption) -> str | Document:
    return weights if isinstance(weights, str) else weights._document()


def _read_weights(record: Record) -> WeightsOption:
    if isinstance(record.fields.get("weights"), str):
        return record.choice("weights", NAMES)
    weights = record.record("weights")
    return (
        models.read_model(weights)
        if weights.has("type")
        else models.read_coregionalization(weights)
    )
