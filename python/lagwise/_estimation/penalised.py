"""Fitting a model that varies: from the stationary fit, under a penalty that the data choose.

The penalty is c Σ (θ / σ)² over the coefficients of the surfaces: a Gaussian prior, where c is the
factor by which a composite likelihood overstates its evidence. Each surface's size σ maximises the
likelihood with its coefficients integrated out, by Laplace's method.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf, isfinite

import numpy as np

from lagwise._base.geometry import Scales
from lagwise._base.types import Floats, Found, Integers
from lagwise._descriptions.margins.base import Sought
from lagwise._descriptions.models import Layout
from lagwise._descriptions.models.varying import Varying
from .criterion import Criterion, Evaluation, Thrifty
from .method import Method
from .optimum import Optimum
from .problem import Problem
from .standstill import minimum

MOST_ROUNDS, MOST_RENEWALS, SIZES, LARGEST = 6, 30, 24, 3.0
# The gains in the objective, over c, at which a round and the last search end.
NEAR, CLOSE, FOR_EACH_ROW = 0.5, 1e-6, 1e-6
# A surface stays at its least size unless a larger one gains this much.
WORTH = 2.0
# After so many renewals of a criterion the penalty stays, lest the two chase each other.
CHOICES = 3


def fit_varying(method: Method, problem: Problem) -> Optimum:
    layout, flat = problem.layout, _stationary(problem)
    first = method.optimum(flat)
    method, start = (
        method.choosing(first.choice, hold=True),
        start_from(layout, flat.layout, first.values),
    )
    stages = method.stages(problem, first, start)
    more = [sought.start for sought in stages[-1].extra]
    if more and first.margin is not None:
        more[: len(problem.margin._free)] = first.margin_values(problem)
    descent = Descent(layout, problem.scales, method.overstatement(flat, first), stages[-1].extra)
    exact = len(stages) == 1 and problem.is_gaussian
    close = CLOSE if exact else max(CLOSE, FOR_EACH_ROW * problem.rows)
    criterion, found = stages[-1], descent.search(stages, [*start, *more], close)
    for turn in range(MOST_RENEWALS):
        at = np.array(found["parameters"])
        if not isfinite(found["value"]) or (renewed := criterion.renewed(at)) is None:
            break
        descent.holds_penalty = turn >= CHOICES
        criterion, found = renewed, descent.search([renewed], at.tolist(), close)
    else:
        found["converged"] = False
    return descent.concluded(criterion.optimum(found), first)


def start_from(layout: Layout, flat: Layout, values: list[float]) -> list[float]:
    """A fit of the stationary model, as values of the one that varies."""
    known = dict(zip(flat.free_names, values, strict=True))
    return [known.get(p.name, p.start or 0.0) for p in layout.free]


class Descent:
    """Searches in which the penalty and the estimates take turns. `extra` follow the model's."""

    def __init__(
        self, layout: Layout, scales: Scales, factor: float, extra: Sequence[Sought] = ()
    ) -> None:
        self.layout, self.scales, self.axes = layout, scales, [x.axis for x in extra]
        self.prior, self.evaluations = Prior(layout, factor, len(extra)), 0
        self.penalty, self.holds_penalty = np.zeros(len(layout.free) + len(extra)), False

    def search(self, stages: Sequence[Criterion], start: list[float], close: float) -> Found:
        """Through cheaper versions of a criterion to itself. What it finds is without penalty."""
        now, factor = np.array(start), self.prior.factor
        for stage in stages:
            # One step on a middle stage is enough, and the last need only confirm a short one.
            slack = close * factor if stage is stages[-1] else inf
            penalised = Penalised(stage if stage is stages[0] else Thrifty(stage, slack))
            for _ in range(MOST_ROUNDS if stage is stages[0] else 1):
                at = penalised.plain(now)
                chosen = self.penalty if self.holds_penalty else self.prior.chosen(now, at)
                if np.array_equal(chosen, penalised.penalty):
                    break
                self.penalty = penalised.penalty = chosen
                now = np.array(self._minimum(penalised, now, NEAR)["parameters"])
            if stage is stages[-1]:
                found = penalised.undone(self._minimum(penalised, now, close))
            self.evaluations += len(penalised.seen)
        return found

    def _minimum(self, criterion: "Penalised", start: Floats, gain: float) -> Found:
        tolerance = gain * self.prior.factor
        return minimum(self.layout, self.scales, criterion, [start], tolerance, self.axes)

    def concluded(self, optimum: Optimum, first: Optimum) -> Optimum:
        """With the last penalty, and what carries over from the stationary fit."""
        penalty = self.penalty[: len(optimum.values)]
        return replace(
            optimum,
            information=optimum.information + 2 * np.diag(penalty),
            penalty=penalty if penalty.any() else None,
            evaluations=first.evaluations + self.evaluations,
            choice=first.choice,
            clear_structure=first.clear_structure,
            notes=(*optimum.notes, *self.prior.notes),
        )


