"""`ML` and `REML`: the exact Gaussian likelihood, by the quickest route that the model allows."""

from dataclasses import dataclass, field

import numpy as np

from lagwise._base.errors import DataError, ModelError, check_choice
from lagwise._descriptions.margins.families import Family
from lagwise._estimation.criterion import Criterion
from lagwise._estimation.method import Method
from lagwise._estimation.optimum import Optimum
from lagwise._estimation.penalised import fit_varying
from lagwise._estimation.problem import Problem
from lagwise._estimation.score import Score
from lagwise._gaussian.dense import check_size
from lagwise._gaussian.gls import DENSE_ROWS, NEIGHBOURS
from lagwise._gaussian.hidden import Hidden
from .dense import Dense
from .gaussian import Likelihood
from .latent import Latent
from .lattice import OnLattice
from .search import TOLERANCE, search
from .spectral import Spectral

WAY_OUT = "Use Vecchia(), which is close to it, or Pairwise()"
APPROXIMATION = "for a family by ml, reml or vecchia: auto, laplace or ep"
# With a mean count under this, Laplace's method is biased, and "auto" propagates expectations.
FEW_EVENTS = 1.0
LATENT_TOLERANCE = 1e-7


@dataclass(frozen=True, repr=False)
class Exact(Method, abstract=True):
    """What `ML`, `REML` and `Vecchia` share."""

    approximation: str = field(default="auto", kw_only=True, metadata={"help": APPROXIMATION})
    _new = ("approximation",)

    def __post_init__(self) -> None:
        ways = ("auto", "ep", *["laplace"] * (not self.restricted))
        check_choice(f"the approximation of {type(self).__name__}", self.approximation, ways)

    def serves(self, problem: Problem) -> bool:
        return True

    def conditioning(self, rows: int) -> int:
        return rows if rows <= DENSE_ROWS else NEIGHBOURS

    def takes_laplace(self, problem: Problem) -> bool:
        margin, data = problem.margin, problem.data
        if not isinstance(margin, Family):
            if self.approximation == "laplace" and not problem.is_gaussian:
                raise ModelError("Laplace's method cannot take limits. Leave out approximation=")
            return False
        if self.approximation != "auto" or self.restricted:
            return self.approximation == "laplace"
        rarer = np.minimum(data.values, margin.most(margin.effort(data)) - data.values)
        return not margin._whole or bool(rarer.mean() >= FEW_EVENTS)

    def _latent(self, problem: Problem, neighbors: int | None, metric: list[float]) -> Latent:
        hidden = Hidden(problem.layout, problem.sites, neighbors, metric)
        n = len(hidden.places.coords)
        cost = 1e7 + 5 * (n**3 if hidden.pattern is None else 50 * n * (neighbors or 0) ** 2)
        return Latent(problem, hidden, self.restricted, self.takes_laplace(problem), cost)

    def criterion(self, problem: Problem) -> Criterion:
        """Minus twice the log-likelihood as a function of the free parameters."""
        if problem.is_gaussian:
            return self.of_values(problem)
        self._check(problem)
        return self._latent(problem, None, [])

    def of_values(self, problem: Problem) -> Likelihood:
        """That of plain Gaussian values."""
        self._check(problem)
        if on_lattice := OnLattice.of(problem, self.restricted):
            return on_lattice
        check_size(len(problem.data), repr(self), WAY_OUT, matrices=5 + len(problem.layout.free))
        return Spectral.of(problem, self.restricted) or Dense(problem, self.restricted)

    def optimum(self, problem: Problem) -> Optimum:
        if problem.layout.marks:
            return fit_varying(self, problem)
        criterion = self.criterion(problem)
        tolerance = TOLERANCE if problem.is_gaussian else LATENT_TOLERANCE
        return criterion.optimum(search(problem, criterion, tolerance=tolerance))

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

    With a family the likelihood has an `approximation`: "laplace", or "ep" for expectation
    propagation. "auto" takes the first, unless the data are binary or the counts small. Limits
    always take the second.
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
