"""The formulas that a family gives, and their product with a normal density."""

from math import log, pi
from typing import ClassVar, NamedTuple

import numpy as np

from lagwise._base.types import Floats

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(32)
# Beyond this logarithm, the square of a rate would overflow.
LARGEST = 200.0


class Slopes(NamedTuple):
    """Derivatives of a log-density by η."""

    score: Floats  # the first
    weight: Floats  # minus the second, which is never negative
    change: Floats  # the derivative of the weight


class Tilted(NamedTuple):
    """A normal distribution of η, once a value has been seen."""

    log_chance: Floats  # of the value, without its `constant`
    mean: Floats
    variance: Floats


class Law:
    """The distribution of y given η, the trend plus the field, and the exposure or the trials.

    Arrays broadcast. The log-density must be concave in η.
    """

    _whole: ClassVar[bool] = True  # whether values are whole numbers

    def kernel(self, y: Floats, eta: Floats, effort: Floats) -> Floats:
        """The part of the log-density that depends on η."""
        raise NotImplementedError

    def constant(self, y: Floats, effort: Floats) -> Floats:
        """The rest of it."""
        raise NotImplementedError

    def slopes(self, y: Floats, eta: Floats, effort: Floats) -> Slopes:
        raise NotImplementedError

    def moments(self, eta: Floats, effort: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance."""
        raise NotImplementedError

    def cdf(self, y: Floats, eta: Floats, effort: Floats) -> Floats:
        """For finite y from zero up."""
        raise NotImplementedError

    def draw(self, eta: Floats, effort: Floats, rng: np.random.Generator) -> Floats:
        raise NotImplementedError

    def rate(self, eta: Floats) -> Floats:
        """The mean for one unit of effort."""
        return np.exp(np.clip(eta, -LARGEST, LARGEST))

    def eta(self, rate: Floats) -> Floats:
        """The link, which undoes `rate`."""
        return np.log(rate)

    def rough(self, y: Floats, effort: Floats) -> Floats:
        """A finite η that suits each value."""
        return np.log((y + 0.5) / effort)

    def most(self, effort: Floats) -> Floats:
        """The largest possible value."""
        return np.full(np.shape(effort), np.inf)

    def log_density(self, y: Floats, eta: Floats, effort: Floats) -> Floats:
        return self.kernel(y, eta, effort) + self.constant(y, effort)

    def peak(self, y: Floats, effort: Floats, mean: Floats, variance: Floats) -> Floats:
        """The likeliest η, if it was normal before y was seen. By Newton's method in a bracket."""
        rough = self.rough(y, effort)
        eta = mean + (rough - mean) * (1 - 1 / (1 + variance * self.slopes(y, rough, effort)[1]))
        low, high = np.full(eta.shape, -np.inf), np.full(eta.shape, np.inf)
        for _ in range(100):
            score, weight, _ = self.slopes(y, eta, effort)
            step = (variance * score - (eta - mean)) / (1 + variance * weight)
            low, high = np.where(step > 0, eta, low), np.where(step < 0, eta, high)
            if not (step**2 * (1 + variance * weight) > 1e-8 * variance + 1e-24).any():
                return eta + step
            eta = eta + np.clip(step, -3.0, 3.0)
            beyond = np.isfinite(high - low) & ((eta < low) | (eta > high))
            eta[beyond] = (low[beyond] + high[beyond]) / 2
        return eta

    def tilted(
        self, y: Floats, effort: Floats, mean: Floats, variance: Floats, peak: Floats | None = None
    ) -> Tilted:
        """By Gauss-Hermite quadrature about the peak, for vectors of one length."""
        variance = np.maximum(variance, 1e-300)
        peak = self.peak(y, effort, mean, variance) if peak is None else peak
        shrunk = (1 + variance * self.slopes(y, peak, effort).weight) ** -0.5
        width, nodes = shrunk * np.sqrt(variance), NODES[:, None]
        scores = (peak - mean) / np.sqrt(variance) + shrunk * nodes
        terms = self.kernel(y, peak + width * nodes, effort) + (nodes**2 - scores**2) / 2
        top = terms.max(axis=0)
        total, first, second = (WEIGHTS * NODES ** np.arange(3)[:, None]) @ np.exp(terms - top)
        first, second = first / total, second / total
        log_chance = top + np.log(total * shrunk) - log(2 * pi) / 2
        return Tilted(log_chance, peak + width * first, width**2 * (second - first**2))
