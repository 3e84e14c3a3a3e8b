"""What a limit or a count says of the field at its site, as a Gaussian pseudo-observation."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol, Self

import numpy as np
import scipy

from lagwise._base.types import Floats, Integers
from lagwise._data import Data
from .base import Margin
from .families import Family
from .families.binomial import log_normal_slopes

# No row says less than this: as a precision on the scale of a link, or as a share of the field's.
LEAST = 1e-6
STEP = 1e-5  # of the differences by a family's parameters, as a share of each


class Pseudo(NamedTuple):
    """Values and error variances that act on the field as some rows do."""

    values: Floats
    variances: Floats
    log_chances: Floats  # of each row, given what the others say
    leans: Floats | None = None  # for Laplace's method, the slope of each log-precision


class Evidence(Protocol):
    @property
    def unit(self) -> float:
        """A variance that is not small on the field's scale, if that scale is known."""

    @property
    def rows(self) -> Integers | slice:
        """Those that are not plain Gaussian values."""

    def start(self, variance: float) -> tuple[Floats, Floats]:
        """Rough values and error variances."""

    def pseudo(self, mean: Floats, variance: Floats) -> Pseudo:
        """Those that suit rows whose field is so distributed, given all the other rows."""


def evidence_of(data: Data, margin: Margin, laplace: bool = False) -> Evidence:
    if isinstance(margin, Family):
        return Counts(margin, data.values, margin.effort(data), laplace)
    sides = sides_of(data)
    return Limits(rows := np.flatnonzero(sides), data.values[rows], sides[rows])


def sides_of(data: Data) -> Floats:
    """1 where the truth is below the value, −1 where it is above, and otherwise 0."""
    below, above = (0 if mask is None else mask for mask in (data.below, data.above))
    return np.zeros(data.values.shape) + below - above


def limits_of(data: Data) -> tuple[Floats, Floats]:
    """The limits of detection of each row: its own, or else the nearest that its value passed."""
    found = []
    for sign, mask in ((1, data.below), (-1, data.above)):
        known = np.r_[-np.inf, () if mask is None else np.unique(sign * data.values[mask])]
        found.append(sign * known[known.searchsorted(sign * data.values, "right") - 1])
    return found[0], found[1]


@dataclass(frozen=True)
class Limits:
    """By the moments of a truncated normal variable."""

    rows: Integers
    limits: Floats
    sides: Floats
    unit: float = 0.0

    def start(self, variance: float) -> tuple[Floats, Floats]:
        return self.limits - 0.5 * self.sides * variance**0.5, np.full(len(self.rows), variance / 2)

    def pseudo(self, mean: Floats, variance: Floats) -> Pseudo:
        deviation = np.sqrt(variance)
        scores = self.sides * (self.limits - mean) / deviation
        ratio, weight, _ = log_normal_slopes(scores)
        far = scores < -30  # where the weight is 1 to rounding
        weight = np.where(far, 1 - np.minimum(scores, -30) ** -2.0, np.maximum(weight, LEAST))
        weight = np.minimum(weight, 1 - LEAST)
        values = mean - self.sides * deviation * ratio / weight
        return Pseudo(values, variance * (1 - weight) / weight, scipy.special.log_ndtr(scores))


@dataclass(frozen=True)
class Counts:
    """By a peak and its curvature (Laplace's method), or else by quadrature."""

    family: Family
    y: Floats
    effort: Floats
    laplace: bool
    unit: float = 1.0

    @property
    def rows(self) -> slice:
        return slice(None)

    @cached_property
    def _constant(self) -> Floats:
        return self.family.constant(self.y, self.effort)

    def start(self, variance: float) -> tuple[Floats, Floats]:
        rough = self.family.rough(self.y, self.effort)
        return rough, 1 / np.maximum(self.family.slopes(self.y, rough, self.effort).weight, 0.1)

    def pseudo(self, mean: Floats, variance: Floats) -> Pseudo:
        y, effort, law = self.y, self.effort, self.family
        peak = law.peak(y, effort, mean, variance)
        score, weight, change = law.slopes(y, peak, effort)
        rest = variance * score**2 + np.log1p(variance * weight)
        chances = law.kernel(y, peak, effort) - rest / 2 + self._constant
        weight = np.maximum(weight, LEAST)
        values, variances = peak + score / weight, 1 / weight
        if self.laplace:
            return Pseudo(values, variances, chances, change / weight)
        # With next to no variance the two agree, and moments would lose their digits.
        some = np.flatnonzero(variance * np.maximum(weight, 1) > 1e-5)
        mean, variance = mean[some], variance[some]
        tilted = law.tilted(y[some], effort[some], mean, variance, peak[some])
        variances[some] = 1 / np.maximum(1 / tilted.variance - 1 / variance, LEAST)
        values[some] = mean + (tilted.mean - mean) * (1 + variances[some] / variance)
        chances[some] = tilted.log_chance + self._constant[some]
        return Pseudo(values, variances, chances)

    def nudged(self, name: str) -> tuple[Self, Self, float]:
        """With one of the family's parameters a little lower and higher, and the step between."""
        value = getattr(self.family, name)
        low, high = (
            replace(self, family=self.family._filled({name: value * (1 + step)}))
            for step in (-STEP, STEP)
        )
        return low, high, 2 * STEP * value
