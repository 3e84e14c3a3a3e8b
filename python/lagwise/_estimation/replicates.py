"""Rows that share a place, which only a nugget or an error variance can explain."""

from math import isfinite

import numpy as np

from lagwise._base.errors import DataError, ModelError, name_rows
from lagwise._base.geometry import Sites
from lagwise._base.types import Integers
from lagwise._data import Data
from lagwise._descriptions.models import Model
from .optimum import Optimum
from .problem import Problem


def repeated_rows(data: Data, sites: Sites, timed: bool) -> list[Integers]:
    """Groups of positions with the same place, and time if `timed`, and no error variance."""
    keys = sites.coords
    if timed and sites.time is not None:
        keys = np.column_stack([keys, sites.time])
    exact = np.arange(len(keys))
    if data.error_variance is not None:
        exact = exact[data.error_variance == 0]
    order = exact[np.lexsort(keys[exact].T)]
    same = np.r_[False, (keys[order[1:]] == keys[order[:-1]]).all(axis=1), False]
    edges = np.flatnonzero(same[1:] != same[:-1]).reshape(-1, 2)
    return sorted((order[first : last + 1] for first, last in edges), key=lambda group: group[0])


def name_repeats(data: Data, groups: list[Integers]) -> str:
    """For a message: "rows 3 and 8 share a site, as do 2 more groups of rows"."""
    more = f", as do {len(groups) - 1:,} more groups of rows" * (len(groups) > 1)
    return f"{name_rows(data.rows[groups[0]].tolist())} share a site{more}"


def no_nugget(data: Data, model: Model, groups: list[Integers], whose: str = "") -> DataError:
    """The error for repeated rows that the model cannot tell apart."""
    way_out = "Add a Nugget() to the model, or average them"
    if data.time is not None and not model._temporal:
        way_out = "Use a model in space and time, or add a Nugget()"
    return DataError(f"{name_repeats(data, groups)}, and the model has no nugget{whose}. {way_out}")


def check_optimum(problem: Problem, optimum: Optimum) -> None:
    """Explain a criterion that has no finite minimum."""
    layout, data = problem.layout, problem.data
    if isfinite(optimum.objective):
        nugget = layout.nugget(optimum.values)
        if optimum.converged and not 0 < nugget < 1e-10 * layout.native.variance(optimum.values)[0]:
            return
    groups = repeated_rows(data, problem.sites, layout.model._temporal)
    groups = groups if problem.margin._pointwise else []
    if not isfinite(optimum.objective):
        if not groups:
            raise ModelError(
                f"the criterion is not finite for {layout.model!r}: it gives some rows no "
                "variance, or none between them. Add a Nugget(), or free a sill"
            )
        raise no_nugget(data, layout.model, groups)
    if groups and all(np.ptp(data.values[group]) == 0 for group in groups):
        raise DataError(
            f"{name_repeats(data, groups)}, with the very same value, which drives the nugget to "
            "zero. Drop the repeated rows, or hold the nugget"
        )
