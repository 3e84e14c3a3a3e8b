"""The covariance of quadratic forms in Gaussian data: Cov(z'Az, z'Bz) = 2 tr(A C B C).

For K sparse symmetric matrices A and S covariances C, both functions here give every
tr(A_k C_s A_l C_t), as S x S x K x K. Under one model the forms have the covariance
`2 * traces[0, 0]`; under Σ b_s C_s it is 2 Σ b_s b_t traces[s, t].

Time grows as the rows times the pairs, plus the square of the rows times the products A_k C_s.
Memory is 24 bytes for each pair in each matrix, at most 512 MB of covariances, and for lag classes
2 bytes for each two rows.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lagwise._base.errors import DataError
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats
from lagwise._core import quadratic as core
from lagwise._core.model import Model as Native
from lagwise._descriptions.models import Layout
from lagwise._descriptions.models.spatial import Nugget

MOST_ROWS = 20_000
MOST_PAIRS = 50_000_000  # a pair counts once in each matrix that holds it
MOST_PRODUCTS = 1_000
MOST_OPERATIONS = 5e12


class Covariance(NamedTuple):
    """The covariance matrix of a fully specified model, plus a diagonal. Either may be absent."""

    model: Native | None = None
    diagonal: Floats | None = None

    @classmethod
    def of(cls, layout: Layout, rows: int, errors: Floats | None = None) -> Self:
        """For this many rows with these error variances. Power gives a generalised covariance."""
        errors = None if errors is None else np.ascontiguousarray(errors, dtype=float)
        native = layout.specified("the covariance of the estimates").native
        if not isinstance(layout.model, Nugget):
            return cls(native, errors)
        return cls(None, native.variance([])[0] + (np.zeros(rows) if errors is None else errors))


def class_traces(
    sites: Sites,
    pairs: ArrayLike,
    classes: ArrayLike,
    count: int,
    covariances: Sequence[Covariance],
    weights: Floats | None = None,
) -> Floats:
    """The traces for semivariances: z'A_k z is half the mean of (z_i − z_j)² over class k.

    `pairs` is m x 2 positions in `sites`, and `classes` gives each a number below `count`. A pair
    may be listed again in another class. A class without pairs has traces of zero. With `weights`
    for the pairs the means are weighted, and each pair takes as much memory as if in every class.
    """
    classes = np.ascontiguousarray(classes, dtype=np.uint32)
    if weights is not None:
        shares = np.zeros((count, len(classes)))
        shares[classes, np.arange(len(classes))] = weights / np.bincount(classes, weights)[classes]
        return weighted_traces(sites, pairs, shares, covariances) / 4
    check_size(len(sites.coords), len(classes), count, len(covariances))
    traces = core.traces(sites, _flat(pairs), classes, count, covariances)
    scale = 0.5 / np.maximum(np.bincount(classes, minlength=count), 1)
    return traces * np.outer(scale, scale)


def weighted_traces(
    sites: Sites,
    pairs: ArrayLike,
    weights: Floats,
    covariances: Sequence[Covariance],
    diagonal: Floats | None = None,
) -> Floats:
    """The traces for z'A_k z = Σ weights[k] (z_i − z_j)² + Σ diagonal[k] z_i².

    `pairs` is m x 2 positions in `sites`, `weights` K x m and `diagonal` K x n. A diagonal makes
    sense only for models with a sill.
    """
    check_size(len(sites.coords), weights.size, len(weights), len(covariances))
    own = np.empty(0) if diagonal is None else np.asarray(diagonal, dtype=float).ravel()
    forms = (np.asarray(weights, dtype=float).ravel(), own)
    return core.traces(sites, _flat(pairs), forms, len(weights), covariances)


def operations(rows: int, pairs: int, forms: int, covariances: int = 1) -> float:
    """About how many multiplications the traces take."""
    return 2.0 * rows * pairs * covariances + 0.5 * (rows * forms * covariances) ** 2


def excess(rows: int, pairs: int, forms: int, covariances: int = 1) -> str | None:
    """How a problem passes the limits, if it does. A pair counts in each matrix that holds it."""
    products, work = forms * covariances, operations(rows, pairs, forms, covariances)
    for size, most, what in [
        (rows, MOST_ROWS, "rows"),
        (pairs, MOST_PAIRS, "pairs"),
        (products, MOST_PRODUCTS, "matrix products (lags times structures)"),
        (work / 1e9, MOST_OPERATIONS / 1e9, "billion operations"),
    ]:
        if size > most:
            return f"{size:,.0f} {what}, and the limit is {most:,.0f}"
    return None


def check_size(
    rows: int,
    pairs: int,
    forms: int,
    covariances: int = 1,
    way_out: str = "Use fewer lags, a shorter max_distance or a subset of the rows",
) -> None:
    """Refuse a problem beyond the limits. Call it before listing the pairs, to refuse at once."""
    if reason := excess(rows, pairs, forms, covariances):
        raise DataError(f"the exact covariance of the estimates would take {reason}. {way_out}")


def _flat(pairs: ArrayLike) -> NDArray[np.uint32]:
    return np.asarray(pairs, dtype=np.uint32).ravel()
