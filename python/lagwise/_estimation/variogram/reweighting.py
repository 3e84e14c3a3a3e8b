"""Fits a model to a variogram, with weights that may depend on the fit."""

from dataclasses import dataclass
from functools import cached_property
from math import inf, isfinite

import numpy as np

from lagwise._base.types import Floats, Found
from lagwise._descriptions.models import Layout, Model
from lagwise._descriptions.models.spatial import Nugget
from lagwise._estimation.problem import Problem
from . import weights
from .binned import Binned
from .covariance import REPLICATES, covariance, is_quick
from .curve import Curve
from .regression import Regression
from .split import PairCurve, Split

MOST_ROUNDS = 100
# The weights have settled when no fitted semivariance moves by more than this share of the largest.
SETTLED = 1e-7


@dataclass(frozen=True)
class Weighted:
    """A model, the variogram that it is fitted to, and the `weights` of `LeastSquares`."""

    problem: Problem
    variogram: Binned
    weights: str | Model

    @cached_property
    def curve(self) -> Curve | PairCurve:
        if isinstance(self.variogram, Split):
            return PairCurve.of(self.variogram, self.problem.layout, self.problem.sites)
        return Curve.of(self.variogram, self.problem.layout)

    @cached_property
    def count(self) -> Floats:
        return self.variogram.cross_count[:, 0, 0]

    @cached_property
    def replicates(self) -> int | None:
        """How many simulated fields the weights rest on, if any. Their inverse needs many."""
        full = isinstance(self.weights, Model) or self.weights in ("gls", "genton")
        if not full or is_quick(self.variogram):
            return None
        return max(REPLICATES, 10 * len(self.variogram))

    def solve(self) -> tuple[Found, Floats]:
        """The minimum, and the whitener R of the weights there."""
        if self.weights in weights.REWEIGHTED:
            first = self._minimum(weights.model_free("pairs/distance2", self.variogram, self.count))
            return self._reweighted(first[0]) if isfinite(first[0]["value"]) else first
        regression = self.regression([])
        found = regression.minimise(self.problem.scales)
        if regression.divisors is None or not isfinite(found["value"]):
            return found, regression.root
        return self.with_information(found), self.root(found["parameters"])

    def regression(self, free: list[float]) -> Regression:
        """The criterion, with any weights that are renewed frozen at the values `free`."""
        if self.weights != "cressie-direct":
            return Regression(self.curve, self.variogram.gamma, self.root(free))
        divisors = weights.stand_ins(self.variogram)
        return Regression(self.curve, self.variogram.gamma, np.sqrt(self.count), divisors)

    def root(self, free: list[float]) -> Floats:
        """The whitener of the weights at these values."""
        variance, variogram = self._variance(free), self.variogram
        if isinstance(variogram, Split) and self.weights in ("equal", "relative"):
            variance = variance / variogram.shares  # its parts share the weight of a bin
        return weights.whitener(variance)

    def with_information(self, found: Found) -> Found:
        """The errors of "cressie-direct" need the expected information: that of fixed weights."""
        if self.weights != "cressie-direct" or not isfinite(found["value"]):
            return found
        fixed = Regression(self.curve, self.variogram.gamma, self.root(found["parameters"]))
        return found | {"information": fixed.evaluate(found["parameters"])[2]}

    def _minimum(
        self, variance: Floats, *starts: list[float], widely: bool = True
    ) -> tuple[Found, Floats]:
        regression = Regression(self.curve, self.variogram.gamma, weights.whitener(variance))
        found = regression.minimise(self.problem.scales, starts, widely=widely)
        return found, regression.root

    def _reweighted(self, found: Found) -> tuple[Found, Floats]:
        """Freeze the weights, minimise, and repeat. Weights that swing are averaged."""
        variance, step, last = self._variance(found["parameters"]), 1.0, inf
        if self.weights == "gls" and self.replicates:
            return self._minimum(variance, found["parameters"])
        evaluations, widely = found["evaluations"], True
        for _ in range(MOST_ROUNDS):
            before = self.curve.at(found["parameters"])[0]
            found, root = self._minimum(variance, found["parameters"], widely=widely)
            evaluations += found["evaluations"]
            change = np.abs(self.curve.at(found["parameters"])[0] - before).max() / before.max()
            settled = change <= SETTLED
            if settled and widely:
                return found | {"evaluations": evaluations}, root
            if not settled:
                step = max(step / 2, 0.1) if change > 0.9 * last else step
                variance = (1 - step) * variance + step * self._variance(found["parameters"])
                last = change
            # A fixed point counts only if no other start does better under its weights.
            widely = settled
        return found | {"evaluations": evaluations, "converged": False}, root

    def _variance(self, free: list[float]) -> Floats:
        """V, the variances or the covariance by which the bins are weighted."""
        if isinstance(self.weights, Model):
            Layout.for_data(self.weights, self.problem.data).specified("the model given as weights")
            return self._covariance(self.weights)
        if self.weights in weights.MODEL_FREE:
            return weights.model_free(self.weights, self.variogram, self.count)
        if self.weights == "gls":
            return self._covariance(self.problem.layout.filled(free))
        gamma = self.curve.at(free)[0][weights.stand_ins(self.variogram)]
        correlation = self._white_correlation if self.weights == "genton" else None
        return weights.model_based(self.weights, gamma, self.count, correlation)

    def _covariance(self, model: Model) -> Floats:
        """That of the estimates. Replicates that it gives no variance take the next bin's."""
        matrix = covariance(self.variogram, model, self.replicates, seed=0)
        others = weights.stand_ins(self.variogram)
        own = matrix.diagonal()
        borrowed = own[others] * self.count[others] / self.count
        np.fill_diagonal(matrix, np.where(own > weights.SMALLEST * borrowed, own, borrowed))
        return matrix

    @cached_property
    def _white_correlation(self) -> Floats:
        """The correlation of the estimates for independent data (Genton, 1998)."""
        matrix = self._covariance(Nugget(float(np.abs(self.variogram.gamma).max())))
        scale = np.sqrt(matrix.diagonal())
        return np.asarray(matrix / np.outer(scale, scale))
