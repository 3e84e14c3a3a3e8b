"""Prepare once for a model and its sites, then draw any number of fields."""

from collections.abc import Iterator

import numpy as np

from .._geometry import Sites
from .._models.layout import Layout
from .._types import Floats

BATCH_VALUES = 4_000_000


class Sampler:
    """Fields with mean zero from a fully specified layout, plus any error variances."""

    def __init__(self, layout: Layout, sites: Sites, errors: Floats | None = None) -> None:
        from scipy.linalg import lapack

        matrix = layout.native.between([], sites, sites, covariance=True)[0]
        np.fill_diagonal(matrix, layout.native.variance([])[0] + (0 if errors is None else errors))
        if not layout.model._bounded:
            means = matrix.mean(axis=0)
            matrix += means.mean() - means - means[:, None]
        factor, pivots, rank, _ = lapack.dpstrf(matrix)
        self._root: Floats = np.triu(factor[:rank])[:, np.argsort(pivots)]

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """`size` x n values."""
        return rng.standard_normal((size, len(self._root))) @ self._root

    def batches(self, size: int, rng: np.random.Generator) -> Iterator[Floats]:
        """`size` fields in all, as arrays of a few fields each, in bounded memory."""
        step = max(1, BATCH_VALUES // self._root.shape[1])
        for start in range(0, size, step):
            yield self.draw(min(step, size - start), rng)
