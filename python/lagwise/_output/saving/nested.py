"""A `NestedFit` in a file."""

import numpy as np

from lagwise._base.types import Document
from lagwise._estimation.nested.design import check_distances
from lagwise._estimation.nested.estimators import METHODS
from lagwise._estimation.nested.result import Anova, NestedEstimate
from .record import Record


def write_nested(fit: NestedEstimate) -> Document:
    anova = fit.anova
    return {
        "method": fit.method,
        "stages": fit.stages,
        "distances": fit.distances,
        "components": fit.components,
        "components_cov": fit.components_cov,
        "mean": fit.mean,
        "mean_stderr": fit.mean_stderr,
        "anova": {
            "df": anova.df,
            "sum_squares": anova.sum_squares,
            "coefficients": anova.coefficients,
        },
        "n_pairs": fit.n_pairs,
        "n_missing": fit.n_missing,
        "loglik": fit.loglik,
        "converged": fit.converged,
        "nonnegative": fit.nonnegative,
        "notes": fit.notes,
        "values": fit._values,
        "classes": fit._classes,
    }


def read_nested(record: Record) -> NestedEstimate:
    stages, values = record.texts("stages"), record.floats("values", None)
    k, n, anova = len(stages), len(values), record.record("anova")
    record.check("stages", len(set(stages)) == k >= 2, "two or more distinct names")
    distances = record.optional(record.floats, "distances", k)
    if distances is not None:
        check_distances(distances, list(stages))
    classes, df = record.counts("classes", k - 1, n), anova.counts("df", k)
    record.check("classes", (classes < n).all(), "fewer than the values")
    anova.check("df", df.all() and df.sum() == n - 1, "positive, and add up to n − 1")
    return NestedEstimate(
        method=record.choice("method", METHODS),
        stages=stages,
        distances=distances,
        components=record.floats("components", k),
        components_cov=record.floats("components_cov", k, k, finite=False),
        mean=record.number("mean"),
        mean_stderr=record.number("mean_stderr", least=0),
        anova=Anova(stages, df, anova.floats("sum_squares", k), anova.floats("coefficients", k, k)),
        n_pairs=record.counts("n_pairs", k),
        n_observations=n,
        n_missing=record.count("n_missing"),
        loglik=record.optional(record.number, "loglik"),
        converged=record.flag("converged"),
        nonnegative=record.flag("nonnegative"),
        notes=record.texts("notes"),
        _values=values,
        _classes=classes.astype(np.int32),
    )
