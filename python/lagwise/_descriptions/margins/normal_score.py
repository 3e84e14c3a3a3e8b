"""The normal score: each value goes to the normal quantile of its rank."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import isqrt
from typing import NamedTuple, Self

import numpy as np
import scipy

from lagwise._base.errors import DataError, ModelError
from lagwise._base.types import Floats, Mask
from lagwise._data import Data
from lagwise._data.decluster import decluster
from .transform import Transform

MOST_KNOTS = 4000
# A tail goes on as the table does over its last so many standard deviations.
OUTER = 1.0
ROUNDS = 100


class Tail(NamedTuple):
    """A straight line from an end of the table: in the values, or in their logarithms."""

    value: float
    score: float
    slope: float
    logarithmic: bool

    @classmethod
    def of(cls, values: Floats, scores: Floats, signed: bool) -> Self:
        """From a table that starts at that end. One that starts at zero goes no further."""
        inner = max(int(np.count_nonzero(np.abs(scores - scores[0]) <= OUTER)) - 1, 1)
        logarithmic = not signed and min(values[0], values[inner]) > 0
        ends = np.log(values[[0, inner]]) if logarithmic else values[[0, inner]]
        slope = float(np.diff(ends)[0] / (scores[inner] - scores[0])) * (signed or values[0] > 0)
        return cls(float(values[0]), float(scores[0]), slope, bool(logarithmic))

    def inverse(self, latent: Floats) -> Floats:
        step = self.slope * (latent - self.score) if self.slope else np.zeros(latent.shape)
        return self.value * np.exp(step) if self.logarithmic else self.value + step

    def forward(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            ratio = np.maximum(values / self.value, 0.0) if self.logarithmic else 1.0
            step = np.log(ratio) if self.logarithmic else values - self.value
            return np.asarray(self.score + step / self.slope)


@dataclass(frozen=True, repr=False)
class NormalScore(Transform):
    """The normal quantile of each value's rank, with declustering weights unless they are off.

    Ties share the score of their middle. A limit has the score of the whole share beyond it. The
    table is made from the data of a fit, and is straight between its `values` and `scores`. Each
    tail goes on as the table's last standard deviation does, in logarithms if no value is negative.
    """

    decluster: bool = True
    values: tuple[float, ...] | None = field(default=None, repr=False, kw_only=True)
    scores: tuple[float, ...] | None = field(default=None, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        if self.values is self.scores is None:
            return
        try:
            table = np.array([self.values, self.scores], dtype=float)
        except (TypeError, ValueError):
            table = np.empty(0)
        if table.ndim != 2 or len(table.T) < 2 or not (np.diff(table) > 0).all():
            raise ModelError("NormalScore takes as many values as scores, and both must rise")
        vars(self).update(values=tuple(table[0].tolist()), scores=tuple(table[1].tolist()))

    @property
    def _needs_values(self) -> bool:
        return self.values is None

    def _for(self, data: Data) -> Self:
        super()._for(data)
        if self.values is not None:
            if (lost := np.isinf(self._forward(data.values))).any():
                raise DataError(
                    f"this NormalScore cannot take {data.values[lost][0]:g}, since it was made "
                    "from values that were all larger. Make a new one with transform='normal-score'"
                )
            return self
        if data.values.ndim > 1:
            raise DataError("NormalScore takes one variable. Pick one with data.variable(name)")
        weights = decluster(data) if self.decluster else np.full(len(data), 1 / len(data))
        return self._of(data.values, weights, data.below, data.above)

    def _of(self, values: Floats, weights: Floats, below: Mask | None, above: Mask | None) -> Self:
        knots, shares = _shares(values, weights, below, above)
        if len(knots) < 2:
            raise DataError(f"every value is {values[0]:g}, so there is no variance to model")
        scores = scipy.special.ndtri(shares)
        # A table of tied shares, as between two limits with nothing between them, must still rise.
        scores = np.maximum.accumulate(scores) + 1e-12 * np.arange(len(scores))
        if len(knots) > MOST_KNOTS:
            kept = np.unique(scores.searchsorted(np.linspace(scores[0], scores[-1], MOST_KNOTS)))
            knots, scores = knots[kept], scores[kept]
        return replace(self, values=tuple(knots.tolist()), scores=tuple(scores.tolist()))

    @cached_property
    def _table(self) -> tuple[Floats, Floats, Tail, Tail]:
        values, scores = np.array(self.values), np.array(self.scores)
        signed = bool(values[0] < 0)
        upper = Tail.of(values[::-1], scores[::-1], signed)
        return values, scores, Tail.of(values, scores, signed), upper

    def _forward(self, values: Floats) -> Floats:
        knots, scores, lower, upper = self._table
        latent = np.array(np.interp(values, knots, scores))
        for tail, beyond in ((lower, values < lower.value), (upper, values > upper.value)):
            latent[beyond] = tail.forward(values[beyond])
        return latent

    def _inverse(self, latent: Floats) -> Floats:
        knots, scores, lower, upper = self._table
        values = np.array(np.interp(latent, scores, knots))
        for tail, beyond in ((lower, latent < lower.score), (upper, latent > upper.score)):
            values[beyond] = tail.inverse(latent[beyond])
        return values

    def _log_slope(self, values: Floats) -> Floats:
        """Over √n knots. That between two neighbours is mostly chance, and would flatter an AIC."""
        knots, scores, *_ = self._table
        at, half = knots.searchsorted(values), 1 + isqrt(len(knots)) // 2
        low, high = (at - half).clip(0, len(knots) - 2), (at + half).clip(1, len(knots) - 1)
        return np.log((scores[high] - scores[low]) / (knots[high] - knots[low]))


def _shares(
    values: Floats, weights: Floats, below: Mask | None, above: Mask | None
) -> tuple[Floats, Floats]:
    """The distinct values, and the share of the whole that lies below the middle of each.

    The weight of a limit is spread over what lies beyond it, until that settles (Turnbull, 1976).
    """
    knots, at = np.unique(values, return_inverse=True)
    masks = [np.zeros(len(values), dtype=bool) if x is None else x for x in (below, above)]
    exact, under, over = (np.bincount(at, weights * x) for x in (~(masks[0] | masks[1]), *masks))
    # Each knot has three cells: just below it, itself, and just above it.
    known = np.column_stack([0 * exact, exact, 0 * exact]).ravel()
    mass = np.column_stack([under, exact, over]).ravel()
    for _ in range(ROUNDS * bool(under.any() or over.any())):
        before, after = mass.cumsum()[::3], mass[::-1].cumsum()[::-1][2::3]
        down, up = np.zeros((2, len(mass)))
        down[::3], up[2::3] = under / (before + 1e-300), over / (after + 1e-300)
        mass = known + mass * (down[::-1].cumsum()[::-1] + up.cumsum())
    return knots, (mass.cumsum() - mass / 2)[1::3] / mass.sum()
