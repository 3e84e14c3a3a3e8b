"""What global and local kriging share: the trend's slopes, and the way they enter a prediction.

A solver finds the weights λ of simple or ordinary kriging, and applies them to the values z and to
the trend's other terms X. With d = x₀ − Xᵀλ, universal kriging then predicts λᵀz + dᵀβ̂, and
dᵀ Cov(β̂) d joins the variance. That is exact when λ and β̂ come from the same data.
"""

from typing import NamedTuple, Protocol

import numpy as np

from lagwise._base.geometry import Sites
from lagwise._base.types import Floats
from .quantity import Quantity


class Kriged(NamedTuple):
    columns: Floats  # ... x (1 + q): λᵀz, then Xᵀλ
    variances: Floats


class Slopes(NamedTuple):
    estimates: Floats
    covariance: Floats

    def applied(self, kriged: Kriged, terms: Floats) -> tuple[Floats, Floats]:
        """The predictions and their variances, at targets whose own terms are `terms`."""
        mean, variance = kriged.columns[..., 0], kriged.variances
        if len(self.estimates):
            unmatched = terms - kriged.columns[..., 1:]
            mean = mean + unmatched @ self.estimates
            variance = variance + (unmatched @ self.covariance * unmatched).sum(axis=-1)
        return mean, np.maximum(variance, 0.0)


class Solver(Protocol):
    jitter: float  # the largest so far
    neighbors: int | None
    batch: int  # the targets to give it at a time

    @property
    def slopes(self) -> Slopes: ...

    def krige(self, targets: Sites, quantity: Quantity) -> Kriged:
        """The results for m targets and p variables."""
