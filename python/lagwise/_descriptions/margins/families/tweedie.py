"""Amounts with exact zeros: the sum of a Poisson number of gamma variables.

The density is the series of Dunn and Smyth (2005), summed about its largest term.
"""

from dataclasses import dataclass
from math import log
from typing import ClassVar

import numpy as np
import scipy

from lagwise._base.types import Floats
from lagwise._descriptions.models.domain import Domain, Domains
from .base import Family
from .law import Slopes
from .poisson import events

# The terms that are summed. Where more of them matter, they are smooth, and evenly thinned.
TERMS = np.arange(40.0)


@dataclass(frozen=True, repr=False)
class Tweedie(Family):
    """Zeros and amounts with mean m, the exposure times exp(trend + field).

    The variance is dispersion × m ** power, and the power lies between 1 and 2.
    """

    power: float | None = None
    dispersion: float | None = None
    _domains: ClassVar[Domains] = {
        "power": Domain("share", 1.0, 2.0, search=(1.02, 1.98)),
        "dispersion": Domain("shape", search=(1e-12, 1e12)),
    }
    _whole: ClassVar[bool] = False

    def kernel(self, y: Floats, eta: Floats, effort: Floats) -> Floats:
        number, _, scale = self._parts(eta, effort)
        return -y / scale - number

    def constant(self, y: Floats, effort: Floats) -> Floats:
        y, (p, dispersion) = np.asarray(y), self.params.values()
        found, amounts, shape = np.zeros(y.shape), y[y > 0][:, None], (2 - p) / (p - 1)
        largest = amounts ** (2 - p) / (dispersion * (2 - p))
        counts, stride = _counts(largest, np.sqrt(largest / (1 + shape)))
        each = shape * np.log(amounts / (p - 1)) - (1 + shape) * log(dispersion) - log(2 - p)
        terms = counts * each - scipy.special.gammaln([counts + 1, counts * shape]).sum(axis=0)
        found[y > 0] = scipy.special.logsumexp(terms + np.log(stride / amounts), axis=-1)
        return found

    def slopes(self, y: Floats, eta: Floats, effort: Floats) -> Slopes:
        p, (number, _, scale) = self.params["power"], self._parts(eta, effort)
        up, down = (p - 1) * y / scale, (2 - p) * number
        return Slopes(
            up - down, (p - 1) * up + (2 - p) * down, (2 - p) ** 2 * down - (p - 1) ** 2 * up
        )

    def moments(self, eta: Floats, effort: Floats) -> tuple[Floats, Floats]:
        mean = effort * self.rate(eta)
        return mean, self.params["dispersion"] * mean ** self.params["power"]

    def cdf(self, y: Floats, eta: Floats, effort: Floats) -> Floats:
        number, shape, scale = self._parts(eta, effort)
        number, amount = np.broadcast_arrays(number, y / scale)
        # Only the counts whose total may lie on either side of y need a term of their own.
        middle, reach = amount / shape, (7 * np.sqrt(amount) + 14) / shape
        spread = 7 * np.sqrt(number) + 7
        low = np.floor(np.maximum(np.maximum(middle - reach, number - spread), 0))
        high = np.minimum(middle + reach, number + spread)
        found = np.array(scipy.special.gammaincc(low + 1, number))
        left = (high > low) & (amount > 0)
        count, high, number, amount = low[left] + 1, high[left], number[left], amount[left]
        stride = np.where(count > 1, np.ceil((high - count) / 1000).clip(1), 1.0)
        count, added, at = count + (stride - 1) / 2, np.zeros(len(count)), np.arange(len(count))
        while len(at):
            k, mean = count[at], number[at]
            chance = np.exp(k * np.log(mean) - mean - scipy.special.gammaln(k + 1))
            added[at] += stride[at] * chance * scipy.special.gammainc(k * shape, amount[at])
            count[at] += stride[at]
            at = at[count[at] < high[at] + stride[at]]
        found[left] += added
        return np.minimum(found, 1.0)

    def draw(self, eta: Floats, effort: Floats, rng: np.random.Generator) -> Floats:
        number, shape, scale = self._parts(eta, effort)
        return rng.gamma(shape * events(number, rng), scale)

    def rough(self, y: Floats, effort: Floats) -> Floats:
        amounts = np.asarray(y)[y > 0]
        small = np.quantile(amounts, 0.25) if amounts.size else 1.0
        return np.log((y + small) / effort)

    def starts(self, y: Floats, effort: Floats) -> dict[str, float]:
        p = self.power or 1.5
        return {"power": p, "dispersion": float(np.median(y[y > 0])) ** (2 - p)}

    def _parts(self, eta: Floats, effort: Floats) -> tuple[Floats, float, Floats]:
        """The mean number of gamma variables, and their shape and scale."""
        (p, dispersion), mean = self.params.values(), effort * self.rate(eta)
        number = mean ** (2 - p) / (dispersion * (2 - p))
        return number, (2 - p) / (p - 1), dispersion * (p - 1) * mean ** (p - 1)


def _counts(largest: Floats, spread: Floats) -> tuple[Floats, Floats]:
    """Evenly spaced counts from 1 up that span the terms' peak, and their spacing."""
    stride = np.maximum(np.ceil(spread / 2.5), 1.0)
    first = np.maximum(np.round(largest) - len(TERMS) // 2 * stride, 1.0)
    return first + stride * TERMS, stride
