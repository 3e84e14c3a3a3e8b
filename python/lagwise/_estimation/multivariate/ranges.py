"""Ranges, anisotropy and shapes that are left out, by least squares with the sills profiled out.

The weights are frozen while the one minimiser searches, and then renewed, until nothing moves.
At each trial the sills are the exact constrained minimum, so the gradient may ignore their change.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np

from lagwise._base.geometry import Observations
from lagwise._base.types import Floats, Found
from lagwise._core import search
from lagwise._descriptions.models import Layout, Model, Sum
from lagwise._estimation.optimum import Optimum
from lagwise._estimation.problem import Problem
from lagwise._estimation.variogram.curve import Curve
from lagwise._estimation.variogram.weights import MODEL_FREE
from .sills import Group, Solution, Standardised, WeightsOption
from .weights import Weights

MOST_ROUNDS = 60
# The weights have settled when no structure moves by more than this share of its height.
SETTLED = 1e-6
# A search ends when it expects to gain less than this share of the weighted squares of γ̂.
TOLERANCE = 1e-15


@dataclass(frozen=True)
class Ranges:
    variograms: Standardised
    structures: tuple[Model, ...]

    @cached_property
    def problem(self) -> Problem:
        """The sum of the structures, whose free parameters are those of each in turn."""
        data = self.variograms.design.data
        return Problem(data, Layout.for_data(Sum(self.structures), data), "constant")

    def filled(self, free: Iterable[float]) -> tuple[Model, ...]:
        return self.problem.layout.filled(free)._parts

    def estimate(self, weights: WeightsOption) -> Optimum:
        fixed = not isinstance(weights, str) or weights in MODEL_FREE
        begin = search.starts(self.problem.layout.native, self._observations)[0]
        found = self._minimum(self._frozen(begin, weights if fixed else "pairs/distance2"))
        return self._in_order(found if fixed else self._reweighted(found, weights))

    def slopes(self, free: Sequence[float]) -> list[tuple[Floats, Floats]]:
        """For each pattern the structures, S x K, and their derivatives, q x S x K."""
        found = []
        for pattern, curves in zip(self.variograms.design.patterns, self._curves, strict=True):
            layers, first = np.zeros((1 + len(free), len(curves), len(pattern.bins))), 0
            for s, curve in enumerate(curves):
                last = first + len(curve.layout.free)
                own = curve.at(free[first:last], gradient=True)[:, pattern.bins]
                layers[0, s], layers[1 + first : 1 + last, s], first = own[0], own[1:], last
            found.append((layers[0], layers[1:]))
        return found

    def evaluate(
        self, free: Sequence[float], groups: list[Group], precisions: list[Floats]
    ) -> tuple[float, Floats, Floats]:
        """The criterion, its gradient, and the Gauss-Newton matrix that the sills leave over."""
        slopes, q = self.slopes(free), len(free)
        groups = [g._replace(basis=own[0]) for g, own in zip(groups, slopes, strict=True)]
        solution = Solution.of(groups, len(self.variograms.scales))
        gradient, information = np.zeros(q), np.zeros((q, q))
        for group, (basis, by_free), precision in zip(groups, slopes, precisions, strict=True):
            sills = group.own(solution.sills)
            moves = np.einsum("es,ask->eak", sills, by_free)
            pulls = moves @ precision
            gradient -= 2 * np.einsum("eak,ek->a", pulls, group.gamma - sills @ basis)
            shared, among = pulls @ basis.T, basis @ precision @ basis.T
            among += (1e-12 * among + 1e-300) * np.eye(len(basis))
            absorbed = shared @ np.linalg.solve(among, shared.swapaxes(1, 2))
            information += 2 * (pulls @ moves.swapaxes(1, 2) - absorbed).sum(axis=0)
        return solution.objective, gradient, information

    @cached_property
    def _curves(self) -> list[list[Curve]]:
        return self.variograms.design.curves(self.structures)

    @cached_property
    def _observations(self) -> Observations:
        """Only the sites matter to a search that has no sills."""
        sites = self.variograms.design.sites(self.structures)
        return Observations(sites, np.ones(len(sites.coords)))

    def _frozen(self, free: Sequence[float], weights: WeightsOption) -> list[Group]:
        groups = self.variograms.groups(self.filled(free), weights)
        sills = Solution.of(groups, len(self.variograms.scales)).sills
        return [g._replace(weights=Weights("fixed", g.covariances(sills))) for g in groups]

    def _minimum(self, groups: list[Group], *starts: list[float], widely: bool = True) -> Found:
        native, data = self.problem.layout.native, self._observations
        precisions = [g.multiples[:, None, None] * np.linalg.inv(g.weights.first) for g in groups]
        pairs = zip(groups, precisions, strict=True)
        size = float(sum(np.einsum("ek,ekl,el->", g.gamma, w, g.gamma) for g, w in pairs))

        def criterion(free: Floats) -> tuple[float, Floats, Floats]:
            value, gradient, information = self.evaluate(free.tolist(), groups, precisions)
            return value / size, gradient / size, information / size

        tried = [*starts, *(search.starts(native, data) if widely else ())]
        return search.minimise(native, data, criterion, tried, TOLERANCE)

    def _reweighted(self, found: Found, weights: WeightsOption) -> Found:
        """Where the estimates swing to and fro, the weights follow only part of the way."""
        guide, share, last = np.array(found["parameters"]), 1.0, inf
        for done in range(MOST_ROUNDS):
            groups = self._frozen(guide.tolist(), weights)
            found = self._minimum(groups, found["parameters"], widely=done == 0)
            before, after = groups[0].basis, self.slopes(found["parameters"])[0][0]
            change = np.max(np.abs(after - before).T / np.maximum(before.max(axis=1), 1e-300))
            if change <= SETTLED:
                return found
            share, last = max(share / 2, 0.1) if change > 0.9 * last else share, change
            guide += share * (found["parameters"] - guide)
        return found | {"converged": False}

    def _in_order(self, found: Found) -> Optimum:
        """Structures that were written alike come out with the shortest range first."""
        optimum = Optimum.of(found, self.problem)
        sizes = [len(curve.layout.free) for curve in self._curves[0]]
        places = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
        fitted, order = self.filled(optimum.values), []
        for s, structure in enumerate(self.structures):
            alike = [t for t, other in enumerate(self.structures) if other == structure]
            by_range = sorted(alike, key=lambda t: fitted[t].params.get("range", 0.0))
            order += places[by_range[alike.index(s)]].tolist()
        values, rates = ([column[k] for k in order] for column in (optimum.values, optimum.rates))
        information = optimum.information[np.ix_(order, order)]
        return replace(optimum, values=values, rates=rates, information=information)
