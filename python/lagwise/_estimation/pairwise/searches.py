"""The pairwise searches of a batch, as the core returns them: one table, with a row for each."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._base.geometry import Sites
from lagwise._base.pairs import Choice, Rule
from lagwise._base.types import Floats, Found, Mask
from lagwise._core import batch
from lagwise._descriptions.models import Layout
from lagwise._estimation.optimum import Optimum, Refits, Searched
from lagwise._estimation.problem import USABLE_SIZES, Problem
from .criterion import Used, is_planar, pairwise_optimum

Member = tuple[Sites, Floats, Floats | None, Floats | None]  # sites, values, errors, residuals


@dataclass(frozen=True)
class Searches:
    """Columns with an entry for each fit. They are NaN where the core could not fit."""

    layout: Layout
    kind: str
    rule: Rule
    value: Floats
    converged: Mask
    evaluations: Floats
    pairs: Floats
    weight: Floats  # the sum of the weights of the pairs
    longest: Floats
    variance: Floats  # the mean square of the residuals
    metrics: Floats  # k x 16, in which any default pairs were last chosen
    parameters: Floats  # k x p
    rates: Floats
    limits: Floats  # k x p x 2
    information: Floats  # k x p²

    @classmethod
    def of(cls, layout: Layout, kind: str, rule: Rule, members: Sequence[Member]) -> Self:
        table, p = batch.fit_each(layout.native, kind, rule, members), len(layout.free)
        head, *columns, limits, information = np.hsplit(table, np.cumsum([7, 16, p, p, 2 * p]))
        value, converged, evaluations, pairs, weight, longest, variance = head.T
        facts = (value, converged == 1, evaluations, pairs, weight, longest, variance)
        metrics, parameters, rates = columns
        limits = limits.reshape(len(table), p, 2)
        return cls(layout, kind, rule, *facts, metrics, parameters, rates, limits, information)

    def usable(self) -> Mask:
        """Which have a finite optimum, for values of a size that `Problem.check` surely accepts."""
        size, (low, high) = np.sqrt(self.variance), USABLE_SIZES
        return np.isfinite(self.value) & (low < size) & (size < 1e-5 * high)

    def estimates(self) -> Floats:
        """The parameters in their usual form, as k x p."""
        if any(p.domain.role in ("angle", "ratio") for p in self.layout.free):
            usual = [self.layout.canonical(row) for row in self.parameters.tolist()]
            return np.array(usual).reshape(self.parameters.shape)
        return self.parameters.copy()

    def optimum(self, row: int, problem: Problem) -> Optimum:
        found: Found = {
            "parameters": self.parameters[row].tolist(),
            "value": float(self.value[row]),
            "information": self.information[row],
            "converged": bool(self.converged[row]),
            "evaluations": int(self.evaluations[row]),
            "limits": [tuple(ends) for ends in self.limits[row].tolist()],
            "rates": self.rates[row].tolist(),
        }
        used = Used(int(self.pairs[row]), float(self.weight[row]), float(self.longest[row]))
        optimum = pairwise_optimum(found, problem, self.kind, used, self.rule)
        if not self.rule.is_default:
            return optimum
        metric = None if self.rule.released else self.metrics[row].reshape(4, 4).tolist()
        return replace(optimum, choice=Choice(metric, is_planar(problem)))

    def refits(self) -> Refits:
        usable = self.usable()
        estimates = np.where(usable[:, None], self.estimates(), np.nan)
        return Refits(estimates, np.where(usable, self.value, np.nan), usable & self.converged)

    def routine(self, positions: list[int]) -> Iterator[tuple[int, Searched]]:
        """The searches that converged, and that `Problem.check` and `check_optimum` surely pass.

        The others are few. They are fitted again alone, so as to give the single fit's own words.
        """
        layout, values = self.layout, self.parameters
        domains = np.array([(p.domain.lower, p.domain.upper) for p in layout.free]).reshape(-1, 2)
        ran_away = ((values[..., None] == self.limits) & (self.limits != domains)).any(axis=(1, 2))
        vanishing = ((values > 0) & (values < 1e-8 * self.rates)).any(axis=1)
        estimates, objectives, pairs = (
            x.tolist() for x in (self.estimates(), self.value, self.pairs)
        )
        for row in np.flatnonzero(self.usable() & self.converged & ~vanishing).tolist():
            facts = (estimates[row], objectives[row], int(pairs[row]), bool(ran_away[row]))
            yield positions[row], Searched(layout, *facts, partial(self.optimum, row))


def members_of(problems: dict[int, Problem]) -> Iterator[tuple[int, Member]]:
    """The data sets as the core reads them. The plainest need no arithmetic here."""
    last: Problem | None = None
    for k, problem in problems.items():
        data = problem.data
        plain = (
            problem.trend_option == "constant" and data.covariates is data.error_variance is None
        )
        if plain and not data.lonlat:
            yield k, (Sites(data.coords, data.time), data.values, None, None)
            continue
        with suppress(DataError, ModelError):
            if last is None or not np.array_equal(last.data.coords, data.coords):
                last = problem
            vars(problem)["sites"] = Sites(last.sites.coords, data.time)
            if not plain:
                problem.check()
            residuals = None if plain else problem.observations.values
            yield k, (problem.sites, data.values, data.error_variance, residuals)
