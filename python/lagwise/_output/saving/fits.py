"""A `Fit` in a file: with its data, without them, or pooled over shards."""

from math import inf
from typing import Any

import numpy as np

from lagwise._base.errors import DataError
from lagwise._descriptions.models.layout import Layout
from lagwise._descriptions.trend import Trend
from lagwise._estimation import Fit
from lagwise._estimation.batch.detached import DetachedFit, FailedFit, Outline
from lagwise._estimation.batch.job import Job
from lagwise._estimation.method import Optimum
from lagwise._estimation.problem import Problem, check_one_variable
from lagwise._estimation.shards.shard import OwnErrors
from lagwise._estimation.variogram import LeastSquares
from lagwise._inference.uncertainty import Uncertainty
from lagwise._inference.uncertainty.pooled import PooledFit
from . import models
from .data import read_data, read_description, write_data, write_description
from .record import Document, Record


def write_fit(fit: Fit) -> Document:
    if isinstance(fit, FailedFit):
        raise DataError(f"there is no fit to save. {fit.notes[0]}")
    problem, optimum = fit._problem, fit._optimum
    document = models.write_layout(problem.layout, problem.data.lonlat) | {
        "method": models.write_method(fit.method),
        "trend": models.write_trend(fit.trend),
        "estimates": dict(zip(fit.free, optimum.values, strict=True)),
        "objective": float(optimum.objective),
        "loglik": optimum.loglik,
        "n_pairs": optimum.n_pairs,
        "converged": bool(optimum.converged),
        "notes": fit.notes,
        "warnings": fit._doubts,
        "information": optimum.information,
        "search": _write_search(optimum),
        "errors": _write_errors(fit._errors) if "_errors" in vars(fit) else None,
    }
    if not isinstance(fit, DetachedFit):
        return document | {"data": write_data(fit.data)}
    outline = {"n_rows": optimum.details["rows"], "trend_terms": problem.trend.names}
    document["outline"] = write_description(problem.data) | outline
    return document | ({"pooled": _write_pooled(fit)} if isinstance(fit, PooledFit) else {})


def read_fit(record: Record) -> Fit:
    model, trend = models.read_model(record.record("model")), models.read_trend(record)
    method, guides = models.read_method(record.record("method")), models.read_guides(record)
    whole = record.has("data")
    data = read_data(record.record("data")) if whole else read_description(record.record("outline"))
    check_one_variable(data, "a fit")
    layout = Layout.for_data(model, data).guided(*guides)
    optimum = _read_optimum(record, layout)
    if whole:
        problem = Problem(data, layout, trend)
        problem.check()
        if isinstance(method, LeastSquares):
            record.record("search").floats("weights_root")
    else:
        outline, problem = record.record("outline"), Outline(data, layout, trend)
        names = outline.texts("trend_terms")
        vars(problem)["trend"] = Trend(names, terms=((),) * len(names))  # only named and counted
        optimum.details["rows"] = outline.count("n_rows")
    notes, doubts = list(record.texts("notes")), record.texts("warnings")
    parts = (layout.filled(optimum.values), method, notes, problem, optimum, doubts)
    fit: Fit
    if not whole and record.has("pooled"):
        job = Job(model, method, trend, *guides)
        fit = PooledFit(*parts, _job=job, **_read_pooled(record.record("pooled"), problem))
    else:
        fit = Fit(*parts) if whole else DetachedFit(*parts)
    if record.has("errors"):
        vars(fit)["_errors"] = _read_errors(record.record("errors"), fit)
    return fit


def _write_search(optimum: Optimum) -> Document:
    return {
        "evaluations": optimum.evaluations,
        "limits": np.array(optimum.limits, dtype=float).reshape(-1, 2),
        "large_changes": np.array(optimum.rates, dtype=float),
        "longest_distance": optimum.longest,
        "clear_structure": bool(optimum.clear_structure),
        "notes": optimum.notes,
        "warnings": optimum.doubts,
        "weights_root": optimum.details.get("root"),
    }


