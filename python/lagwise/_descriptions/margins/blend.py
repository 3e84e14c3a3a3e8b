"""Predictions whose quantiles are corrected, or averaged over several models."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import scipy

from lagwise._base.types import Floats, Integers
from .predictive import Bell, Predictive
from .transform import Transform

FARTHEST = 8.0  # normal score
HALVINGS = 40
NODES = np.linspace(-4.8, 4.8, 33)  # of the trapezoid rule for the moments
CHUNK = 1 << 14  # the targets that are integrated at a time


@dataclass(frozen=True, eq=False, repr=False)
class Shaped(Predictive):
    """The inverse of a variable that is not quite normal. It serves only as a part of a `Blend`."""

    transform: Transform
    shape: tuple[float, ...]  # its standard quantiles, at scores spaced evenly over ±FARTHEST

    def quantile(self, p: float | Floats) -> Floats:
        knots = np.linspace(-FARTHEST, FARTHEST, len(self.shape))
        scores = np.interp(scipy.special.ndtri(p), knots, self.shape)
        with np.errstate(over="ignore"):
            return self.transform._inverse(self.centre + scores * np.sqrt(self.spread))


@dataclass(frozen=True, eq=False, repr=False)
class Blend(Predictive):
    """Each quantile is the weighted mean of those of the parts, which are kept within `bounds`.

    `centre` and `spread` are those of the best part's own prediction.
    """

    parts: tuple[Predictive, ...]
    weights: tuple[float, ...]
    bounds: tuple[float, float]

    def quantile(self, p: float | Floats) -> Floats:
        levels: Any = p  # one for each target suits every kind that may be a part
        parts = zip(self.weights, self.parts, strict=True)
        return np.asarray(sum(w * part.quantile(levels).clip(*self.bounds) for w, part in parts))

    def like(self, latent: Floats) -> Floats:
        """The values that rank as these do under the best part."""
        scores = Bell(self.centre, self.spread).scores(latent)
        return self.quantile(scipy.special.ndtr(np.where(self.spread > 0, scores, 0).clip(-7, 7)))

    def _moments(self) -> tuple[Floats, Floats]:
        weights = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()
        mean, variance = np.empty((2, len(self.centre)))
        for start in range(0, len(mean), CHUNK):
            part = slice(start, start + CHUNK)
            table = self.take(part).quantile(scipy.special.ndtr(NODES)[:, None])
            middle = table[len(NODES) // 2]
            mean[part] = middle + weights @ (table - middle)
            variance[part] = weights @ (table - mean[part]) ** 2
        return mean, variance

    def cdf(self, values: Floats) -> Floats:
        return self._level(np.less_equal, values)

    def cdf_under(self, values: Floats) -> Floats:
        return self._level(np.less, values)

    def _level(self, holds: np.ufunc, values: Floats) -> Floats:
        """The greatest probability whose quantile stands so to each value, by bisection."""
        scores = 0 * (self.centre + values)
        for step in FARTHEST / 2.0 ** np.arange(1, HALVINGS):
            scores += np.where(
                holds(self.quantile(scipy.special.ndtr(scores)), values), step, -step
            )
        return np.asarray(scipy.special.ndtr(scores))

    def take(self, index: slice | Integers) -> Self:
        return replace(super().take(index), parts=tuple(part.take(index) for part in self.parts))
