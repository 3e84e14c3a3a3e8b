"""The distribution of each predicted value, in the units of the data."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from math import pi, sqrt
from typing import Self

import numpy as np
import scipy

from lagwise._base.types import Floats, Integers

# The quantiles from which a CRPS is integrated are evenly spaced in their normal scores.
SCORES = np.linspace(-5.5, 5.5, 221)
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(20)
REACH = 6.5  # of an integral over a normal variable, in standard deviations


def mixed_moments(
    moments: Callable[[Floats], tuple[Floats, Floats | float]],
    centre: Floats,
    spread: Floats,
    nodes: int,
) -> tuple[Floats, Floats]:
    """The mean and variance over a normal η, from those given η, by the trapezoid rule.

    The square of an exponential peaks two variances up, so the rule reaches that much further.
    """
    deviation, middle = np.sqrt(spread), moments(centre)[0]
    total, first, second = np.zeros((3, *centre.shape))
    for step in np.linspace(0, 1, nodes):
        score = -REACH + step * 2 * (REACH + np.minimum(deviation, 4.0))
        weight, (mean, variance) = np.exp(-(score**2) / 2), moments(centre + deviation * score)
        total += weight
        first += weight * (mean - middle)
        second += weight * (variance + (mean - middle) ** 2)
    return middle + first / total, np.maximum(second / total - (first / total) ** 2, 0.0)


def polynomials(scores: Floats, terms: int) -> Floats:
    """Hermite's, from the first on, scaled to a unit variance."""
    found = [np.ones(scores.shape), scores]
    for k in range(1, terms):
        found.append((scores * found[-1] - sqrt(k) * found[-2]) / sqrt(k + 1))
    return np.array(found[1:])


def levels() -> Iterator[tuple[float, float]]:
    """Probabilities with their weights, for an integral over the quantiles."""
    weights = np.exp(-(SCORES**2) / 2)
    return zip(scipy.special.ndtr(SCORES).tolist(), (weights / weights.sum()).tolist(), strict=True)


@dataclass(frozen=True, eq=False, repr=False)
class Predictive:
    """Every array has the shape of the targets, and NaN where there is no prediction.

    A kind of distribution gives `_moments`, `cdf` and `quantile`. The rest follows from them, and
    is overridden only to be quicker, or where single values have a probability.
    """

    centre: Floats  # the mean on the Gaussian scale
    spread: Floats  # the variance on that scale

    def _moments(self) -> tuple[Floats, Floats]:
        raise NotImplementedError

    def cdf(self, values: Floats) -> Floats:
        """The probability of no more than these values, which broadcast with the targets."""
        raise NotImplementedError

    def quantile(self, p: float) -> Floats:
        raise NotImplementedError

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """The mean and the variance."""
        return self._moments()

    def cdf_under(self, values: Floats) -> Floats:
        """The probability of less than these values."""
        return self.cdf(values)

    def survival(self, values: Floats) -> Floats:
        """The probability of more than these values."""
        return 1 - self.cdf(values)

    def crps(self, observed: Floats) -> Floats:
        """The continuous ranked probability score of each value."""
        return self.crps_within(observed, -np.inf, np.inf)

    def crps_within(self, observed: Floats, low: Floats | float, high: Floats | float) -> Floats:
        """The same for a variable that is cut off at two limits: twice the mean pinball loss."""
        total = np.zeros(self.centre.shape)
        for p, weight in levels():
            miss = observed - np.clip(self.quantile(p), low, high)
            total += 2 * weight * miss * (p - (miss < 0))
        return total

    def moments_within(self, low: Floats | float, high: Floats | float) -> tuple[Floats, Floats]:
        """The mean and the variance of a variable that is cut off at two limits."""
        middle, (first, second) = np.clip(self.quantile(0.5), low, high), np.zeros((2, 1))
        for p, weight in levels():
            gap = np.clip(self.quantile(p), low, high) - middle
            first, second = first + weight * gap, second + weight * gap**2
        return middle + first, np.maximum(second - first**2, 0.0)

    def series(self, terms: int) -> Floats:
        """The coefficients of Hermite's polynomials from the first on, as terms x targets.

        Two targets whose scores have the correlation ρ have the covariance Σ aₖ bₖ ρᵏ.
        """
        levels = scipy.special.ndtr(NODES).tolist()
        values = np.array([self.quantile(p) for p in levels]) - self.quantile(0.5)
        return np.tensordot(polynomials(NODES, terms) * WEIGHTS / WEIGHTS.sum(), values, 1)

    def take(self, index: slice | Integers) -> Self:
        """Some of the targets."""
        parts = ((field.name, getattr(self, field.name)) for field in fields(self))
        return replace(self, **{k: x[index] for k, x in parts if isinstance(x, np.ndarray)})


@dataclass(frozen=True, eq=False, repr=False)
class Bell(Predictive):
    """The normal distribution itself."""

    def _moments(self) -> tuple[Floats, Floats]:
        return self.centre, self.spread

    def cdf(self, values: Floats) -> Floats:
        return np.asarray(scipy.special.ndtr(self.scores(values)))

    def survival(self, values: Floats) -> Floats:
        return np.asarray(scipy.special.ndtr(-self.scores(values)))

    def quantile(self, p: float | Floats) -> Floats:
        return self.centre + scipy.special.ndtri(p) * np.sqrt(self.spread)

    def crps(self, observed: Floats) -> Floats:
        """σ (z (2Φ(z) − 1) + 2φ(z) − 1/√π)."""
        z = self.scores(observed) / sqrt(2)
        bend = np.sqrt(self.spread) * (sqrt(2) * np.exp(-z * z) - 1) / sqrt(pi)
        return np.asarray((observed - self.centre) * scipy.special.erf(z) + bend)

    def series(self, terms: int) -> Floats:
        return np.sqrt(self.spread)[None]

    def scores(self, values: Floats) -> Floats:
        """In standard deviations from the mean. A value that is certain does not exceed itself."""
        with np.errstate(divide="ignore", invalid="ignore"):
            scores = (values - self.centre) / np.sqrt(self.spread)
        return np.where((values == self.centre) & (self.spread == 0), np.inf, scores)
