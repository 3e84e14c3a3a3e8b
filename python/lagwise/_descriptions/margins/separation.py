"""Trends whose coefficients a family would take to infinity."""

import numpy as np

from lagwise._base.errors import DataError, join_words, name_rows
from lagwise._data import Data
from lagwise._descriptions.trend import Trend
from .families import Family

STEPS = 40


def check_separation(family: Family, data: Data, trend: Trend) -> None:
    """Refuse a trend that can send some rows to a rate of zero, or to certainty, at no cost.

    Newton's method on a regression then never settles: it moves those rows by a unit each step.
    """
    y, effort = data.values, family.effort(data)
    empty, full = y == 0, y == family.most(effort)
    if trend.terms and (empty.all() or full.all()):
        what = "value is zero" if empty.all() else "trial is a success"
        raise DataError(f"every {what}, so there is no rate to model")
    if len(trend.terms) < 2 or not (empty | full).any():
        return
    design = trend.design(data.coords, data.covariates)
    if len(inner := design[~(empty | full)]) and np.linalg.matrix_rank(inner) == design.shape[1]:
        return
    eta = np.full(len(y), family.eta(y.sum() / effort.sum()))
    for _ in range(STEPS):
        score, weight, _ = family.slopes(y, eta, effort)
        root = np.sqrt(np.maximum(weight, 1e-14))
        step = np.linalg.lstsq(design * root[:, None], score / root, rcond=1e-14)[0]
        moved = design @ step
        if (size := np.abs(moved).max()) < 1e-6:
            return
        # A step that leaves no row worse off could be taken for ever.
        wrong = np.where(empty, moved, np.where(full, -moved, np.abs(moved)))
        if wrong.max() <= 1e-7 * size:
            break
        eta = eta + moved * min(1.0, 10 / size)
    else:
        if np.abs(family.slopes(y, eta, effort).weight).min() > 1e-9:
            return
    sizes = np.abs(step) * np.array([bool(term) for term in trend.terms])
    names = [
        repr(x) for x, size in zip(trend.names, sizes, strict=True) if size > 0.1 * sizes.max()
    ]
    rows = name_rows(data.rows[np.abs(moved) > 1e-3 * size].tolist())
    raise DataError(
        f"there is complete separation: {join_words(names)} can predict {rows} exactly, as they "
        "are all zeros or all successes, so no coefficient is finite. Leave out that term, or "
        "merge the level with another"
    )
