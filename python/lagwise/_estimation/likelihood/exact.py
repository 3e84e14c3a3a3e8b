"""`ML` and `REML`: the exact Gaussian likelihood, by the quickest route that the model allows."""

from dataclasses import dataclass

from lagwise._base.errors import DataError, ModelError
from lagwise._estimation.method import Method
from lagwise._estimation.optimum import Optimum
from lagwise._estimation.problem import Problem
from lagwise._estimation.score import Score
from lagwise._gaussian.dense import check_size
from .dense import Dense
from .gaussian import Likelihood
from .lattice import OnLattice
from .search import search
from .spectral import Spectral

WAY_OUT = "Use Vecchia(), which is close to it, or Pairwise()"


@dataclass(frozen=True, repr=False)
class Exact(Method, abstract=True):
    """What `ML` and `REML` share."""

    def criterion(self, problem: Problem) -> Likelihood:
        """Minus twice the log-likelihood as a function of the free parameters."""
        self._check(problem)
        if on_lattice := OnLattice.of(problem, self.restricted):
            return on_lattice
        check_size(len(problem.data), repr(self), WAY_OUT, matrices=5 + len(problem.layout.free))
        return Spectral.of(problem, self.restricted) or Dense(problem, self.restricted)

    def optimum(self, problem: Problem) -> Optimum:
        criterion = self.criterion(problem)
        return criterion.optimum(search(problem, criterion))

    def score(self, problem: Problem, optimum: Optimum) -> Score:
        return Score(problem, optimum)

    def _check(self, problem: Problem) -> None:
        n, terms = len(problem.data), len(problem.trend.terms)
        if not problem.layout.model._bounded:
            if not self.restricted:
                raise ModelError("ML() needs a covariance, and Power has none. Use REML()")
            if problem.trend.known_mean is not None:
                raise ModelError(
                    "Power says nothing of the mean, so it cannot be known. Use trend='constant'"
                )
        if n <= terms:
            raise DataError(
                f"the {terms} terms of the trend leave nothing of {n} rows. Use a simpler trend"
            )


@dataclass(frozen=True, repr=False)
class ML(Exact):
    """The exact Gaussian likelihood, with the trend estimated along with the model.

    The objective is minus twice the log-likelihood. Time grows as n³ and memory as n², except for
    `DoublyGeometric` on a full lattice, where both grow as n.
    """

    title = "maximum likelihood"
    restricted = False


@dataclass(frozen=True, repr=False)
class REML(Exact):
    """The exact likelihood of the contrasts that are free of the trend, with nlme's constants.

    It is less biased than `ML` and also fits `Power`. Its values are comparable only between fits
    with the same trend.
    """

    title = "restricted maximum likelihood"
    restricted = True
