"""`Vecchia`: the likelihood of each row given its nearest earlier rows (Vecchia, 1988)."""

from copy import copy
from dataclasses import dataclass, replace
from math import isfinite, log, pi
from typing import Self

import numpy as np

from lagwise._base.errors import check_count
from lagwise._base.types import Floats, Found
from lagwise._core import search as core_search, vecchia as core
from lagwise._descriptions.models import Layout
from lagwise._estimation.criterion import Criterion, Evaluation
from lagwise._estimation.optimum import Optimum
from lagwise._estimation.pairwise.method import Pairwise
from lagwise._estimation.penalised import fit_varying
from lagwise._estimation.problem import Problem
from lagwise._gaussian.sampler import check_neighbours
from .exact import LATENT_TOLERANCE, ML, REML, Exact
from .gaussian import Likelihood
from .search import (
    TOLERANCE as CLOSE,
    Starts,
    degenerate,
    leaning_back,
    minimise,
    search,
    unless_still,
)

# With fewer rows the pairwise fit may mislead, and a search from several starts costs little.
FEW_ROWS = 3000
# Of the objective, for each row and in all. The second leaves a thirtieth of a standard error.
TOLERANCE, LOOSEST = 5e-9, 1e-3
# The cheaper versions only lead to a start, so a fraction of a standard error is near enough.
NEAR = 0.1
CONTRASTS = (
    "Power has no covariance, so the likelihood is that of differences between rows. Compare it "
    "only with that of another model with no sill."
)


class ByNeighbours(Likelihood):
    """The criterion, with neighbours chosen in the model's metric at the values `metric`."""

    gives_expected = True

    def __init__(
        self, problem: Problem, neighbors: int, metric: list[float], ties: Floats | None = None
    ) -> None:
        """`ties` orders the rows at one place, if their values should not."""
        super().__init__(problem, restricted=False)
        n, layout = len(problem.data), problem.layout
        count, contrasts = min(neighbors, n - 1), not layout.model._bounded
        design = np.ascontiguousarray(np.linalg.qr(self.columns[:, :-1])[0][:, int(contrasts) :])
        self.prepared = core.Prepared(
            layout.native, metric, problem.observations, design, count, contrasts, ties
        )
        self.constant -= contrasts * log(2 * pi)
        self.cost = n * count**2 * (count / 3 + 100 + 20 * len(metric))
        self.metric, self.effort = metric, "full"
        self._seen: dict[tuple[str, bytes], Evaluation] = {}

    def __call__(self, free: Floats) -> Evaluation:
        if (key := (self.effort, free.tobytes())) not in self._seen:
            value, gradient, information = self.prepared.evaluate(free, self.effort)
            square = np.reshape(information, (len(free), len(free)))
            self._seen[key] = value + self.constant, np.array(gradient), square
        return self._seen[key]

    def value(self, free: Floats) -> float:
        if self.effort != "full" or ("full", free.tobytes()) in self._seen:
            return self(free)[0]
        return self.prepared.evaluate(free, "value")[0] + self.constant

    def at_effort(self, effort: str) -> Self:
        cheaper = copy(self)
        cheaper.effort = effort
        return cheaper

    def approach(self, starts: Starts, effort: str, usual: Starts) -> list[float] | None:
        """Near the minimum of the "rough" or "sketch" version, unless that one is in doubt."""
        cheaper = self.at_effort(effort)
        best = min(starts, key=lambda start: cheaper.value(np.array(start)))
        found = minimise(self.problem, cheaper, [best], NEAR)
        lost = degenerate(self.problem.layout, found["parameters"], usual)
        return found["parameters"] if found["converged"] and not lost else None

    def smallest_pivot(self, free: Floats) -> float:
        layout = self.problem.layout
        variance, nugget = layout.native.variance(free)[0], layout.nugget(free)
        if nugget >= 1e-6 * variance:  # it is a lower bound, and saves a pass
            return 1.0
        return self.prepared.least_variance(free) / variance


