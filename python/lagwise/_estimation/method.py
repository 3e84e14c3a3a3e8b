"""The one interface of a fitting method."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, fields
from math import isfinite
from typing import ClassVar, Self

import numpy as np

from lagwise._base.errors import DataError, ModelError, join_words
from lagwise._base.pairs import Choice
from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._descriptions.described import Described
from lagwise._descriptions.models import Model
from .criterion import Criterion
from .identity import generalised_inverse
from .optimum import Optimum, Refits, Searched
from .problem import Problem
from .replicates import check_optimum
from .score import Score

METHODS: dict[str, type["Method"]] = {}


@dataclass(frozen=True, repr=False)
class Method(Described, kinds=METHODS):
    """A way to fit a model, such as `Pairwise()` or `REML()`.

    A method gives `criterion`, `optimum` and `score`. The rest works for any method as it stands,
    and is overridden only to be quicker or stricter. None of these members is public.
    """

    title: ClassVar[str]
    is_likelihood: ClassVar[bool] = True  # whether its criterion is one, full or composite
    restricted: ClassVar[bool] = False  # whether it sees only contrasts that are free of the trend
    uses_residuals: ClassVar[bool] = False  # whether it takes the trend out beforehand
    in_core: ClassVar[bool] = False  # whether the core does all the work, quickly and without BLAS
    evidence: ClassVar[str] = "data"  # what its criterion sees, for the notes
    # The method of a fit knows which default pairs it ended on. A new fit chooses its own, unless
    # they are held. Neither is a keyword, nor counts for equality.
    choice: ClassVar[Choice | None] = None
    holds_choice: ClassVar[bool] = False

    def criterion(self, problem: Problem) -> Criterion:
        """What it minimises. For a list of data sets these are added up."""
        raise NotImplementedError

    def optimum(self, problem: Problem) -> Optimum:
        """Minimise the criterion, or only evaluate it if no parameter is free.

        A model that varies goes to `fit_varying`, which comes back for the stationary one.
        """
        raise NotImplementedError

    def score(self, problem: Problem, optimum: Optimum) -> Score:
        """What errors are made from."""
        raise NotImplementedError

    def serves(self, problem: Problem) -> bool:
        """Whether it can fit such rows. Limits and families each need a likelihood of their own."""
        return problem.is_gaussian

    def stages(self, problem: Problem, first: Optimum, start: list[float]) -> Sequence[Criterion]:
        """For a model that varies: any cheaper versions of the criterion, and then itself.

        `first` is its fit of the stationary model, and `start` the same as values of this one.
        """
        return [self.criterion(problem)]

    def overstatement(self, problem: Problem, optimum: Optimum) -> float:
        """The factor by which its criterion overstates the evidence: 1 for a full likelihood.

        It is the mean of J / 2H, over the directions that the criterion can see.
        """
        if optimum.loglik is not None or not (optimum.values and isfinite(optimum.objective)):
            return 1.0
        inverse = generalised_inverse(optimum.information)
        variability = self.score(problem, optimum).rough(inverse)
        rank = max(np.sum(optimum.information * inverse), 1.0)
        factor = float(np.sum(variability * inverse) / (2 * rank))
        return max(factor, 0.1) if self.is_likelihood else factor or 1.0

    def conditioning(self, rows: int) -> int:
        """The neighbours of each row in the likelihood by which a transform is estimated."""
        return rows if rows <= 300 else 6

    def takes_laplace(self, problem: Problem) -> bool:
        """Whether a family's trend is that of Laplace's method, and not of propagation."""
        return False

    @property
    def ties_sill(self) -> bool:
        """Whether it holds the sill near the variance of the residuals."""
        return False

    @property
    def uses_default_pairs(self) -> bool:
        """Whether its errors rest on the default pairs, so that a file must name them."""
        return False

    def choosing(self, choice: Choice | None, hold: bool = False) -> Self:
        """The same method, on these default pairs."""
        if (choice, hold) == (self.choice, self.holds_choice):
            return self
        vars(method := copy(self)).update(choice=choice, holds_choice=hold)
        return method

    def doubts_on(self, problem: Problem) -> Iterator[str]:
        """What its own options keep it from seeing in these data."""
        return iter(())

    def least_gain(self, rows: int) -> float:
        """The gain in a sum of its criteria that is too small to go on for."""
        return 1e-9

    def pool(self, fit_by: Callable[["Method"], tuple[Optimum, Model]]) -> str | None:
        """Fit a list of data sets, in as many rounds as it takes. Return any doubt about them.

        `fit_by` minimises the sum of a method's criteria. Its last call is the fit.
        """
        fit_by(self)
        return None

    def search_each(self, problems: Sequence[Problem]) -> Iterator[tuple[int, Searched]]:
        """Those of many searches that it can make at once, by position. The rest are made alone."""
        return iter(())

    def refit(self, problem: Problem, fields: Floats) -> Refits:
        """The fits with each of k x n fields in place of the values, as a bootstrap needs.

        A family's estimates follow the model's.
        """
        names = [] if problem.margin._pointwise else problem.margin._free
        k, p = len(fields), len(problem.layout.free) + len(names)
        found = Refits(np.full((k, p), np.nan), np.full(k, np.nan), np.zeros(k, bool))
        for row, values in enumerate(fields):
            with suppress(DataError, ModelError):
                (own := problem.with_values(values)).check()
                check_optimum(own, optimum := self.optimum(own))
                more = [getattr(optimum.margin and optimum.margin.margin, x) for x in names]
                found.estimates[row] = optimum.values + more
                found.objectives[row], found.converged[row] = optimum.objective, optimum.converged
        return found

    def same_criterion(self, other: "Method", datasets: Iterable[Data]) -> bool:
        """Whether the two measure the same thing on these data."""
        return self == other

    def __repr__(self) -> str:
        given = ((f.name, getattr(self, f.name), f.default) for f in fields(self))
        shown = [f"{name}={value!r}" for name, value, usual in given if repr(value) != repr(usual)]
        return f"{type(self).__name__}({', '.join(shown)})"


def check_served(problem: Problem, method: Method) -> None:
    if method.serves(problem):
        return
    able = []
    for kind in METHODS.values():
        with suppress(TypeError, ModelError):  # one that has no defaults is not suggested
            able += [repr(kind())] * kind().serves(problem)
    what = "values that are limits" if problem.margin._pointwise else repr(problem.margin)
    way_out = f". Use {join_words(able, 'or')}" if able else ""
    raise ModelError(f"{method!r} cannot fit {what}{way_out}")


def check_method(method: object) -> None:
    if not isinstance(method, Method):
        raise ModelError(f"method must be one such as lw.Pairwise() or lw.REML(), not {method!r}")
