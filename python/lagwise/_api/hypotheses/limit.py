"""The large-sample distribution of a ratio statistic, composite or not, on a boundary or not.

Let δ ~ N(0, V) be the errors of the tested parameters' estimates, and K the curvature of the
objective in them once the others are refitted. The statistic tends to ½ tᵀKt, where t is the
allowed change that is nearest to δ in the metric K (Chernoff, 1954; Self and Liang, 1987). Without
bounds that is a weighted sum of χ²₁ (Kent, 1982), and with one bound it is 0 half of the time.

In δ = r · u, with r² ~ χ²_q and u a direction, the statistic is r² g(u). So a p-value is a mean of
χ² tails over directions: exact for one parameter, and smooth far into the tail for more.
"""

from dataclasses import dataclass
from itertools import product
from math import inf
from typing import Self

import numpy as np
import scipy

from lagwise._base.types import Floats, Integers

DIRECTIONS = 10_000


@dataclass(frozen=True)
class Limit:
    gains: Floats  # g(u) for directions spread evenly
    dimension: int
    df: float = inf  # of the estimate of V, which turns the χ² into an F

    @classmethod
    def of(cls, covariance: Floats, curvature: Floats, sides: Integers, df: float = inf) -> Self:
        """`sides` is 1 for a parameter that can only rise, −1 for one that can only fall, or 0."""
        q, scale = len(sides), np.sqrt(curvature.diagonal())
        covariance, curvature = (
            covariance * scale * scale[:, None],
            curvature / scale / scale[:, None],
        )
        half = np.random.default_rng(0).standard_normal((DIRECTIONS if q > 1 else 1, q))
        directions = np.vstack([half, -half]) / np.tile(np.linalg.norm(half, axis=1), 2)[:, None]
        sizes, axes = np.linalg.eigh(covariance)
        slopes = directions @ (axes * np.sqrt(np.maximum(sizes, 0))).T @ curvature
        gains = np.zeros(len(slopes))
        # The nearest allowed change is the best of those that leave some at their bounds.
        for moving in product(*([True, False] if side else [True] for side in sides)):
            free = np.flatnonzero(moving)
            steps = slopes[:, free] @ np.linalg.pinv(curvature[free][:, free], hermitian=True)
            allowed = np.all(steps * sides[free] >= 0, axis=1)
            gains = np.maximum(gains, allowed * np.sum(steps * slopes[:, free], axis=1) / 2)
        return cls(gains, q, df)

    def pvalue(self, statistic: float) -> float:
        if statistic <= 0:
            return 1.0
        radii, q = statistic / self.gains[self.gains > 0], self.dimension
        tails = (
            scipy.special.chdtrc(q, radii)
            if self.df == inf
            else scipy.special.fdtrc(q, self.df, radii / q)
        )
        return float(tails.sum() / len(self.gains))

    def draws(self, count: int = 2000) -> Floats:
        rng = np.random.default_rng(0)
        noise = 1.0 if self.df == inf else rng.chisquare(self.df, count) / self.df
        return rng.choice(self.gains, count) * rng.chisquare(self.dimension, count) / noise
