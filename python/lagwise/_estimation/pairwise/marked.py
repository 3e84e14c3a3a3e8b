"""The pairwise criteria of a model that varies, whose pairs are taken singly."""

from dataclasses import dataclass
from math import isfinite

import numpy as np

from lagwise._base.types import Floats, Found
from lagwise._core.pairwise import Pairs, evaluate_marked
from lagwise._estimation.criterion import Criterion, Evaluation
from lagwise._estimation.optimum import Optimum
from lagwise._estimation.problem import Problem
from .resistant import doubted
from .terms import OfTerms

# The first steps of a search take about this many pairs.
FIRST_PAIRS = 60_000
# The rows to leave out are chosen again at most this often.
MOST_RENEWALS = 3


@dataclass
class OfMarkedPairs(Criterion):
    """Of plain Gaussian values."""

    problem: Problem
    kind: str
    pairs: Pairs
    count: int
    longest: float | None
    every: int = 1  # it takes about one pair in so many

    def __call__(self, free: Floats) -> Evaluation:
        given = (self.kind, self.pairs, self.problem.observations, self.every)
        value, gradient, information = evaluate_marked(self.problem.layout.native, free, *given)
        return value, np.array(gradient), np.reshape(information, (len(free), len(free)))

    def optimum(self, found: Found) -> Optimum:
        return Optimum.of(found, self.problem, n_pairs=self.count, longest=self.longest)


class OfMarkedTerms(Criterion):
    """Of any other terms. The family's parameters and the trend's follow the model's."""

    def __init__(self, terms: OfTerms, renewals: int = MOST_RENEWALS) -> None:
        self.problem, self.terms, self.renewals = terms.problem, terms, renewals
        self.extra = terms.sought

    def __call__(self, free: Floats) -> Evaluation:
        return self.terms.at(free)

    def renewed(self, free: Floats) -> "OfMarkedTerms | None":
        """With a family's knots laid out again, or with other rows left out.

        A stationary fit doubts too many rows where the field is rough, and too few elsewhere.
        """
        problem, terms = self.problem, self.terms
        if terms.centre_again(free):
            return self
        if not (terms.robust and self.renewals and len(free)):
            return None
        data = problem.observations._replace(values=terms.residuals)
        if (outliers := doubted(problem.layout, free.tolist(), data)) == list(terms.outliers):
            return None
        return OfMarkedTerms(OfTerms(problem, terms.pairs, terms.kind, outliers), self.renewals - 1)

    def optimum(self, found: Found) -> Optimum:
        """Differences need the very gradient, and the search may have only foreseen it."""
        if isfinite(found["value"]):
            found = found | {"gradient": self(np.array(found["parameters"]))[1].tolist()}
        return self.terms.optimum(found)
