"""The columns of factors and formulas, against R's `model.matrix`."""

import numpy as np

import lagwise as lw
from lagwise._base.types import Floats
from lagwise._data.factors import decoded
from lagwise._descriptions.formula import Formula
from lagwise._descriptions.trend import Trend
from .. import _session as r
from .findings import Findings

QUANTITY = "trend's columns, misfit"


def check_columns(
    data: lw.Data,
    option: str | float,
    findings: Findings,
    coords: Floats | None = None,
    covariates: Floats | None = None,
) -> None:
    """At the data and any targets together. Contrasts may differ, so the spans are compared."""
    columns = Trend.of(data, option).columns
    formula = isinstance(columns, Formula)
    if not (columns.names and (formula or data.levels)):
        return
    d, names = data.coords.shape[1], (*data.coord_names, *data.covariate_names)
    table = np.column_stack([x for x in (data.coords, data.covariates) if x is not None])
    if coords is not None and (covariates is None) == (data.covariates is None):
        table = np.vstack(
            [table, np.column_stack([x for x in (coords, covariates) if x is not None])]
        )
    ours = columns(table[:, :d], table[:, d:])
    known = ~np.isnan(ours).any(axis=1)
    ours = np.column_stack([np.ones(len(ours))] * getattr(columns, "has_constant", True) + [ours])
    used = decoded({x: table[known, names.index(x)] for x in columns.needed}, data.levels)
    frame = {k: tuple(x.tolist()) if k in data.levels else x for k, x in used.items()}
    text = str(option).strip().removeprefix("~") if formula else "."
    with findings.attempt(QUANTITY):
        misfit = r.call("trend_misfit", text, frame, len(data), ours[known])
        findings.compare(QUANTITY, 0.0, misfit, "R", scale=1.0)
