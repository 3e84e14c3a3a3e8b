"""The pairwise criterion and score of a model that varies, whose pairs are taken singly."""

from dataclasses import dataclass

import numpy as np

from lagwise._base.types import Floats, Found
from lagwise._core.pairwise import Pairs, evaluate_marked
from lagwise._estimation.criterion import Criterion, Evaluation
from lagwise._estimation.optimum import Optimum
from lagwise._estimation.problem import Problem
from .score import PairScore

# The first steps of a search take about this many pairs.
FIRST_PAIRS = 60_000


@dataclass
class OfMarkedPairs(Criterion):
    problem: Problem
    pairs: Pairs
    first: Optimum  # the stationary fit on the same pairs
    every: int = 1  # it takes about one pair in so many

    def __call__(self, free: Floats) -> Evaluation:
        native, data = self.problem.layout.native, self.problem.observations
        value, gradient, information = evaluate_marked(native, free, self.pairs, data, self.every)
        return value, np.array(gradient), np.reshape(information, (len(free), len(free)))

    def optimum(self, found: Found) -> Optimum:
        first = self.first
        return Optimum.of(found, self.problem, n_pairs=first.n_pairs, longest=first.longest)


class MarkedScore(PairScore):
    """Windows would take the score to be alike everywhere, so they are not offered."""

    ways = ("exact", "simulation")  # type: ignore[assignment]
    prefers_sampling = False
