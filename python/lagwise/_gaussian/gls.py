"""The trend's coefficients by generalised least squares: β = (XᵀC⁻¹X)⁻¹ XᵀC⁻¹z.

The columns are whitened by the Cholesky factor of C while that is cheap, and then by Vecchia's
approximation to it, at linear cost. Either way β is unbiased.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from lagwise._base.errors import ModelError
from lagwise._base.geometry import Observations, Sites
from lagwise._base.types import Floats
from lagwise._core import vecchia as core
from lagwise._descriptions.models import Layout
from .dense import JITTERS, covariance, try_cholesky

DENSE_ROWS = 3000
NEIGHBOURS = 50


class Coefficients(NamedTuple):
    estimates: Floats
    covariance: Floats
    jitter: float  # which the caller must report


def gls(
    layout: Layout,
    sites: Sites,
    design: Floats,
    values: Floats,
    errors: Floats | None = None,
    *,
    contrasts: bool = False,
) -> Coefficients:
    """For a fully specified layout and an n x q design.

    With `contrasts` there is also an unknown constant, which `design` must not hold. A model with
    no sill needs that.
    """
    columns = np.column_stack([design, values])
    whiten = _dense if len(values) <= DENSE_ROWS else _by_neighbours
    for jitter in JITTERS:
        extra = errors if not jitter else _jittered(layout, sites, errors, jitter)
        if (whitened := whiten(layout, sites, columns, extra, contrasts)) is not None:
            q = design.shape[1]
            triangle = np.asarray(np.linalg.qr(whitened, mode="r"))
            root = np.linalg.inv(triangle[:q, :q])
            return Coefficients(root @ triangle[:q, q], root @ root.T, jitter)
    raise ModelError(
        "the trend cannot be estimated, since the model gives the data no variance. Add a Nugget()"
    )


def whitener(
    layout: Layout, sites: Sites, errors: Floats | None, neighbors: int
) -> Callable[[Floats], Floats]:
    """Takes n x k columns with the model's covariance to independent ones of unit variance.

    It is exact if `neighbors` reach all the rows, and otherwise Vecchia's. A model with no sill
    whitens contrasts, and so takes a constant to zero.
    """
    n, contrasts = len(sites.coords), not layout.model._bounded
    for jitter in JITTERS:
        extra = errors if not jitter else _jittered(layout, sites, errors, jitter)
        if neighbors >= n - 1:
            if (whiten := _dense_whitener(layout, sites, extra, contrasts)) is not None:
                return whiten
            continue
        data = Observations(sites, np.zeros(n), extra)
        prepared = core.Prepared(layout.native, [], data, np.empty((n, 0)), neighbors, contrasts)
        if (found := prepared.whitener([])) is not None:
            rows, weights = found
            starts = np.arange(0, len(rows) + 1, neighbors + 1)
            return scipy.sparse.csr_array((weights, rows, starts), (len(starts) - 1, n)).dot
    raise ModelError("the model gives the data no variance. Add a Nugget()")


def _jittered(layout: Layout, sites: Sites, errors: Floats | None, jitter: float) -> Floats:
    """The error variances plus a share of the variance, or of the semivariance across the data."""
    across = np.ptp(sites.coords, axis=0)[None]
    size = max(layout.native.variance([])[0], layout.typical([], across)[0])
    added = np.full(len(sites.coords), jitter * size, dtype=float)
    return added if errors is None else added + errors


def _dense(
    layout: Layout, sites: Sites, columns: Floats, errors: Floats | None, contrasts: bool
) -> Floats | None:
    whiten = _dense_whitener(layout, sites, errors, contrasts)
    return None if whiten is None else whiten(columns)


def _dense_whitener(
    layout: Layout, sites: Sites, errors: Floats | None, contrasts: bool
) -> Callable[[Floats], Floats] | None:
    matrix, anchor = covariance(layout, sites, errors), 0 if errors is None else errors.argmin()
    others = np.arange(len(matrix)) != anchor
    if contrasts:
        matrix = (matrix - matrix[anchor])[others]
        matrix = (matrix - matrix[:, [anchor]])[:, others]
    if (factor := try_cholesky(matrix, jitters=[0.0])) is None:
        return None
    return (lambda x: factor.whiten((x - x[anchor])[others])) if contrasts else factor.whiten


def _by_neighbours(
    layout: Layout, sites: Sites, columns: Floats, errors: Floats | None, contrasts: bool
) -> Floats | None:
    # Differences from a neighbour lose what far rows say of a slope, so a constant is better.
    constant = contrasts and layout.model._bounded
    design = np.column_stack([np.ones((len(columns), int(constant))), columns[:, :-1]])
    data = Observations(sites, np.ascontiguousarray(columns[:, -1]), errors)
    design, unbounded = np.ascontiguousarray(design), not layout.model._bounded
    table = core.Prepared(layout.native, [], data, design, NEIGHBOURS, unbounded).whiten([])
    if table is None:
        return None
    table = table.reshape(len(columns), -1)
    if constant:
        ones = table[:, 0] / np.linalg.norm(table[:, 0])
        return table[:, 1:] - np.outer(ones, ones @ table[:, 1:])
    return table
