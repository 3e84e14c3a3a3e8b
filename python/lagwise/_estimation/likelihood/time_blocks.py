"""`TimeBlocks`: a composite likelihood of whole stretches of a network, and its score."""

from dataclasses import dataclass

import numpy as np

from lagwise._base.errors import ModelError, check_count
from lagwise._base.types import Floats
from lagwise._descriptions.models import Layout
from lagwise._estimation.method import Method
from lagwise._estimation.optimum import Optimum
from lagwise._estimation.penalised import fit_varying
from lagwise._estimation.problem import Problem
from lagwise._estimation.score import Score, Shares
from lagwise._gaussian import quadratic
from .blocks import Blocks
from .search import TOLERANCE, search

# "auto" finds the errors of a short series exactly up to this many operations, or else simulates.
QUICK = 2e10


@dataclass(frozen=True, repr=False)
class TimeBlocks(Method):
    """The joint likelihoods of every `length` consecutive times of a network, added up.

    The objective is minus twice their logarithms, for the residuals of the trend. Gaps, uneven
    times and error variances are allowed. The blocks overlap, so the errors are a sandwich and fits
    are compared by CLIC.
    """

    length: int
    title = "the likelihoods of time blocks"
    uses_residuals = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "length", check_count("length", self.length))

    def criterion(self, problem: Problem) -> Blocks:
        if not problem.layout.model._bounded:
            raise ModelError("TimeBlocks needs a covariance, and Power has none. Use Pairwise()")
        return Blocks(problem, self.length)

    def optimum(self, problem: Problem) -> Optimum:
        if problem.layout.marks:
            return fit_varying(self, problem)
        criterion = self.criterion(problem)
        return Optimum.of(search(problem, criterion, tolerance=TOLERANCE * self.length), problem)

    def score(self, problem: Problem, optimum: Optimum) -> "BlockScore":
        return BlockScore(problem, optimum, self.criterion(problem), self.length)


@dataclass(frozen=True)
class BlockScore(Score):
    blocks: Blocks
    length: int
    ways = ("exact", "subsample", "simulation")
    exactly = "exact, if Gaussian"

    @property
    def _entries(self) -> int:
        """Of all the quadratic forms."""
        pairs = sum(len(group.firsts) * len(group.cells) ** 2 // 2 for group in self.blocks.groups)
        return len(self.optimum.values) * pairs

    @property
    def is_quick(self) -> bool:
        return self.problem.rows * self._entries <= QUICK

    def of_fields(self, fields: Floats) -> Floats:
        free, problems = np.array(self.optimum.values), map(self.problem.with_values, fields)
        return np.array([Blocks(problem, self.length)(free)[1] for problem in problems])

    def shares(self, window_given: bool) -> Shares:
        return Shares(*self.blocks.scores(np.array(self.optimum.values)), in_time=True)

    def exact(self) -> Floats:
        """J = 2 tr(A C B C), with y'Ay written as −Σ A_ij (y_i − y_j)² + Σ (row sum)_i y_i²."""
        data, free = self.problem.data, np.array(self.optimum.values)
        way_out = "Use uncertainty('subsample') or 'simulation'"
        quadratic.check_size(len(data), self._entries, len(free), way_out=way_out)
        pairs, weights, diagonal = [], [], np.zeros((len(free), len(data)))
        for rows, forms in self.blocks.forms(free):
            i, j = np.triu_indices(len(rows), 1)
            pairs.append(np.column_stack([rows[i], rows[j]]))
            weights.append(-forms[:, i, j])
            diagonal[:, rows] += forms.sum(axis=2)
        layout = Layout.for_data(self.problem.layout.filled(free), data)
        covariances = [quadratic.Covariance.of(layout, len(data), data.error_variance)]
        traces = quadratic.weighted_traces(
            self.problem.sites, np.vstack(pairs), np.hstack(weights), covariances, diagonal
        )
        return 2 * traces[0, 0]
