"""What the tests by exact likelihood share: the fit under the null, and its refits."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from math import isfinite, nan
from typing import Any, Self

from lagwise._api.fit import Fit
from lagwise._base.types import Found
from lagwise._core import search as core
from lagwise._data import Data
from lagwise._descriptions.models import Layout, Model
from lagwise._estimation.estimate import conclude
from lagwise._estimation.fields import Fields
from lagwise._estimation.likelihood.exact import ML, REML, Exact
from lagwise._estimation.likelihood.gaussian import Likelihood
from lagwise._estimation.likelihood.search import TOLERANCE, Starts, degenerate, minimise, search
from lagwise._estimation.problem import Problem
from .reference import Reference, doubted
from .result import HypothesisTest

# A simulated statistic is only ranked, so its searches may stop this early.
RANKING = 1e-4


@dataclass(frozen=True)
class Searched:
    """Where one search ended, with what it takes to make a `Fit` of it."""

    problem: Problem
    method: Exact
    criterion: Likelihood
    found: Found
    tolerance: float

    @classmethod
    def of(cls, problem: Problem, method: Exact, tolerance: float = TOLERANCE) -> Self:
        problem.check()
        criterion = method.of_values(problem)
        return cls(problem, method, criterion, search(problem, criterion, (), tolerance), tolerance)

    @property
    def value(self) -> float:
        return float(self.found["value"])

    @property
    def parameters(self) -> list[float]:
        return list(self.found["parameters"])

    def moving(self) -> list[int]:
        """The parameters that ended inside their limits."""
        ends = enumerate(zip(self.parameters, self.found["limits"], strict=True))
        return [k for k, (value, limits) in ends if value not in limits]

    def is_degenerate(self) -> bool:
        """Whether a structure has all but vanished, so that a search from here may not move."""
        layout = self.problem.layout
        usual = core.starts(layout.native, self.problem.scales)
        return degenerate(layout, self.parameters, usual)

    def alternative(self, layout: Layout) -> Self:
        """The same data under another model, which is yet to be searched."""
        problem = replace(self.problem, layout=layout)
        return replace(self, problem=problem, criterion=self.method.of_values(problem))

    def started(self, starts: Starts, thorough: bool = False) -> Self:
        """After a search from these starts, and if `thorough` from the usual ones too."""
        found = (search if thorough else minimise)(
            self.problem, self.criterion, starts, self.tolerance
        )
        return replace(self, found=found)

    def fit(self) -> Fit:
        return Fit(conclude(self.problem, self.method, self.criterion.optimum(self.found)))


def null_problem(
    data: Data, model: Model, trend: str | float, restricted: bool
) -> tuple[Problem, Exact]:
    """The problem and its method. A model without a sill has only a restricted likelihood."""
    problem = Problem(data, Layout.for_data(model, data), trend)
    return problem, REML() if restricted or not model._bounded else ML()


def simulated(
    null: Searched, statistic: Callable[[Searched], float], reference: Reference
) -> Iterator[float]:
    """The statistic of each data set drawn from the fitted null, or NaN where its fit fails."""
    problem = null.problem
    fields = Fields(problem, null.parameters, reference.seed)
    for values in chain.from_iterable(fields.batches(reference.replicates)):
        refit = Searched.of(problem.with_values(values), null.method, RANKING)
        yield statistic(refit) if isfinite(refit.value) else nan


def from_null(null: Searched) -> dict[str, Any]:
    """What a result keeps of the null's fit. It refuses a null that is singular for these data."""
    fit = null.fit()
    doubts = [f"Under the null: {doubt}" for doubt in fit._estimate.doubts]
    notes = [note for note in fit.notes if note.endswith("left out.")]
    return {"null_fit": fit, "_data": fit.data, "notes": notes + doubts, "_doubts": tuple(doubts)}


def with_full_fit(test: HypothesisTest, full: Searched) -> HypothesisTest:
    fit = full.fit()
    test = replace(test, full_fit=fit)
    return test if fit.converged else doubted(test, "The full fit did not converge.")
