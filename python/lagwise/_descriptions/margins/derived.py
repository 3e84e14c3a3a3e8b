"""Predictions that are no function of one normal variable: averages, and values beyond a limit."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from lagwise._base.types import Floats
from .base import Margin
from .predictive import Bell, Predictive
from .transform import Transform


@dataclass(frozen=True, eq=False, repr=False)
class Matched(Predictive):
    """An average with this mean and variance: lognormal above a floor, if there is one."""

    mean: Floats
    variance: Floats
    floor: float
    ceiling: float

    @classmethod
    def under(
        cls, margin: Margin, latent: tuple[Floats, Floats], mean: Floats, variance: Floats
    ) -> Self:
        with np.errstate(all="ignore"):
            floor, ceiling = margin._signal(np.array([-np.inf, np.inf])).tolist()
        return cls(*latent, mean, variance, floor, ceiling if ceiling < 1e80 else np.inf)

    @property
    def _bell(self) -> Bell:
        if self.floor == -np.inf:
            return Bell(self.mean, self.variance)
        level = np.maximum(self.mean - self.floor, 1e-150)
        spread = np.log1p(self.variance / level**2)
        return Bell(np.log(level) - spread / 2, spread)

    def _moments(self) -> tuple[Floats, Floats]:
        return self.mean, self.variance

    def cdf(self, values: Floats) -> Floats:
        if self.floor == -np.inf:
            return self._bell.cdf(values)
        with np.errstate(divide="ignore"):
            chances = self._bell.cdf(np.log(np.maximum(values - self.floor, 0.0)))
        return np.where(values >= self.ceiling, 1 + 0 * chances, chances)

    def quantile(self, p: float) -> Floats:
        found = self._bell.quantile(p)
        return (
            found if self.floor == -np.inf else (self.floor + np.exp(found)).clip(max=self.ceiling)
        )


@dataclass(frozen=True, eq=False, repr=False)
class Cut(Predictive):
    """Some targets are rows that hold a limit. Each is normal given the others, but cut off."""

    transform: Transform
    means: Floats  # on the Gaussian scale, before the cut
    deviations: Floats
    sides: Floats  # 1 below the limit, and −1 above it
    shares: Floats  # the logarithm of the probability on that side: 0 for any other target

    def _moments(self) -> tuple[Floats, Floats]:
        mean, variance = map(np.array, self.transform._moments(self.centre, self.spread))
        cut = np.flatnonzero(self.shares)
        mean[cut], variance[cut] = self.take(cut).moments_within(-np.inf, np.inf)
        return mean, variance

    def cdf(self, values: Floats) -> Floats:
        scores = Bell(self.means, self.deviations**2).scores(self.transform._forward(values))
        chances = np.exp(np.minimum(scipy.special.log_ndtr(self.sides * scores) - self.shares, 0))
        return np.where(self.sides > 0, chances, 1 - chances)

    def quantile(self, p: float) -> Floats:
        return self.transform._inverse(self.latent_at(scipy.special.ndtri(p)))

    def latent_at(self, scores: Floats) -> Floats:
        """The quantiles on the Gaussian scale whose levels have these normal scores."""
        levels = scipy.special.log_ndtr(self.sides * scores) + self.shares
        return self.means + self.sides * self.deviations * scipy.special.ndtri_exp(levels)
