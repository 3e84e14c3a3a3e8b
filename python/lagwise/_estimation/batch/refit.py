"""One model fitted to many fields at the same sites, as a bootstrap needs."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._base.types import Floats, Mask
from lagwise._core import batch as core
from lagwise._estimation.estimate import solve
from lagwise._estimation.method import Method
from lagwise._estimation.pairwise.method import Pairwise
from lagwise._estimation.pairwise.searches import Searches
from lagwise._estimation.problem import Problem


class Refits(NamedTuple):
    """An entry for each field. One that could not be fitted has NaN, and has not converged."""

    estimates: Floats  # k x p, in the order of the layout's free parameters
    objectives: Floats
    converged: Mask


def refit(
    problem: Problem,
    method: Method,
    fields: Floats,
    start: Sequence[float] | Floats | None = None,
) -> Refits:
    """The fits of `problem` with each row of `fields` (k x n) in place of its values.

    Without `start` each equals the single fit, bit for bit. With it, a pairwise fit is one search
    from there, and other methods try it beside their usual starts.
    """
    fields = np.ascontiguousarray(fields, dtype=float)
    if fields.ndim != 2 or fields.shape[1] != len(problem.data):
        raise DataError(f"fields must be k x {len(problem.data)}, not of shape {fields.shape}")
    begin = None if start is None else [float(value) for value in start]
    if isinstance(method, Pairwise):
        return _in_core(problem, method, fields, begin)
    return _in_turn(problem, method, fields, begin)


def _in_core(
    problem: Problem, method: Pairwise, fields: Floats, start: list[float] | None
) -> Refits:
    data, layout, residuals = problem.data, problem.layout, None
    method._check(layout.model, data)
    if not problem.trend.is_plain_mean(data):
        residuals = np.array([problem.trend.residuals(data._with_values(z)) for z in fields])
    members = [(problem.sites, fields, data.error_variance, residuals)]
    table = core.fit_each(layout.native, method.kind, method._rule(data), members, start)
    searches = Searches.of(table, layout)
    usable = searches.usable()
    return Refits(
        np.where(usable[:, None], searches.estimates(layout), np.nan),
        np.where(usable, searches.value, np.nan),
        usable & searches.converged,
    )


def _in_turn(problem: Problem, method: Method, fields: Floats, start: list[float] | None) -> Refits:
    layout, k = problem.layout, len(fields)
    if start is not None:
        given = dict(zip(layout.free_names, start, strict=True))
        guided = (p._replace(start=given.get(p.name)) for p in layout.parameters)
        layout = replace(layout, parameters=tuple(guided))
    found = Refits(np.full((k, len(layout.free)), np.nan), np.full(k, np.nan), np.zeros(k, bool))
    for row, values in enumerate(fields):
        with suppress(DataError, ModelError):
            own = Problem(problem.data._with_values(values), layout, problem.trend_option)
            fit = solve(own, method)
            found.estimates[row], found.objectives[row] = fit._optimum.values, fit.objective
            found.converged[row] = fit.converged
    return found
