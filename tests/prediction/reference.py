"""Kriging by the textbook's bordered system, with the covariances written out in NumPy."""

import numpy as np


def distances(first, second):
    return np.linalg.norm(first[:, None] - second[None], axis=2)


def bordered(among, between, own, values, design, wanted):
    """Minimise the error variance subject to designᵀ λ = wantedᵀ. `between` is n x m."""
    q = design.shape[1]
    right = np.vstack([between, wanted.T])
    solved = np.linalg.solve(np.block([[among, design], [design.T, np.zeros((q, q))]]), right)
    return solved[: len(values)].T @ values, own - (solved * right).sum(axis=0)


def polynomial(coords, trend):
    x, y = coords.T
    count = {"constant": 1, "linear": 3, "quadratic": 6}.get(trend, 0)
    return np.column_stack([np.ones_like(x), x, y, x * x, x * y, y * y])[:, :count]


def check(result, mean, variance, tolerance=1e-8):
    np.testing.assert_allclose(result.mean, mean, rtol=0, atol=tolerance)
    np.testing.assert_allclose(result.variance, variance, rtol=0, atol=tolerance)
