"""What is asked of every data set in a batch, and the work on one chunk of them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats
from lagwise._core import batch as core
from lagwise._data import Data
from lagwise._descriptions.models import Model
from lagwise._descriptions.models.layout import Bounds, Layout
from lagwise._descriptions.trend import check_trend
from lagwise._estimation import Fit, Pairwise
from lagwise._estimation.estimate import check_method, solve
from lagwise._estimation.method import Method
from lagwise._estimation.pairwise.searches import Searches
from lagwise._estimation.problem import FEWEST_ROWS, Problem, check_one_variable
from .deferred import Searched
from .detached import DetachedFit, FailedFit

Entry = Searched | DetachedFit
Member = tuple[Sites, Floats, Floats | None, Floats | None]  # sites, values, errors, residuals


@dataclass(frozen=True)
class Job:
    model: Model
    method: Method
    trend: str | float
    start: Any
    bounds: Bounds | None
    errors: bool = False
    _layouts: dict[tuple[int, bool, bool], Layout] = field(default_factory=dict)

    def check(self) -> None:
        """Refuse what would fail on any data at all."""
        check_method(self.method)
        check_trend(self.trend)
        refusals = []
        for axes in (2, 3, 1):
            try:
                layout = Layout.of(self.model, axes).guided(self.start, self.bounds)
                self._layouts[axes, False, True] = layout
                return
            except ModelError as error:
                refusals.append(error)
        raise refusals[0]

    def layout(self, data: Data) -> Layout:
        key = (data.coords.shape[1], data.lonlat, data.time is not None)
        if key not in self._layouts:
            self._layouts[key] = Layout.for_data(self.model, data).guided(self.start, self.bounds)
        return self._layouts[key]

    def problem(self, data: Data, purpose: str = "fit_many") -> Problem:
        check_one_variable(data, purpose)
        return Problem(data, self.layout(data), self.trend)

    def failure(self, error: BaseException, data: object = None) -> FailedFit:
        layout = next(iter(self._layouts.values()))
        if isinstance(data, Data):
            with suppress(ModelError):
                layout = self.layout(data)
        return FailedFit._because(error, self.method, layout, self.trend)

    def run(self, chunk: Sequence[Any], last_sight: bool) -> list[Entry]:
        """An entry for each data set. At the `last_sight` of the data, no note can wait."""
        searched = dict(self._search(chunk))
        if last_sight or self.errors:
            return [self._finish(data, searched.get(k)) for k, data in enumerate(chunk)]
        return [searched.get(k) or self._finish(data, None) for k, data in enumerate(chunk)]

    def _finish(self, data: Any, searched: Searched | None) -> DetachedFit:
        """The fit with its notes. What the core left alone takes the path of a single fit."""
        try:
            problem = self.problem(data)
            if searched is not None and isinstance(self.method, Pairwise):
                fit = searched.concluded(problem, self.method)
            else:
                fit = solve(problem, self.method)
            return DetachedFit._of(_with_errors(fit) if self.errors else fit)
        except Exception as error:
            return self.failure(error, data)

    def _search(self, chunk: Sequence[Any]) -> Iterator[tuple[int, Searched]]:
        """The position and the search of each data set whose pairwise fit is routine."""
        if not isinstance(method := self.method, Pairwise):
            return
        groups = defaultdict[Any, list[int]](list)
        for k, data in enumerate(chunk):
            if isinstance(data, Data) and data.values.ndim == 1 and len(data.values) >= FEWEST_ROWS:
                neighbors = method.neighbors and min(method.neighbors, len(data))
                groups[data.coords.shape[1], data.lonlat, data.time is None, neighbors].append(k)
        for positions in groups.values():
            first = chunk[positions[0]]
            with suppress(DataError, ModelError, RuntimeError):
                method._check(self.model, first)
                layout, members = self.layout(first), dict(self._members(chunk, positions))
                rule, fields = method._rule(first), list(members.values())
                table = core.fit_each(layout.native, method.kind, rule, fields)
                yield from _routine(Searches.of(table, layout), layout, list(members))

    def _members(self, chunk: Sequence[Data], positions: list[int]) -> Iterator[tuple[int, Member]]:
        """The data sets as the core reads them. The plainest need no arithmetic here."""
        last: Problem | None = None
        for k in positions:
            data = chunk[k]
            plain = self.trend == "constant" and data.covariates is data.error_variance is None
            if plain and not data.lonlat:
                yield k, (Sites(data.coords, data.time), data.values, None, None)
                continue
            with suppress(DataError, ModelError):
                problem = self.problem(data)
                if last is None or not np.array_equal(last.data.coords, data.coords):
                    last = problem
                vars(problem)["sites"] = Sites(last.sites.coords, data.time)
                if not plain:
                    problem.check()
                residuals = None if plain else problem.observations.values
                yield k, (problem.sites, data.values, data.error_variance, residuals)


def _routine(
    searches: Searches, layout: Layout, positions: list[int]
) -> Iterator[tuple[int, Searched]]:
    """The searches that converged, and that `Problem.check` and `check_optimum` surely pass.

    The others are few. They are fitted again alone, so as to give the single fit's own words.
    """
    values, ends = searches.parameters[:, :, None], searches.limits
    domains = np.array([(p.domain.lower, p.domain.upper) for p in layout.free]).reshape(-1, 2)
    ran_away = ((values == ends) & (values != domains)).any(axis=(1, 2))
    vanishing = ((searches.parameters > 0) & (searches.parameters < 1e-8 * searches.rates)).any(1)
    routine = searches.usable() & searches.converged & ~vanishing
    estimates = searches.estimates(layout).tolist()
    objectives, pairs = searches.value.tolist(), searches.pairs.tolist()
    for row in np.flatnonzero(routine).tolist():
        facts = (estimates[row], objectives[row], int(pairs[row]), bool(ran_away[row]))
        yield positions[row], Searched(searches, row, layout, *facts)


def _with_errors(fit: Fit) -> Fit:
    """The fit with its errors computed, or with a note on why it has none."""
    try:
        _ = fit._errors
    except (DataError, ModelError) as error:
        note = f"There are no standard errors: {error}"
        return replace(fit, notes=[*fit.notes, note], _doubts=(*fit._doubts, note))
    return fit
