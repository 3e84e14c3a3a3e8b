"""The covariance of the estimates, for Gaussian data: a sandwich that ignores the constraint.

The paper treats each variogram apart. Their covariances with each other come from the same traces:

    Cov(γ̂_ij, γ̂_kl) = Σ_rq (β_ik,r β_jl,q + β_il,r β_jk,q) tr(A^ij C_r A^kl C_q),

where A^ij has the pairs of the sites at which both i and j are known.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.types import Floats, Integers, Mask
from lagwise._descriptions.models import Model
from lagwise._gaussian import quadratic as quadratic
from .design import Design
from .ranges import Ranges
from .sills import Group, WeightsOption

# An eigenvalue of the normal matrix, scaled to a unit diagonal, that counts as zero.
SINGULAR = 1e-13


def places(structures: int, p: int) -> Integers:
    """The place of each sill among the estimates, as S x p x p: each upper triangle by rows."""
    i, j = np.triu_indices(p)
    found = np.empty((structures, p, p), dtype=np.int64)
    found[:, i, j] = found[:, j, i] = np.arange(structures * len(i)).reshape(structures, -1)
    return found


def covariance(ranges: Ranges, free: list[float], sills: Floats, weights: WeightsOption) -> Floats:
    """Of the standardised sills, and then the free parameters. An unidentified one gets inf."""
    variograms, structures = ranges.variograms, ranges.filled(free)
    traces = variograms.design.once(
        ("between", structures), lambda: _traces(variograms.design, structures)
    )
    groups, where = variograms.groups(structures, weights), places(*sills.shape[:2])
    count = where.max() + 1 + len(free)
    normal, variability, pulls, targets = np.zeros((count, count)), np.zeros((count, count)), [], []
    for group, (basis, by_free) in zip(groups, ranges.slopes(free), strict=True):
        moves = np.einsum("es,ask->eak", group.own(sills), by_free)
        slopes = np.hstack([np.broadcast_to(basis, (len(moves), *basis.shape)), moves])
        precision = group.multiples[:, None, None] * np.linalg.inv(group.covariances(sills))
        shared = np.tile(np.arange(count - len(free), count), (len(moves), 1))
        pulls.append(slopes @ precision)
        targets.append(own := np.hstack([group.own(where), shared]))  # type: ignore[arg-type]
        np.add.at(normal, (own[:, :, None], own[:, None]), pulls[-1] @ slopes.swapaxes(1, 2))
    if variograms.error_sills is not None:
        sills = np.concatenate([sills, variograms.error_sills])
    for (g, h), between in traces.items():
        part = _between(groups[g], groups[h], pulls[g], pulls[h], sills, between)
        cells = (targets[g][:, :, None, None], targets[h][None, None])
        np.add.at(variability, cells, part if g < h else part / 2)
    return sandwich(normal, variability + variability.T)


def _traces(design: Design, structures: Sequence[Model]) -> dict[tuple[int, int], Floats]:
    """Between the bins of each two patterns."""
    patterns, found = design.patterns, {}
    couples = list(combinations_with_replacement(range(len(patterns)), 2))
    chosen = [[patterns[g] for g in sorted({g, h})] for g, h in couples]
    sizes = [design.size(own, len(structures)) for own in chosen]
    reason = next(filter(None, (quadratic.excess(*size) for size in sizes)), None)
    work = sum(quadratic.operations(*size) for size in sizes)
    if reason is None and work > quadratic.MOST_OPERATIONS:
        reason = f"traces for each two of {len(patterns)} patterns of missing values"
    if reason:
        raise DataError(
            f"the standard errors are out of reach: they would take {reason}. Fit a subset of the "
            "rows, or use fewer bins or a shorter max_distance"
        )
    for (g, h), own in zip(couples, chosen, strict=True):
        traces = design.traces(own, structures)
        found[g, h] = traces[:, :, : len(own[0].bins), -len(own[-1].bins) :].copy()
    return found


def _between(
    first: Group, second: Group, left: Floats, right: Floats, sills: Floats, traces: Floats
) -> Floats:
    """The covariance of `left` times each variogram of one group with `right` times the other's."""
    (i, j), (k, m) = first.entries.T[:, :, None], second.entries.T
    total = np.zeros((*left.shape[:2], *right.shape[:2]))
    for r, q in np.ndindex(traces.shape[:2]):
        factor = sills[r][i, k] * sills[q][j, m] + sills[r][i, m] * sills[q][j, k]
        total += factor[:, None, :, None] * np.tensordot(left @ traces[r, q], right, (2, 2))
    return total


def inverted(normal: Floats) -> tuple[Floats, Mask]:
    """A generalised inverse, and which parameters cannot be identified."""
    scale = np.sqrt(np.where(normal.diagonal() > 0, normal.diagonal(), np.inf))
    sizes, axes = np.linalg.eigh(normal / scale / scale[:, None])
    clear = sizes > SINGULAR * sizes[-1]
    inverse = (axes[:, clear] / sizes[clear]) @ axes[:, clear].T / scale / scale[:, None]
    return inverse, np.linalg.norm(axes[:, ~clear], axis=1) > 1e-3


def sandwich(normal: Floats, variability: Floats) -> Floats:
    inverse, lost = inverted(normal)
    found = inverse @ variability @ inverse
    found[lost], found[:, lost] = 0.0, 0.0
    found[lost, lost] = np.inf
    return found / 2 + found.T / 2


def correlation_errors(sills: Floats, matrix: Floats) -> Floats:
    """By the delta method for r = β_ij / √(β_ii β_jj). `matrix` is the covariance of the sills."""
    where, variances = places(*sills.shape[:2]), np.einsum("sjj->sj", sills)
    own = np.einsum("sjj->sj", where)
    cells = np.stack(np.broadcast_arrays(where, own[:, :, None], own[:, None]), axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        first, second = variances[:, :, None], variances[:, None]
        slopes = np.stack([np.ones_like(sills), -sills / first / 2, -sills / second / 2], axis=-1)
        slopes /= np.sqrt(first * second)[..., None]
        blocks = matrix[cells[..., None], cells[..., None, :]]
        squares = np.einsum("...a,...ab,...b->...", slopes, blocks, slopes)
    squares = np.where(np.isinf(blocks).any(axis=(3, 4)), np.inf, squares)
    errors = np.where(np.eye(sills.shape[1]), 0.0, np.sqrt(np.maximum(squares, 0)))
    return np.where(first * second > 0, errors, np.nan)
