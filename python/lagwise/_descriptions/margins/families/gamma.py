"""Positive amounts whose spread is in proportion to their mean."""

from dataclasses import dataclass
from math import lgamma
from typing import ClassVar

import numpy as np
import scipy

from lagwise._base.types import Floats, Mask
from lagwise._descriptions.models.domain import Domain, Domains
from .base import Family
from .law import Slopes


@dataclass(frozen=True, repr=False)
class Gamma(Family):
    """Amounts with mean m, the exposure times exp(trend + field), and variance m² / shape."""

    shape: float | None = None
    _domains: ClassVar[Domains] = {"shape": Domain("shape", search=(1e-3, 1e5))}
    _whole: ClassVar[bool] = False

    def kernel(self, y: Floats, eta: Floats, effort: Floats) -> Floats:
        return -self.params["shape"] * (eta + y / effort * self.rate(-eta))

    def constant(self, y: Floats, effort: Floats) -> Floats:
        shape = self.params["shape"]
        return shape * np.log(shape * y / effort) - np.log(y) - lgamma(shape)

    def slopes(self, y: Floats, eta: Floats, effort: Floats) -> Slopes:
        shape = self.params["shape"]
        weight = shape * y / effort * self.rate(-eta)
        return Slopes(weight - shape, weight, -weight)

    def moments(self, eta: Floats, effort: Floats) -> tuple[Floats, Floats]:
        mean = effort * self.rate(eta)
        return mean, mean**2 / self.params["shape"]

    def cdf(self, y: Floats, eta: Floats, effort: Floats) -> Floats:
        shape = self.params["shape"]
        return scipy.special.gammainc(shape, shape * y / effort * self.rate(-eta))

    def draw(self, eta: Floats, effort: Floats, rng: np.random.Generator) -> Floats:
        shape = self.params["shape"]
        return rng.gamma(shape, effort * self.rate(eta) / shape)

    def rough(self, y: Floats, effort: Floats) -> Floats:
        return np.log(y / effort)

    def starts(self, y: Floats, effort: Floats) -> dict[str, float]:
        return {"shape": 0.5 + 2 / max(float(self.rough(y, effort).var()), 1e-4)}

    def faults(self, y: Floats, effort: Floats) -> dict[str, Mask]:
        return super().faults(y, effort) | {"zero. Use Tweedie(), which allows zeros": y == 0}
