"""What the tests by exact likelihood share: the fit under the null, and the way to a p-value."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain
from math import isfinite, nan
from typing import Any, Self

import numpy as np

from .._data import Data
from .._errors import ModelError, check_choice
from .._fitting import Fit
from .._fitting.fitting import conclude
from .._fitting.problem import Problem
from .._likelihood.exact import ML, REML, Exact
from .._likelihood.gaussian import Likelihood
from .._likelihood.search import TOLERANCE, Found, Starts, minimise, search
from .._models import Model
from .._models.layout import Layout
from .._progress import Progress
from .._types import Floats
from .result import HypothesisTest

REFERENCES = ("auto", "simulation", "chi2")
# "auto" simulates up to the first number of rows, and up to the second where the limit is unsound.
SMALL, AFFORDABLE = 300, 1000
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
        criterion = method._criterion(problem)
        return cls(problem, method, criterion, search(problem, criterion, (), tolerance), tolerance)

    @property
    def value(self) -> float:
        return float(self.found["value"])

    @property
    def parameters(self) -> list[float]:
        return list(self.found["parameters"])

    def alternative(self, layout: Layout) -> Self:
        """The same data under another model, which is yet to be searched."""
        problem = replace(self.problem, layout=layout)
        return replace(self, problem=problem, criterion=self.method._criterion(problem), found={})

    def started(self, starts: Starts, thorough: bool = False) -> Self:
        """After a search from these starts, and if `thorough` from the usual ones too."""
        found = (search if thorough else minimise)(
            self.problem, self.criterion, starts, self.tolerance
        )
        return replace(self, found=found)

    def fit(self) -> Fit:
        optimum = self.method._report(self.found, self.problem, self.criterion)
        return conclude(self.problem, self.method, optimum)


def null_problem(
    data: Data, model: Model, trend: str | float, restricted: bool
) -> tuple[Problem, Exact]:
    """The problem and its method. A model without a sill has only a restricted likelihood."""
    problem = Problem(data, Layout.for_data(model, data), trend)
    return problem, REML() if restricted or not model._bounded else ML()


def check_reference(reference: str, seed: object) -> None:
    check_choice("reference", reference, REFERENCES)
    if seed is not None and not (isinstance(seed, int | np.integer) and seed >= 0):
        raise ModelError(f"seed must be a whole number that is not negative, not {seed!r}")


def simulates(reference: str, rows: int, regular: bool) -> bool:
    """Whether the p-value is to come from simulation."""
    if reference == "auto":
        return rows <= (SMALL if regular else AFFORDABLE)
    return reference == "simulation"


def simulated(
    null: Searched, statistic: Callable[[Searched], float], replicates: int, seed: int
) -> Floats:
    """The statistic of each data set drawn from the fitted null, or NaN where its fit fails."""
    from .._uncertainty.fields import Fields

    problem, found = null.problem, []
    with Progress(replicates, "replicates") as progress:
        for values in chain.from_iterable(
            Fields(problem, null.parameters, seed).batches(replicates)
        ):
            own = replace(problem, data=problem.data._with_values(values))
            refit = Searched.of(own, null.method, RANKING)
            found.append(statistic(refit) if isfinite(refit.value) else nan)
            progress.advance()
    return np.array(found)


def chi_square(
    title: str, null: str, statistic: float, df: int, *, regular: bool = True, **more: Any
) -> HypothesisTest:
    """The test with a χ² reference, and a doubt if the data are not `regular` enough for it."""
    from scipy.special import chdtrc

    if not regular:
        doubt = (
            "The data pin the model down too loosely for the asymptotic p-value to be trusted. "
            "Use reference='simulation'."
        )
        more |= {"notes": [*more["notes"], doubt], "_doubts": (*more["_doubts"], doubt)}
    degrees = f"χ² with {df} degree{'s' * (df > 1)} of freedom"
    return HypothesisTest(title, null, statistic, float(chdtrc(df, statistic)), degrees, df, **more)


def from_fits(null_fit: Fit, full_fit: Fit | None) -> dict[str, Any]:
    """The fits for a result, with the null's notes and word of a search that did not converge."""
    doubts = [f"Under the null: {doubt}" for doubt in null_fit._doubts]
    if full_fit is not None and not full_fit.converged:
        doubts.append("The fit under the alternative did not converge.")
    notes = [note for note in null_fit.notes if note.endswith("left out.")]
    fits = {"null_fit": null_fit, "full_fit": full_fit, "_data": null_fit.data}
    return fits | {"notes": notes + doubts, "_doubts": tuple(doubts)}
