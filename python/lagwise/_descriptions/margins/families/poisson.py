"""Counts of independent events."""

from dataclasses import dataclass

import numpy as np
import scipy

from lagwise._base.types import Floats
from .base import Family
from .law import Slopes


@dataclass(frozen=True, repr=False)
class Poisson(Family):
    """Counts whose mean and variance are the exposure times exp(trend + field)."""

    def kernel(self, y: Floats, eta: Floats, effort: Floats) -> Floats:
        return y * eta - effort * self.rate(eta)

    def constant(self, y: Floats, effort: Floats) -> Floats:
        return y * np.log(effort) - scipy.special.gammaln(y + 1)

    def slopes(self, y: Floats, eta: Floats, effort: Floats) -> Slopes:
        mean = effort * self.rate(eta)
        return Slopes(y - mean, mean, mean)

    def moments(self, eta: Floats, effort: Floats) -> tuple[Floats, Floats]:
        mean = effort * self.rate(eta)
        return mean, mean

    def cdf(self, y: Floats, eta: Floats, effort: Floats) -> Floats:
        return scipy.special.gammaincc(np.floor(y) + 1, effort * self.rate(eta))

    def draw(self, eta: Floats, effort: Floats, rng: np.random.Generator) -> Floats:
        return events(effort * self.rate(eta), rng)


def events(mean: Floats, rng: np.random.Generator) -> Floats:
    """Poisson draws. A mean beyond NumPy's limit is its own draw, to nine digits."""
    return np.where(mean < 1e18, rng.poisson(np.where(mean < 1e18, mean, 0.0)), mean)