def _read_optimum(record: Record, layout: Layout) -> Optimum:
    search, p = record.record("search"), len(layout.free)
    limits = search.floats("limits", p, 2, finite=False)
    search.check("limits", (limits[:, 0] <= limits[:, 1]).all(), "pairs of a lower and an upper")
    return Optimum(
        values=models.read_estimates(record, layout),
        objective=record.number("objective"),
        information=record.floats("information", p, p, finite=False),
        converged=record.flag("converged"),
        evaluations=search.count("evaluations"),
        limits=[(low, high) for low, high in limits.tolist()],
        rates=search.floats("large_changes", p, finite=False).tolist(),
        loglik=record.optional(record.number, "loglik"),
        n_pairs=record.optional(record.count, "n_pairs"),
        longest=search.optional(search.number, "longest_distance"),
        clear_structure=search.flag("clear_structure"),
        notes=search.texts("notes"),
        doubts=search.texts("warnings"),
        details={"root": search.floats("weights_root")} if search.has("weights_root") else {},
    )


def _write_errors(errors: Uncertainty) -> Document:
    return {
        "method": errors.method,
        "description": errors.description,
        "notes": errors.notes,
        "clic": errors.clic,
        "cov_params": errors.cov_params(),
        "window": errors.window,
        "replicates": errors.replicates,
        "failed": errors.failed,
        "draws": errors.draws,
        "df": errors._df,
        "widening": errors._widening,
        "total_sill": errors._total_sill,
    }


def _read_errors(record: Record, fit: Fit) -> Uncertainty:
    p = len(fit.free)
    record.check("df", record.number("df") > 0, "positive")
    record.check("widening", 0 < record.number("widening") < inf, "positive")
    return Uncertainty(
        method=record.text("method"),
        description=record.text("description"),
        notes=list(record.texts("notes")),
        clic=record.optional(record.number, "clic"),
        window=record.optional(record.number, "window"),
        replicates=record.optional(record.count, "replicates"),
        failed=record.count("failed"),
        draws=record.optional(record.floats, "draws", None, p),
        _estimates=dict(zip(fit.free, fit._optimum.values, strict=True)),
        _domains=[parameter.domain for parameter in fit._problem.layout.free],
        _covariance=record.floats("cov_params", p, p, finite=False),
        _df=record.number("df"),
        _widening=record.number("widening"),
        _total_sill=record.number("total_sill"),
    )


def _write_pooled(fit: PooledFit) -> Document:
    own = [
        {"method": x.method, "covariance": x.covariance, "penalty": x.penalty, "notes": x.notes}
        | {"df": x.df, "widening": x.widening}
        for x in (fit._own if isinstance(fit._own, list) else [])
    ]
    return {
        "shards": None if fit.shards is None else [write_data(shard) for shard in fit.shards],
        "n_rows": fit._rows.astype(np.int64),
        "n_trend_terms": fit._terms,
        "scores": fit._scores,
        "shard_errors": own or None,
        "why_no_errors": fit._own if isinstance(fit._own, str) else None,
    }


def _read_pooled(record: Record, problem: Problem) -> dict[str, Any]:
    rows, p = record.counts("n_rows", None), len(problem.layout.free)
    record.check("n_rows", len(rows) and rows.all(), "positive")
    shards, own = None, None
    if record.has("shards"):
        shards = tuple(map(read_data, record.records("shards")))
        record.check("shards", list(map(len, shards)) == rows.tolist(), "of the sizes in n_rows")
    if record.has("shard_errors"):
        own = [
            OwnErrors(
                method=part.text("method"),
                covariance=part.floats("covariance", p, p, finite=False),
                penalty=part.optional(part.number, "penalty"),
                notes=list(part.texts("notes")),
                df=part.optional(part.number, "df", 0) or inf,
                widening=part.optional(part.number, "widening", 1) or 1.0,
            )
            for part in record.records("shard_errors")
        ]
    return {
        "shards": shards,
        "_scores": record.floats("scores", len(rows), p, finite=False),
        "_rows": rows.astype(float),
        "_terms": record.count("n_trend_terms"),
        "_own": own or record.optional(record.text, "why_no_errors"),
    }
