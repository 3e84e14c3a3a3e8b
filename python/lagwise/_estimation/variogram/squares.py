"""The criterion of least squares at frozen weights, and its score."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lagwise._base.types import Floats, Found
from lagwise._estimation.criterion import Criterion, Evaluation
from lagwise._estimation.optimum import Optimum
from lagwise._estimation.replicates import no_nugget, repeated_rows
from lagwise._estimation.score import Score
from . import covariance, weights
from .reweighting import Weighted

# Weights stand once no semivariance moves by this share of the largest, a fraction of its error.
SETTLED, FULL_STEPS = 1e-4, 5


class Squares(Criterion):
    """Weights that depend on the fit are those at the values `weighted_at`."""

    def __init__(self, weighted: Weighted, weighted_at: list[float], renewals: int = 0) -> None:
        self.problem, self.weighted, self.renewals = weighted.problem, weighted, renewals
        self.weighted_at, self.regression = weighted_at, weighted.regression(weighted_at)

    def __call__(self, free: Floats) -> Evaluation:
        return self.regression.evaluate(free)

    def renewed(self, free: Floats) -> "Squares | None":
        """Simulated weights are renewed only once. Others are averaged if they may be swinging."""
        weighted = self.weighted
        simulated = weighted.weights == "gls" and weighted.replicates
        if weighted.weights not in weights.REWEIGHTED or (simulated and self.renewals):
            return None
        before, after = (weighted.curve.at(x)[0] for x in (self.weighted_at, free))
        if np.abs(after - before).max() <= SETTLED * before.max():
            return None
        free = free if self.renewals < FULL_STEPS else (free + self.weighted_at) / 2
        return Squares(weighted, free.tolist(), self.renewals + 1)

    def optimum(self, found: Found) -> Optimum:
        optimum = optimum_of(self.weighted.with_information(found), self.weighted)
        frozen = self.regression.divisors is None
        return replace(optimum, weights_root=self.regression.root) if frozen else optimum


@dataclass(frozen=True)
class BinScore(Score):
    """The gradient −2 D'V⁻¹(γ̂ − γ), with D the curve's derivatives, varies as the estimates do."""

    weighted: Weighted
    ways = ("exact", "simulation")
    exactly, of_each_field = "exact covariance of the bins", "simulation, variograms"

    @cached_property
    def _slopes(self) -> Floats:
        """2 D'V⁻¹. A pooled fit has not kept its weights."""
        values, root = self.optimum.values, self.optimum.weights_root
        root = self.weighted.root(values) if root is None else root
        derivatives = self.weighted.curve.at(values, gradient=True)[1:]
        return 2 * weights.whiten(root.T, weights.whiten(root, derivatives))

    def exact(self) -> Floats:
        model = self.problem.layout.filled(self.optimum.values)
        matrix = covariance.covariance(self.weighted.variogram, model, None, 0)
        return self._slopes @ matrix @ self._slopes.T

    @property
    def is_quick(self) -> bool:
        return covariance.is_quick(self.weighted.variogram)

    def of_fields(self, fields: Floats) -> Floats:
        return covariance.of_fields(self.weighted.variogram, fields)[0] @ self._slopes.T


def optimum_of(found: Found, weighted: Weighted) -> Optimum:
    problem, variogram, notes = weighted.problem, weighted.variogram, []
    if weighted.replicates:
        notes.append(
            f"The weights come from the variograms of {weighted.replicates:,} simulated fields, "
            "as exact ones are out of reach here."
        )
    pairs, longest = int(variogram.count.sum()), float(variogram.distance.max())
    optimum = Optimum.of(found, problem, n_pairs=pairs, longest=longest, notes=tuple(notes))
    _check_replicates(weighted, optimum)
    return optimum


def _check_replicates(weighted: Weighted, optimum: Optimum) -> None:
    """Refuse replicates that differ, if no parameter can lift the curve from zero in their bin."""
    problem, variogram = weighted.problem, weighted.variogram
    layers = weighted.curve.at(optimum.values, gradient=True)
    if np.any((variogram.distance == 0) & (variogram.gamma > 0) & ~layers.any(axis=0)):
        timed = variogram.time_lag is not None
        if groups := repeated_rows(problem.data, problem.sites, timed):
            raise no_nugget(problem.data, problem.layout.model, groups)
