"""Whether the objectives of several fits measure the same thing."""

from collections.abc import Sequence

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._estimation import Fit, Pairwise


def check_comparable(fits: Sequence[Fit], purpose: str) -> None:
    """Refuse fits made on different data, pairs or criteria."""
    for fit in fits:
        if not isinstance(fit, Fit):
            raise ModelError(f"{purpose} takes the results of lw.fit, not {type(fit).__name__}")
    first = fits[0]
    if not first.method._is_likelihood:
        raise ModelError(
            f"{purpose} needs a likelihood, and {first.method!r} has none. Fit by Pairwise(), ML() "
            "or another likelihood, or judge the fits by cross_validate()"
        )
    for number, fit in enumerate(fits[1:], 1):
        which = f"fits 0 and {number}"
        ours, theirs = datasets(first), datasets(fit)
        if len(ours) != len(theirs) or not all(map(_same_rows, ours, theirs)):
            raise DataError(f"{which} were made on different data, so they cannot be compared")
        _check_criteria(first, fit, which)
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


def datasets(fit: Fit) -> Sequence[Data]:
    return getattr(fit, "shards", None) or [fit.data]


def _is_of_values(fit: Fit) -> bool:
    """Whether its method is a likelihood of the values, and not of contrasts or residuals."""
    return fit.loglik is not None and not fit.method._restricted


def _check_criteria(first: Fit, second: Fit, which: str) -> None:
    a, b = first.method, second.method
    if not (isinstance(a, Pairwise) and isinstance(b, Pairwise) and a.kind == b.kind):
        if a != b:
            raise ModelError(
                f"{which} have different criteria, {a!r} and {b!r}. Fit them by one method"
            )
    elif first.n_pairs != second.n_pairs or (a != b and not _same_pairs(a, b, datasets(first))):
        # On lon/lat only a model with directions is projected to a plane, which moves near ties.
        hint = ", and limits that no pair lies close to" * (a == b)
        raise ModelError(
            f"{which} use different pairs: {first.n_pairs:,} by {a!r} and {second.n_pairs:,} by "
            f"{b!r}. Fit them with one Pairwise(){hint}"
        )


def _same_pairs(a: Pairwise, b: Pairwise, shards: Sequence[Data]) -> bool:
    def listed(method: Pairwise, data: Data) -> Floats:
        return np.sort(method._pairs(data).rows() @ np.array([len(data), 1]))

    return all(np.array_equal(listed(a, data), listed(b, data)) for data in shards)


def _same_trend(first: Fit, second: Fit) -> bool:
    pairs = zip(datasets(first), datasets(second), strict=True)
    return first.trend == second.trend and all(_same_rows(a, b, "covariates") for a, b in pairs)


def _same_rows(first: Data, second: Data, *more: str) -> bool:
    """Whether two data sets hold the same rows, in any order."""
    if first is second:
        return True
    names = ("coords", "values", "time", "error_variance", *more)
    a, b = (
        np.column_stack([x for name in names if (x := getattr(data, name)) is not None])
        for data in (first, second)
    )
    if a.shape != b.shape or first.lonlat != second.lonlat:
        return False
    return np.array_equal(a, b) or np.array_equal(a[np.lexsort(a.T)], b[np.lexsort(b.T)])
