"""The fits of a batch: one that is made on demand, one without its data, and one that failed."""

from dataclasses import replace
from functools import cached_property
from math import nan
from typing import Any

from lagwise._base.errors import DataError, ModelError
from lagwise._base.types import FilePath
from lagwise._descriptions.margins import Margin
from lagwise._descriptions.models import Model
from lagwise._estimation.estimate import Estimate, conclude
from lagwise._estimation.method import Method
from lagwise._estimation.optimum import Searched
from lagwise._estimation.problem import Problem
from lagwise._output.report import Summary
from .fit import Fit


class DeferredFit(Fit):
    """Its model and notes take about as long to make as its search did, so they wait.

    It behaves as the plain `Fit`, and is pickled as one.
    """

    _searched: Searched
    _asked: tuple[Problem, Method]

    def __init__(self, searched: Searched, problem: Problem, method: Method) -> None:
        vars(self).update(_searched=searched, _asked=(problem, method))

    @cached_property
    def _estimate(self) -> Estimate:
        # A problem of its own, so that the residuals are not kept for every fit of the batch.
        passing = replace(self._problem)
        estimate = conclude(passing, self._asked[1], self._searched.optimum(passing))
        return replace(estimate, problem=self._problem)

    @property
    def _problem(self) -> Problem:
        return self._asked[0]

    @cached_property
    def model(self) -> Model:
        return self._searched.layout.filled(self._searched.estimates)

    @property
    def _margin(self) -> Margin:
        return self._problem.margin

    @property
    def objective(self) -> float:
        return self._searched.objective

    @property
    def converged(self) -> bool:
        return True

    def __reduce__(self) -> tuple[Any, ...]:
        return Fit, (self._estimate,)


class FailedFit(Fit):
    """The entry of a data set that could not be fitted. Its one note is the reason."""

    @property
    def params(self) -> dict[str, float]:
        """NaN for each parameter that was to be estimated."""
        parameters = self._problem.layout.parameters
        own = {p.name: nan if p.value is None else p.value for p in parameters if p.name}
        return own | {k: nan if x is None else x for k, x in self._estimate.params.items()}

    @property
    def stderr(self) -> dict[str, float]:
        return dict.fromkeys(self.free, nan)

    def summary(self, *, errors: bool = True) -> Summary:
        facts = [("model", repr(self.model)), ("converged", False)]
        return Summary.of(f"No fit by {self.method.title}", facts, notes=self.notes)

    def save(self, path: FilePath) -> None:
        raise DataError(f"there is no fit to save. {self.notes[0]}")

    def __repr__(self) -> str:
        return f"<{self.notes[0]}>"


def entry_of(estimate: Estimate, errors: bool) -> Fit:
    """The fit without its data, and with its `errors` or a note on why it has none."""
    if not estimate.problem.rows:
        return FailedFit(estimate)
    try:
        return Fit._of(estimate.detached(), Fit(estimate).uncertainty() if errors else None)
    except (DataError, ModelError) as error:
        return Fit(estimate.doubting(f"There are no standard errors: {error}").detached())
