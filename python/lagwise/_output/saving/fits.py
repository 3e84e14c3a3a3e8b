"""An estimate in a file: with its data, without them, or pooled over shards."""

from dataclasses import replace
from math import inf

import numpy as np

from lagwise._base.archive import Since
from lagwise._base.types import Document
from lagwise._data import Data
from lagwise._descriptions.models import Layout
from lagwise._descriptions.trend import Trend
from lagwise._estimation.estimate import DETACHED, POOLED, Estimate, Pooling
from lagwise._estimation.optimum import Optimum
from lagwise._estimation.pairwise.criterion import is_planar
from lagwise._estimation.problem import Outline, Problem, check_one_variable
from lagwise._estimation.variogram.least_squares import LeastSquares
from lagwise._inference.uncertainty.errors import Errors
from lagwise._inference.uncertainty.pooled import OwnErrors, from_own
from . import models
from .data import read_data, read_description, write_data, write_description
from .margins import read_margin, write_margin
from .record import Record


def write_fit(estimate: Estimate, errors: Errors | None) -> Document:
    problem, optimum = estimate.problem, estimate.optimum
    document = models.write_layout(problem.layout, problem.data.lonlat) | {
        "method": models.write_method(estimate.method, is_planar(problem)),
        "trend": models.write_trend(estimate.problem.trend_option),
        "estimates": dict(zip(estimate.free, optimum.values, strict=True)),
        "objective": float(optimum.objective),
        "loglik": optimum.loglik,
        "n_pairs": optimum.n_pairs,
        "converged": bool(optimum.converged),
        "notes": estimate.notes,
        "warnings": estimate.doubts,
        "information": optimum.information,
        "search": _write_search(optimum),
        "errors": errors and _write_errors(errors),
        **write_margin(estimate),
    }
    if not isinstance(problem, Outline):
        return document | {"data": write_data(problem.measured)}
    outline = {"n_rows": problem.rows, "trend_terms": problem.trend.names}
    document["outline"] = write_description(problem.data) | outline
    return document | ({"pooled": _write_pooled(estimate.pooling)} if estimate.pooling else {})


def read_fit(record: Record, data: Data | None = None) -> tuple[Estimate, Errors | None]:
    """`data` are its own, if the file holds them elsewhere."""
    model, trend = models.read_model(record.record("model")), models.read_trend(record)
    guides, whole = models.read_guides(record), data is not None or record.has("data")
    if data is None and whole:
        data = read_data(record.record("data"))
    data = read_description(record.record("outline")) if data is None else data
    check_one_variable(data, "a fit")
    layout = Layout.for_data(model, data).guided(*guides)
    method = models.read_method(record.record("method"), data.lonlat and layout.model._directional)
    margin, fitted, optimum = read_margin(record, _read_optimum(record, layout))
    if whole:
        problem = Problem.of(data, layout, trend, margin, fitted)
        problem.check()
        record.check("search", max(optimum.outliers, default=0) < len(data), "of these rows")
        if isinstance(method, LeastSquares):
            record.record("search").floats("weights_root")
    else:
        outline, reason = record.record("outline"), POOLED if record.has("pooled") else DETACHED
        problem = Outline(data, layout, trend, outline.count("n_rows"), reason, margin=margin)
        names = outline.texts("trend_terms")
        vars(problem)["trend"] = Trend(names, terms=((),) * len(names))  # only named and counted
    notes, doubts = list(record.texts("notes")), record.texts("warnings")
    estimate = Estimate(problem, method, optimum, layout.filled(optimum.values), notes, doubts)
    errors = _read_errors(record.record("errors"), estimate) if record.has("errors") else None
    if whole or not record.has("pooled"):
        return estimate, errors
    pooling, own = _read_pooled(record.record("pooled"), len(layout.free))
    if own and not errors:
        errors = from_own(estimate, pooling, own, chosen=True)
    return replace(estimate, pooling=pooling), errors


def _write_search(optimum: Optimum) -> Document:
    penalty = {} if optimum.penalty is None else {"penalty": Since(2, optimum.penalty)}
    return {
        **penalty,
        "evaluations": optimum.evaluations,
        "limits": np.array(optimum.limits, dtype=float).reshape(-1, 2),
        "large_changes": np.array(optimum.rates, dtype=float),
        "longest_distance": optimum.longest,
        "clear_structure": bool(optimum.clear_structure),
        "notes": optimum.notes,
        "warnings": optimum.doubts,
        "weights_root": optimum.weights_root,
    } | ({"outliers": Since(2, np.array(optimum.outliers))} if optimum.outliers else {})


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
        weights_root=search.optional(search.floats, "weights_root"),
        penalty=search.optional(search.floats, "penalty", p),
        outliers=tuple(search.counts("outliers", None).tolist()) if search.has("outliers") else (),
    )


def _write_errors(errors: Errors) -> Document:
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


def _read_errors(record: Record, estimate: Estimate) -> Errors:
    free, params = estimate.all_free, estimate.params
    drawn = len(estimate.free if estimate.margin._pointwise else free)
    record.check("df", record.number("df") > 0, "positive")
    record.check("widening", 0 < record.number("widening") < inf, "positive")
    return Errors(
        method=record.text("method"),
        description=record.text("description"),
        notes=list(record.texts("notes")),
        clic=record.optional(record.number, "clic"),
        window=record.optional(record.number, "window"),
        replicates=record.optional(record.count, "replicates"),
        failed=record.count("failed"),
        draws=record.optional(record.floats, "draws", None, drawn),
        _estimates={name: params[name] for name in free},
        _domains=estimate.domains,
        _covariance=record.floats("cov_params", len(free), len(free), finite=False),
        _df=record.number("df"),
        _widening=record.number("widening"),
        _total_sill=record.number("total_sill"),
    )


def _write_pooled(pooling: Pooling) -> Document:
    return {
        "shards": None if pooling.shards is None else [write_data(x) for x in pooling.shards],
        "n_rows": pooling.rows.astype(np.int64),
        "n_trend_terms": pooling.terms,
        "scores": pooling.scores,
        "why_no_errors": pooling.failure,
    }


def _read_pooled(record: Record, p: int) -> tuple[Pooling, list[OwnErrors] | None]:
    """With each shard's part in the errors, which a file may hold in place of their sum."""
    rows = record.counts("n_rows", None)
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
    scores, terms = (
        record.floats("scores", len(rows), p, finite=False),
        record.count("n_trend_terms"),
    )
    failure = record.optional(record.text, "why_no_errors")
    return Pooling(scores, rows.astype(float), terms, shards, failure), own
