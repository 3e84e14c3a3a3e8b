"""The pairwise criterion of limits, of a family, or of bounded differences.

Its parameters are the model's, then the family's, then the coefficients of the trend. Bounded
differences have none of the last two.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from math import ceil, inf, isfinite
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lagwise._base.errors import ModelError
from lagwise._base.geometry import Observations
from lagwise._base.types import Floats, Found
from lagwise._core import pairwise, search, terms as core
from lagwise._descriptions.margins.base import Sought
from lagwise._descriptions.margins.evidence import sides_of
from lagwise._descriptions.margins.families import Family
from lagwise._estimation.criterion import Criterion, Evaluation
from lagwise._estimation.joint import curvature, joint_optimum, margin_at, profiled, sought_for
from lagwise._estimation.optimum import Optimum
from lagwise._estimation.problem import Problem
from lagwise._estimation.pseudo import NO_SILL
from lagwise._estimation.standstill import minimum
from .curves import Curves
from .resistant import resistant_residuals

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(8)
# Starts are followed up on about this many pairs.
FEW_PAIRS = 12_000
# Gains in the criterion: a fraction of a standard error, and a hundredth of one.
ROUGH, CLOSE = 0.3, 1e-3
LEFT_OUT = 2
# A family's knots are laid out again if they should be this many times closer or further apart.
STRETCH, MOST_CENTRINGS = 2.0, 6


class Integrated(NamedTuple):
    """The three kinds of rows, as the core reads them."""

    means: Floats
    of_row: NDArray[np.uint32]
    grids: Floats
    pieces: Floats
    nodes: Floats = NODES
    weights: Floats = WEIGHTS / WEIGHTS.sum()


class Limited(NamedTuple):
    residuals: Floats
    sides: Floats


class Bounded(NamedTuple):
    residuals: Floats


class OfTerms(Criterion):
    """`at` takes all the parameters. A call takes the model's alone, and profiles the trend out."""

    noise = 1e-2 * CLOSE

    def __init__(
        self,
        problem: Problem,
        pairs: pairwise.Pairs,
        kind: str,
        outliers: Sequence[int] = (),
        every: int = 1,
    ) -> None:
        data, trend, self.robust = problem.data, problem.trend, problem.is_gaussian
        if not (self.robust or problem.layout.model._bounded):
            raise ModelError(NO_SILL)
        self.problem, self.pairs, self.kind, self.outliers = problem, pairs, kind, outliers
        self.sides, self.own = sides_of(data), sought_for(problem)
        self.design = np.ascontiguousarray(trend.design(data.coords, data.covariates).T)
        self.residuals = data.values - (trend.known_mean or 0.0)
        if self.robust:
            self.residuals = resistant_residuals(self.residuals, self.design.T)
            self.design = self.design[:0]
        classes = (self.sides != 0).astype(np.uint8)
        classes[list(outliers)] = LEFT_OUT
        given = Observations(problem.sites, self.residuals, data.error_variance)
        conditional = not self.robust and kind != "marginal"
        self.prepared = core.Prepared(
            problem.layout.native, pairs, given, classes, conditional, every
        )
        rough = problem.plain.data.values - (trend.known_mean or 0.0)
        self.coefficients = np.linalg.lstsq(self.design.T, rough, rcond=None)[0]
        self.size = float(rough.std()) or 1.0
        self.centre_on([sought.start for sought in self.own])

    def centre_on(self, own: Sequence[float]) -> None:
        """Lay out a family's curves for these values of its parameters."""
        problem = self.problem
        family = margin_at(problem, [*[0.0] * len(problem.layout.free), *own])
        if isinstance(family, Family):
            self.curves = Curves.of(problem.data, family)
            self._pieces = lru_cache(1)(partial(self.curves.pieces, free=problem.margin._free))

    def centre_again(self, parameters: Sequence[float] | Floats) -> bool:
        """If the knots suit a family that is much sharper or flatter than this. Say whether."""
        problem, p = self.problem, len(self.problem.layout.free)
        if not (self.own and isinstance(family := margin_at(problem, parameters), Family)):
            return False
        ratios = Curves.of(problem.data, family).grids[:, 1] / self.curves.grids[:, 1]
        if stale := bool(np.abs(np.log(ratios)).max() > np.log(STRETCH)):
            self.centre_on(list(parameters[p : p + len(self.own)]))
        return stale

    def with_values(self, values: Floats, every: int = 1) -> Self:
        problem = self.problem.with_values(values)
        if problem.is_gaussian != self.robust:  # by chance no value is a limit
            problem = replace(
                problem, data=problem.data._replace(below=np.zeros(len(values), bool))
            )
        return type(self)(problem, self.pairs, self.kind, self.outliers, every)

    def _inputs(self, parameters: Floats, nudge: Floats | None = None) -> "core._At":
        problem, p = self.problem, len(self.problem.layout.free)
        means = parameters[p + len(self.own) :] @ self.design
        rows: Integrated | Limited | Bounded = Bounded(self.residuals)
        if not problem.margin._pointwise:
            pieces, known = self._pieces(margin_at(problem, parameters)), problem.trend.known_mean
            rows = Integrated(means + (known or 0.0), self.curves.of_row, self.curves.grids, pieces)
        elif not self.robust:
            rows = Limited(self.residuals - means, self.sides)
        return parameters[:p], np.zeros(p) if nudge is None else nudge, rows, self.design

    def at(self, parameters: Floats, nudge: Floats | None = None) -> Evaluation:
        value, gradient, information = self.prepared.evaluate(self._inputs(parameters, nudge))
        return value, np.array(gradient), np.reshape(information, (len(parameters),) * 2)

    def by_row(self, parameters: Floats) -> Floats:
        shares = self.prepared.by_row(self._inputs(parameters), self.problem.layout.model._bounded)
        return shares.reshape(len(parameters), -1)

    @property
    def sought(self) -> list[Sought]:
        """The parameters that follow the model's."""
        return [*self.own, *(Sought(x, -inf, inf, self.size) for x in self.coefficients)]

    def completed(self, start: Sequence[float] | Floats) -> Floats:
        """With the rest of the parameters where a search would start them."""
        more = [sought.start for sought in self.sought]
        return np.array([*start, *more[len(start) - len(self.problem.layout.free) :]])

    def minimise(self, starts: Sequence[Sequence[float]], tolerance: float) -> Found:
        axes = [sought.axis for sought in self.sought]
        layout, scales = self.problem.layout, self.problem.scales
        whole = [self.completed(start) for start in starts]
        return minimum(layout, scales, self.at, whole, tolerance, axes)

    def with_best_trend(self, held: Sequence[float] | Floats) -> tuple[Floats, Evaluation]:
        """All the parameters, and the criterion there, if only the coefficients may move."""
        parameters, kept = self.completed(held), len(held)
        for _ in range(50):
            _, gradient, information = found = self.at(parameters)
            if not isfinite(found[0]):
                break
            step = np.linalg.lstsq(information[kept:, kept:], gradient[kept:], rcond=None)[0]
            if step @ gradient[kept:] < 1e-3 * CLOSE:
                self.coefficients = parameters[kept:]
                break
            parameters[kept:] -= step / max(1.0, np.abs(step).max() / self.size)
        return parameters, found

    def __call__(self, free: Floats) -> Evaluation:
        value, gradient, information = self.with_best_trend(free)[1]
        if not isfinite(value):
            return inf, gradient[: len(free)], information[: len(free), : len(free)]
        return value, gradient[: len(free)], profiled(information, len(free))[0]

    def search(self, starts: Sequence[Sequence[float]]) -> Found:
        """From the most promising starts on some of the pairs, and then on all."""
        few, every = self, ceil(self.prepared.sizes()[0] / FEW_PAIRS)
        if every > 2:
            few = type(self)(self.problem, self.pairs, self.kind, self.outliers, every)
        ranked = sorted(starts, key=lambda x: np.nan_to_num(few.at(few.completed(x))[0], nan=inf))
        count = 3 if search.has_many_minima(self.problem.layout.native) else 1
        near = few.minimise(ranked[:count], ROUGH * every)["parameters"]
        p = len(self.problem.layout.free)
        self.centre_on(near[p : p + len(self.own)])
        found = self.minimise([near], CLOSE)
        for _ in range(MOST_CENTRINGS):
            if not self.centre_again(found["parameters"]):
                return found
            found = self.minimise([found["parameters"]], CLOSE)
        return found | {"converged": False}

    def optimum(self, found: Found) -> Optimum:
        p, at = len(self.problem.layout.free), np.array(found["parameters"])
        kept, information = (
            p + len(self.own),
            np.reshape(found["information"], (len(at), -1 if len(at) else 0)),
        )

        def slope_at(k: int, step: float) -> Floats:
            along = step * np.eye(len(at))[k]
            return (self.at(at, along[:p]) if k < p else self.at(at + along))[1]

        if isfinite(found["value"]) and len(at) == kept + len(self.design):
            information = curvature(slope_at, found, kept)
        information = profiled(np.nan_to_num(information), kept)[0]
        pairs, _, longest = self.prepared.sizes()
        facts = {"n_pairs": pairs, "longest": longest, "outliers": tuple(self.outliers)}
        return joint_optimum(found, self.problem, information, **facts)
