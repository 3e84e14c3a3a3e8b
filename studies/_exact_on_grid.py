"""Asymptotic variances of ML and of all pairs, for a square of sites at unit steps of time.

The dense formulas would take minutes at 4,500 rows. But mirroring x, y or time leaves every matrix
in them as it is, so each splits into eight blocks: even or odd along each axis.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

import lagwise as lw

STEP = 1e-5


class Half(NamedTuple):
    """Matrices for each lag along an axis, as they act on its even vectors or its odd ones."""

    joins: np.ndarray  # 1 where two nodes are that lag apart
    degrees: np.ndarray  # the row sums of that, on the diagonal


def halves(length: int) -> list[Half]:
    index = np.arange(length)
    joins = np.abs(index - index[:, None]) == index[:, None, None]
    degrees = joins.sum(axis=2, keepdims=True) * np.eye(length)
    signs, vectors = np.linalg.eigh(np.eye(length)[::-1])
    bases = (vectors[:, signs > 0], vectors[:, signs < 0])
    return [Half(basis.T @ joins @ basis, basis.T @ degrees @ basis) for basis in bases]


def block(tables: np.ndarray, axes: tuple[np.ndarray, ...]) -> np.ndarray:
    """For each table of values by lag, the sum of each value times its lag's matrix."""
    size = np.prod([axis.shape[1] for axis in axes])
    found = np.einsum("auxy,uil,xjm,ykn->aijklmn", tables, *axes, optimize="optimal")
    return found.reshape(len(tables), size, size)


def traces(matrices: np.ndarray) -> np.ndarray:
    return np.einsum("aij,bji->ab", matrices, matrices)


def asymptotic_variances(
    model: Callable[..., lw.Model], truth: np.ndarray, side: int, times: int
) -> tuple[np.ndarray, np.ndarray]:
    """Those of ML with a known mean, and those of all pairs' differences.

    ML has the information ½ tr(C⁻¹ C_a C⁻¹ C_b). The pairs have H = Σ γ_a γ_b / γ² and
    J = 2 tr(A_a C A_b C), where A_a is the Laplacian with the weights γ_a / 2γ².
    """
    lags = u, x, y = np.indices((times, side, side))

    def at_lags(values: np.ndarray) -> np.ndarray:
        return model(*values).covariance(np.hypot(x, y).ravel(), u.ravel()).reshape(u.shape)

    table, steps = at_lags(truth), STEP * np.eye(len(truth))
    slopes = np.array([at_lags(truth + step) - at_lags(truth - step) for step in steps]) / STEP / 2
    gamma = np.where(lags.any(axis=0), table[0, 0, 0] - table, np.inf)
    relative = (slopes[:, :1, :1, :1] - slopes) / gamma
    pairs = (times - u) * (side - x) * (side - y) * 2 ** np.count_nonzero(lags, axis=0) / 2
    inverse = np.linalg.inv(np.einsum("auxy,buxy,uxy->ab", relative, relative, pairs))

    weights, information, variability = relative / gamma / 2, 0, 0
    for three in product(halves(times), halves(side), halves(side)):
        joins, degrees = zip(*three, strict=True)
        covariance = block(table[None], joins)[0]
        information += traces(np.linalg.inv(covariance) @ block(slopes, joins)) / 2
        variability += 2 * traces((block(weights, degrees) - block(weights, joins)) @ covariance)
    return np.linalg.inv(information).diagonal(), (inverse @ variability @ inverse).diagonal()
