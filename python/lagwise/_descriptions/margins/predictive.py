"""The distribution of each predicted value, in the units of the data."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from math import pi, sqrt
from typing import Self

import numpy as np
import scipy

from lagwise._base.types import Floats

# The quantiles from which a CRPS is integrated are evenly spaced in their normal scores.
SCORES = np.linspace(-5.5, 5.5, 221)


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
        weights, total = np.exp(-(SCORES**2) / 2), np.zeros(self.centre.shape)
        for p, weight in zip(scipy.special.ndtr(SCORES), weights / weights.sum(), strict=True):
            miss = observed - np.clip(self.quantile(p), low, high)
            total += 2 * weight * miss * (p - (miss < 0))
        return total

    def take(self, index: slice) -> Self:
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

    def quantile(self, p: float) -> Floats:
        return self.centre + float(scipy.special.ndtri(p)) * np.sqrt(self.spread)

    def crps(self, observed: Floats) -> Floats:
        """σ (z (2Φ(z) − 1) + 2φ(z) − 1/√π)."""
        z = self.scores(observed) / sqrt(2)
        bend = np.sqrt(self.spread) * (sqrt(2) * np.exp(-z * z) - 1) / sqrt(pi)
        return np.asarray((observed - self.centre) * scipy.special.erf(z) + bend)

    def scores(self, values: Floats) -> Floats:
        """In standard deviations from the mean. A value that is certain does not exceed itself."""
        with np.errstate(divide="ignore", invalid="ignore"):
            scores = (values - self.centre) / np.sqrt(self.spread)
        return np.where((values == self.centre) & (self.spread == 0), np.inf, scores)