@dataclass(frozen=True, repr=False)
class Vecchia(Exact):
    """The Gaussian likelihood with each row conditioned on `neighbors` earlier rows alone.

    Rows are in max-min order, and neighbours are the nearest in the metric of a pairwise fit. Time
    and memory grow as n. The objective is minus twice the log-likelihood, with the trend estimated
    along with the model. With n − 1 neighbours it is that of `ML`, which also
    explains `approximation`.
    """

    neighbors: int = 30
    title = "Vecchia's likelihood"
    restricted = False

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "neighbors", check_count("neighbors", self.neighbors))

    def conditioning(self, rows: int) -> int:
        return self.neighbors

    def criterion(self, problem: Problem) -> Criterion:
        self._check(problem)
        layout = problem.layout
        if _is_stretched(layout):
            return self._in_metric(problem, self._start(problem))
        return self._in_metric(problem, core_search.starts(layout.native, problem.scales)[0])

    def _in_metric(self, problem: Problem, metric: list[float]) -> Criterion:
        if problem.is_gaussian:
            return ByNeighbours(problem, self.neighbors, metric)
        return self._latent(problem, self.neighbors, metric[: len(problem.layout.free)])

    def stages(self, problem: Problem, first: Optimum, start: list[float]) -> list[Criterion]:
        self._check(problem)
        if not isinstance(full := self._in_metric(problem, start), ByNeighbours):
            return [full]
        return [*map(full.at_effort, ("sketch", "rough") * (problem.rows > FEW_ROWS)), full]

    def optimum(self, problem: Problem) -> Optimum:
        if problem.layout.marks:
            return fit_varying(self, problem)
        criterion, found = self._searched(self.criterion(problem))
        if other := leaning_back(problem, found["parameters"]):
            second = self._searched(self._in_metric(problem, other))
            criterion, found = min((criterion, found), second, key=lambda end: end[1]["value"])
        optimum = criterion.optimum(found)
        return optimum if problem.layout.model._bounded else replace(optimum, notes=(CONTRASTS,))

    def _searched(self, criterion: Criterion) -> tuple[Criterion, Found]:
        """The minimum, and the criterion that it is of, whose neighbours may be chosen again."""
        problem, found = criterion.problem, None
        layout, n = problem.layout, len(problem.data)
        close = CLOSE if problem.is_gaussian else LATENT_TOLERANCE * n
        if n > FEW_ROWS and isinstance(criterion, ByNeighbours):
            tolerance = min(TOLERANCE * n, LOOSEST)
            found = minimise(problem, criterion, self._near(criterion), tolerance)
            found = unless_still(problem, criterion, found, tolerance)
        if found is None or not found["converged"]:
            found = search(problem, criterion, tolerance=close)
            if (
                _is_stretched(layout)
                and layout.free
                and self.neighbors < n - 1
                and isfinite(found["value"])
            ):
                criterion = self._in_metric(problem, found["parameters"])
                found = minimise(problem, criterion, [found["parameters"]], close)
        return criterion, found

    def _near(self, criterion: ByNeighbours) -> Starts:
        """A start from which two full passes often suffice, and then any that the caller gave."""
        problem, start = criterion.problem, None
        layout = problem.layout
        usual = core_search.starts(layout.native, problem.scales)
        if not layout.free:
            return usual
        if _is_stretched(layout):
            start = criterion.metric
        elif not core_search.has_many_minima(layout.native):
            start = criterion.approach(usual, "sketch", usual)
        start = start or self._start(problem)
        given = usual[: any(p.start is not None for p in layout.free)]
        return [criterion.approach([start], "rough", usual) or start, *given]

    def _start(self, problem: Problem) -> list[float]:
        self._check(problem)
        if not problem.layout.free:
            return []
        return list(Pairwise().optimum(problem.plain).values)

    def _check(self, problem: Problem) -> None:
        n = len(problem.data)
        layers = 1 + len(problem.layout.free)
        check_neighbours(n, min(self.neighbors, n - 1), "Use a few dozen", layers, each=5)
        (ML if problem.layout.model._bounded else REML)()._check(problem)


def _is_stretched(layout: Layout) -> bool:
    """Whether the parameters have a say in which rows are near."""
    return layout.model._directional or layout.model._temporal
