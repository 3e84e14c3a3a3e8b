"""Successes out of a number of trials, and presences."""

from dataclasses import dataclass
from math import log, pi
from typing import ClassVar

import numpy as np
import scipy

from lagwise._base.errors import check_choice
from lagwise._base.types import Floats, Mask
from .base import Family
from .law import Slopes


@dataclass(frozen=True, repr=False)
class Binomial(Family):
    """Successes out of `trials`, 1 by default. Trend + field is the chance's logit or probit."""

    link: str = "logit"
    _effort: ClassVar[str] = "trials"

    def __post_init__(self) -> None:
        check_choice("the link of Binomial", self.link, ("logit", "probit"))

    def rate(self, eta: Floats) -> Floats:
        return (scipy.special.expit if self.link == "logit" else scipy.special.ndtr)(eta)

    def eta(self, rate: Floats) -> Floats:
        return (scipy.special.logit if self.link == "logit" else scipy.special.ndtri)(rate)

    def kernel(self, y: Floats, eta: Floats, effort: Floats) -> Floats:
        if self.link == "logit":
            return y * eta - effort * (np.maximum(eta, 0) + np.log1p(np.exp(-np.abs(eta))))
        return y * scipy.special.log_ndtr(eta) + (effort - y) * scipy.special.log_ndtr(-eta)

    def constant(self, y: Floats, effort: Floats) -> Floats:
        return -np.log(effort + 1) - scipy.special.betaln(y + 1, effort - y + 1)

    def slopes(self, y: Floats, eta: Floats, effort: Floats) -> Slopes:
        failures = effort - y
        if self.link == "logit":
            p, q = self.rate(eta), self.rate(-eta)
            return Slopes(y * q - failures * p, effort * p * q, effort * p * q * (q - p))
        up, down = log_normal_slopes(eta), log_normal_slopes(-eta)
        return Slopes(
            y * up.score - failures * down.score,
            y * up.weight + failures * down.weight,
            y * up.change - failures * down.change,
        )

    def moments(self, eta: Floats, effort: Floats) -> tuple[Floats, Floats]:
        mean = effort * self.rate(eta)
        return mean, mean * self.rate(-eta)

    def cdf(self, y: Floats, eta: Floats, effort: Floats) -> Floats:
        k = np.floor(y)
        under = scipy.special.betainc(np.maximum(effort - k, 1), k + 1, self.rate(-eta))
        return np.where(k >= effort, 1.0, under)

    def draw(self, eta: Floats, effort: Floats, rng: np.random.Generator) -> Floats:
        chance = self.rate(eta)
        drawn = rng.binomial(np.asarray(effort, dtype=np.int64), np.nan_to_num(chance))
        return np.where(np.isnan(chance), np.nan, drawn)

    def rough(self, y: Floats, effort: Floats) -> Floats:
        return self.eta((y + 0.5) / (effort + 1))

    def most(self, effort: Floats) -> Floats:
        return effort

    def faults(self, y: Floats, effort: Floats) -> dict[str, Mask]:
        over = "more than the number of trials. Give Data(..., trials=), which is 1 by default"
        return super().faults(y, effort) | {over: y > effort}


def log_normal_slopes(x: Floats) -> Slopes:
    """The slopes of log Φ(x)."""
    ratio = np.exp(-0.5 * (x * x + log(2 * pi)) - scipy.special.log_ndtr(x))
    weight = np.clip(ratio * (x + ratio), 0.0, 1.0)
    return Slopes(ratio, weight, ratio - weight * (x + 2 * ratio))
