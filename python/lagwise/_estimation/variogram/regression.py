"""The least-squares criteria, for the one minimiser."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lagwise._base.geometry import Scales
from lagwise._base.types import Floats, Found, Integers
from lagwise._core import search
from lagwise._estimation.criterion import Evaluation
from .curve import Curve
from .split import PairCurve
from .weights import whiten

# The search ends when it expects to gain less than this share of the weighted squares of γ̂.
TOLERANCE = 1e-16


class Regression(NamedTuple):
    """|R (γ̂ − γ)|², with the Gauss-Newton matrix as its information.

    With `divisors`, each residual is first divided by the model's value in that bin, as in the
    criterion of Cressie (1985).
    """

    curve: Curve | PairCurve
    estimates: Floats
    root: Floats
    divisors: Integers | None = None

    def evaluate(self, free: Iterable[float]) -> Evaluation:
        rows = self.curve.at(free, gradient=True)
        model = rows.copy()
        rows[0] -= self.estimates
        with np.errstate(all="ignore"):
            if self.divisors is not None:
                below = model[:, self.divisors]
                rows /= below[0]
                rows[1:] -= rows[0] * below[1:] / below[0]
            rows = whiten(self.root, rows)
            products = rows @ rows.T
        return float(products[0, 0]), 2 * products[0, 1:], 2 * products[1:, 1:]

    def minimise(
        self, scales: Scales, starts: Sequence[Iterable[float]] = (), *, widely: bool = True
    ) -> Found:
        """The best minimum from these starts and, if `widely`, from the usual ones."""
        native = self.curve.layout.native
        starts = [*starts, *(search.starts(native, scales) if widely else ())]
        typical = self.estimates if self.divisors is None else np.ones(len(self.estimates))
        size = float(np.sum(whiten(self.root, typical) ** 2))
        return search.minimise(native, scales, self.evaluate, starts, TOLERANCE * size)
