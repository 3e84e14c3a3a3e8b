"""Whether the objectives of several fits measure the same thing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._data import Data
from lagwise._data.marks import MARKS
from lagwise._estimation.estimate import Estimate, solve
from lagwise._estimation.job import Job
from lagwise._estimation.method import Method
from lagwise._estimation.shards.pooling import fit_shards


def check_comparable(fits: Sequence[Estimate], purpose: str) -> None:
    """Refuse fits made on different data, pairs or criteria. Default pairs may yet differ."""
    first = fits[0]
    if not first.method.is_likelihood:
        raise ModelError(
            f"{purpose} needs a likelihood, and {first.method!r} has none. Fit by Pairwise(), ML() "
            "or another likelihood, or judge the fits by cross_validate()"
        )
    for number, fit in enumerate(fits[1:], 1):
        which = f"fits 0 and {number}"
        ours, theirs = first.measured, fit.measured
        if len(ours) != len(theirs) or not all(map(same_rows, ours, theirs)):
            raise DataError(f"{which} were made on different data, so they cannot be compared")
        _check_criteria(first, fit, which)
        _check_margins(first, fit, which)
        if _is_of_values(fit) and fit.model._bounded != first.model._bounded:
            raise ModelError(
                f"one of {which} has no sill, so its likelihood is of differences between rows, "
                "and the other's is of the values. Compare them by REML() or Pairwise()"
            )
        if not _is_of_values(fit) and not _same_trend(first, fit):
            raise ModelError(
                f"{which} have different trends or covariates, so {fit.method!r} saw different "
                "data in each. Give them one trend, or compare trends with ML()"
            )


def largest_of(fits: Sequence[Estimate]) -> int:
    """The position of the fit with the most free parameters, and among those the best."""
    return min(range(len(fits)), key=lambda k: (-len(fits[k].free), fits[k].optimum.objective))


def on_pairs_of(lead: Estimate, fit: Estimate) -> Estimate:
    """The fit itself, unless it ended on other default pairs than the lead: then a fit on those."""
    if not _chose_apart(lead, fit):
        return fit
    return made_again(fit, fit.method.choosing(lead.method.choice, hold=True))


def made_again(fit: Estimate, method: Method) -> Estimate:
    """A new fit of its problem, on the scale that it found."""
    if fit.pooling is None:
        return solve(fit.settled if fit.margin._pointwise else fit.problem, method)
    return fit_shards(replace(Job.of(fit), method=method), fit.datasets, None)


def _check_margins(first: Estimate, second: Estimate, which: str) -> None:
    """A density compares with a density, and a probability with a probability."""
    a, b = first.margin, second.margin
    if getattr(a, "_whole", False) != getattr(b, "_whole", False):
        raise ModelError(
            f"one of {which} gives counts a probability and the other a density, so they cannot "
            "be compared. Judge them by the CRPS of cross_validate()"
        )
    if first.optimum.loglik is None and a != b and (a._pointwise or b._pointwise):
        raise ModelError(
            f"{which} are on different scales, and {first.method!r} has no Jacobian. Compare "
            "transforms by ML() or Vecchia(), or give both fits the same one"
        )


def _chose_apart(first: Estimate, second: Estimate) -> bool:
    a, b = first.method, second.method
    return a == b and a.uses_default_pairs and a.choice != b.choice


def _is_of_values(fit: Estimate) -> bool:
    """Whether its method is a likelihood of the values, and not of contrasts or residuals."""
    return fit.optimum.loglik is not None and not fit.method.restricted


def _check_criteria(first: Estimate, second: Estimate, which: str) -> None:
    a, b, ours, theirs = first.method, second.method, first.optimum.n_pairs, second.optimum.n_pairs
    if _chose_apart(first, second):
        return
    if ours and theirs and ours != theirs:
        # On lon/lat only a model with directions is projected to a plane, which moves near ties.
        hint = ", and limits that no pair lies close to" * (a == b)
        raise ModelError(
            f"{which} use different pairs: {ours:,} by {a!r} and {theirs:,} by {b!r}. Fit them "
            f"with one Pairwise(){hint}"
        )
    if not a.same_criterion(b, first.datasets):
        raise ModelError(
            f"{which} have different criteria, {a!r} and {b!r}. Fit them by one method"
        )


def _same_trend(first: Estimate, second: Estimate) -> bool:
    pairs = zip(first.measured, second.measured, strict=True)
    same = first.problem.trend_option == second.problem.trend_option
    return same and all(same_rows(a, b, "covariates") for a, b in pairs)


def same_rows(first: Data, second: Data, *more: str) -> bool:
    """Whether two data sets hold the same rows, in any order."""
    if first is second:
        return True
    names = ("coords", "values", "time", "error_variance", *MARKS, *more)
    a, b = (
        np.column_stack([x for name in names if (x := getattr(data, name)) is not None])
        for data in (first, second)
    )
    if a.shape != b.shape or first.lonlat != second.lonlat:
        return False
    return np.array_equal(a, b, True) or np.array_equal(
        a[np.lexsort(a.T)], b[np.lexsort(b.T)], True
    )
