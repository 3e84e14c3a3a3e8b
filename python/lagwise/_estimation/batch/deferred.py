"""A pairwise fit of a batch, whose model and notes are made only when they are asked for.

Making them takes about as long as the search itself did.
"""

from functools import cached_property
from types import SimpleNamespace
from typing import Any, NamedTuple, Self

from lagwise._base.types import FilePath
from lagwise._data import Data
from lagwise._descriptions.models import Model
from lagwise._descriptions.models.layout import Layout
from lagwise._estimation import Fit, Pairwise
from lagwise._estimation.estimate import conclude
from lagwise._estimation.method import Optimum
from lagwise._estimation.pairwise.searches import Searches
from lagwise._estimation.problem import Problem


class Searched(NamedTuple):
    """A search that converged, as one row of a table. It holds no data."""

    searches: Searches
    row: int
    layout: Layout
    estimates: list[float]
    objective: float
    n_pairs: int
    ran_away: bool  # whether an estimate ended at a limit of the search, short of its own bound

    @property
    def params(self) -> dict[str, float]:
        given = iter(self.estimates)
        parameters = self.layout.parameters
        return {p.name: next(given) if p.value is None else p.value for p in parameters if p.name}

    def concluded(self, problem: Problem, method: Pairwise) -> Fit:
        seen = SimpleNamespace(pairs=self.n_pairs, longest=float(self.searches.longest[self.row]))
        return conclude(
            problem, method, method._report(self.searches.found(self.row), problem, seen)
        )


class DeferredFit(Fit):
    """It behaves as the plain `Fit`, and is pickled and saved as one."""

    method: Pairwise
    _searched: Searched

    @classmethod
    def _of(cls, searched: Searched, data: Data, method: Pairwise, trend: str | float) -> Self:
        fit, problem = cls.__new__(cls), Problem(data, searched.layout, trend)
        vars(fit).update(method=method, _problem=problem, _searched=searched)
        return fit

    @cached_property
    def _plain(self) -> Fit:
        # A problem of its own, so that the residuals are not kept for every fit of the batch.
        passing = Problem(self.data, self._searched.layout, self.trend)
        fit = self._searched.concluded(passing, self.method)
        return Fit(fit.model, fit.method, fit.notes, self._problem, fit._optimum, fit._doubts)

    @cached_property
    def model(self) -> Model:
        return self._searched.layout.filled(self._searched.estimates)

    @cached_property
    def notes(self) -> list[str]:
        return self._plain.notes

    @cached_property
    def _optimum(self) -> Optimum:
        return self._plain._optimum

    @cached_property
    def _doubts(self) -> tuple[str, ...]:
        return self._plain._doubts

    @property
    def params(self) -> dict[str, float]:
        return self._searched.params

    @property
    def objective(self) -> float:
        return self._searched.objective

    @property
    def n_pairs(self) -> int:
        return self._searched.n_pairs

    @property
    def converged(self) -> bool:
        return True

    def save(self, path: FilePath) -> None:
        self._plain.save(path)

    def __reduce__(self) -> tuple[Any, ...]:
        return object.__new__, (Fit,), vars(self._plain)