def _stationary(problem: Problem) -> Problem:
    """With the caller's starts and bounds."""
    layout = Layout.for_data(problem.layout.model._stationary(), problem.data)
    own = {p.name: p for p in problem.layout.free}
    given = (own[p.name]._replace(slot=p.slot) if p.value is None else p for p in layout.parameters)
    flat = replace(problem, layout=replace(layout, parameters=tuple(given)))
    sites = problem.sites._replace(marks=None)
    observations = problem.observations._replace(sites=sites)
    vars(flat).update(trend=problem.trend, sites=sites, observations=observations)
    return flat


class Penalised:
    """A criterion plus Σ penalty θ². It remembers the criterion, since the penalty changes."""

    def __init__(self, criterion: Callable[[Floats], Evaluation]) -> None:
        self.criterion, self.penalty = criterion, np.full(1, np.nan)
        self.seen: list[tuple[Floats, Evaluation]] = []

    def plain(self, free: Floats) -> Evaluation:
        for place, found in self.seen[::-1]:  # a search gives back its start rounded
            if np.allclose(place, free, rtol=1e-14, atol=0):
                return found
        self.seen.append((free, self.criterion(free)))
        return self.seen[-1][1]

    def __call__(self, free: Floats) -> Evaluation:
        (value, gradient, information), pull = self.plain(free), self.penalty * free
        return value + pull @ free, gradient + 2 * pull, information + 2 * np.diag(self.penalty)

    def undone(self, found: Found) -> Found:
        value, gradient, information = self.plain(np.array(found["parameters"]))
        found = found | {"value": value, "gradient": gradient.tolist(), "information": information}
        return found | {"penalty": self.penalty}


class Prior:
    def __init__(self, layout: Layout, factor: float, extra: int) -> None:
        self.factor, self.spreads = factor, np.zeros(len(layout.free) + extra)
        self.groups: list[tuple[str, Integers, Sequence[float]]] = []  # with the sizes to try
        self.notes: list[str] = []
        slots = [layout.model._slots[p.slot] for p in layout.free]
        for term in dict.fromkeys(x for x in layout.model._terms if isinstance(x, Varying)):
            for name, surface in term._own.items():
                spreads = dict(zip(surface.labels, surface.spreads, strict=True))
                own = [
                    k for k, x in enumerate(slots) if x[0] == term and x[1].startswith(f"{name}[")
                ]
                if own and term.penalty != 0:
                    self.spreads[own] = [spreads[slots[k][1][len(name) + 1 : -1]] for k in own]
                    sizes = np.geomspace(surface.least_spread, LARGEST, SIZES).tolist()
                    sizes = sizes if term.penalty is None else [term.penalty**-0.5]
                    self.groups.append((name, np.array(own), sizes))

    def chosen(self, free: Floats, at: Evaluation) -> Floats:
        """The penalty of each parameter, for the quadratic that the criterion is near `free`."""
        tilts = self.spreads > 0
        sizes = np.ones(len(free))
        if not self.groups:
            return 0 * sizes
        # In these units the prior is standard at the size 1, and the others are profiled out.
        diagonal = at[2].diagonal()
        units = np.where(tilts, self.spreads, np.where(diagonal > 0, diagonal, 1.0) ** -0.5)
        bends, slopes = at[2] * np.outer(units, units), at[1] * units
        moves = bends[tilts][:, ~tilts] @ np.linalg.pinv(bends[~tilts][:, ~tilts], 1e-10)
        own = (bends[tilts][:, tilts] - moves @ bends[~tilts][:, tilts]) / (2 * self.factor)
        pull = (slopes[tilts] - moves @ slopes[~tilts]) / (2 * self.factor)
        pull = own @ (free / units)[tilts] - pull
        for _, members, trials in self.groups:
            sizes[members] = trials[len(trials) // 2]
        for _, members, trials in self.groups * 3:
            each = np.tile(sizes, (len(trials), 1))
            each[:, members] = np.array(trials)[:, None]
            each = each[:, tilts]
            matrices = own * each[:, None] * each[:, :, None] + np.eye(len(own))
            solved = np.linalg.solve(matrices, (pull * each)[..., None])[..., 0]
            scores = np.linalg.slogdet(matrices)[1] - (solved * pull * each).sum(axis=1)
            scores[0] -= WORTH
            sizes[members] = trials[int(scores.argmin())]
        self.notes = [
            f"The {name}'s surface has the penalty {sizes[members[0]] ** -2:.3g}, which the data "
            f"chose{', and none is stronger' * bool(sizes[members[0]] == trials[0])}."
            for name, members, trials in self.groups
            if len(trials) > 1
        ]
        return np.where(tilts, self.factor / (sizes * units) ** 2, 0.0)
