"""Counts that vary more than Poisson counts do."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy

from lagwise._base.types import Floats
from lagwise._descriptions.models.domain import Domain, Domains
from .base import Family
from .law import Slopes
from .poisson import events


@dataclass(frozen=True, repr=False)
class NegativeBinomial(Family):
    """Counts with mean m, the exposure times exp(trend + field), and variance m + dispersion m².

    The dispersion is statsmodels' alpha, and one over R's size or theta.
    """

    dispersion: float | None = None
    _domains: ClassVar[Domains] = {"dispersion": Domain("shape", search=(1e-5, 1e3))}

    def kernel(self, y: Floats, eta: Floats, effort: Floats) -> Floats:
        k = self.params["dispersion"]
        return y * eta - (y + 1 / k) * np.log1p(k * effort * self.rate(eta))

    def constant(self, y: Floats, effort: Floats) -> Floats:
        k = self.params["dispersion"]
        return y * np.log(k * effort) - np.log(y + 1 / k) - scipy.special.betaln(y + 1, 1 / k)

    def slopes(self, y: Floats, eta: Floats, effort: Floats) -> Slopes:
        k, mean = self.params["dispersion"], effort * self.rate(eta)
        share = 1 / (1 + k * mean)
        weight = (1 + k * y) * mean * share**2
        return Slopes((y - mean) * share, weight, weight * (2 * share - 1))

    def moments(self, eta: Floats, effort: Floats) -> tuple[Floats, Floats]:
        mean = effort * self.rate(eta)
        return mean, mean + self.params["dispersion"] * mean**2

    def cdf(self, y: Floats, eta: Floats, effort: Floats) -> Floats:
        k, mean = self.params["dispersion"], effort * self.rate(eta)
        return scipy.special.betainc(1 / k, np.floor(y) + 1, 1 / (1 + k * mean))

    def draw(self, eta: Floats, effort: Floats, rng: np.random.Generator) -> Floats:
        k = self.params["dispersion"]
        return events(rng.gamma(1 / k, k * effort * self.rate(eta)), rng)

    def starts(self, y: Floats, effort: Floats) -> dict[str, float]:
        return {"dispersion": 0.3}
