"""The pairwise criterion, which the core evaluates and searches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isfinite, log
from typing import NamedTuple, Self

import numpy as np

from lagwise._base.pairs import Choice, Rule
from lagwise._base.types import Floats, Found
from lagwise._core import batch
from lagwise._core.pairwise import Prepared, better_metric
from lagwise._estimation.criterion import Criterion, Evaluation
from lagwise._estimation.optimum import Optimum
from lagwise._estimation.problem import Problem


class Used(NamedTuple):
    """The number of pairs, the sum of their weights, and the longest distance among them."""

    pairs: int
    weight: float
    longest: float


@dataclass
class OfPairs(Criterion):
    problem: Problem
    kind: str
    prepared: Prepared
    rule: Rule
    choice: Choice | None  # of the default pairs, unless they are the plain ones

    def __call__(self, free: Floats) -> Evaluation:
        value, gradient, information = self.prepared.evaluate(free)
        return value, np.array(gradient), np.reshape(information, (len(free), len(free)))

    def optimum(self, found: Found) -> Optimum:
        problem, prepared, rule = self.problem, self.prepared, self.rule
        used = Used(prepared.pairs, prepared.weight, prepared.longest)
        optimum = pairwise_optimum(found, problem, self.kind, used, rule)
        if not rule.is_default:
            return optimum
        choice = self.choice or Choice(np.eye(4).tolist(), is_planar(problem))
        better = self.better_choice(found["parameters"]) if isfinite(found["value"]) else None
        return replace(optimum, choice=choice, better_choice=better)

    def better_choice(self, free: list[float]) -> Choice | None:
        """Default pairs in the metric of the model at these values, if that is unlike their own."""
        problem = self.problem
        if not (free and self.rule.is_default):
            return None
        metric = better_metric(problem.layout.native, free, problem.sites, self.rule)
        return Choice(metric, is_planar(problem)) if metric else None

    def starts(self) -> list[list[float]]:
        return self.prepared.explore()

    @classmethod
    def each(cls, criteria: Sequence[Self], free: Sequence[float]) -> Floats:
        return batch.evaluate_each([criterion.prepared for criterion in criteria], free)


def is_planar(problem: Problem) -> bool:
    """Whether its sites are longitudes and latitudes on a plane."""
    return problem.data.lonlat and problem.layout.model._directional


def pairwise_optimum(found: Found, problem: Problem, kind: str, used: Used, rule: Rule) -> Optimum:
    residuals = problem.observations.values
    ln_variance = log(max(np.einsum("i,i", residuals, residuals) / len(residuals), 1e-300))
    n, values = len(residuals), 1 if kind == "difference" else 2
    gain = values * (ln_variance + 1) - found["value"] / used.weight
    # Early sites are in many default pairs, so their chance sizes move the gain too.
    chance = 0.02 + 8 / n + rule.is_default * values * 4 / n**0.5
    clear = gain > chance and problem.data.error_variance is None
    return Optimum.of(
        found, problem, n_pairs=used.pairs, longest=used.longest, clear_structure=clear
    )
