"""What is asked of each of several data sets, in a batch or as the shards of one fit."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import nan
from typing import Any, Self

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._data import Data
from lagwise._descriptions.margins import IDENTITY, Margin
from lagwise._descriptions.models import Bounds, Layout, Model
from lagwise._descriptions.trend import check_trend
from lagwise._estimation.method import Method
from .estimate import Estimate
from .method import check_method
from .optimum import Optimum
from .problem import Outline, Problem, check_one_variable


@dataclass(frozen=True)
class Job:
    model: Model
    method: Method
    trend: str | float
    start: Mapping[str, float] | Model | None = None
    bounds: Bounds | None = None
    margin: Margin = IDENTITY
    _layouts: dict[tuple[int, bool, bool], Layout] = field(default_factory=dict)

    @classmethod
    def of(cls, estimate: Estimate) -> Self:
        """The job that made an estimate, for data of the same kind."""
        problem = estimate.problem
        job = cls(
            problem.layout.model, estimate.method, problem.trend_option, margin=estimate.margin
        )
        job._layouts[_kind(problem.data)] = problem.layout
        return job

    def check(self) -> None:
        """Refuse what would fail on any data at all."""
        check_method(self.method)
        check_trend(self.trend)
        if isinstance(self.model, Model) and self.model._lacks_surfaces:
            (flat := self.stationary()).check()
            self._layouts.update(flat._layouts)  # for the entries that fail
            return
        refusals = []
        for axes in (2, 3, 1):
            try:
                layout = Layout.of(self.model, axes).guided(self.start, self.bounds)
                self._layouts[axes, False, True] = layout
                return
            except ModelError as error:
                refusals.append(error)
        raise refusals[0]

    def stationary(self) -> Self:
        """Without what makes the model vary, and so without any start or bound for that."""
        start, bounds = (
            {k: x for k, x in given.items() if "[" not in k}
            if isinstance(given, Mapping)
            else given
            for given in (self.start, self.bounds)
        )
        given: dict[str, Any] = {"start": start, "bounds": bounds, "_layouts": {}}
        return replace(self, model=self.model._stationary(), **given)

    def layout(self, data: Data) -> Layout:
        if self.model._lacks_surfaces:
            return Layout.for_data(self.model, data).guided(self.start, self.bounds)
        if (key := _kind(data)) not in self._layouts:
            self._layouts[key] = Layout.for_data(self.model, data).guided(self.start, self.bounds)
        return self._layouts[key]

    def problem(self, data: Data, purpose: str = "fit_many") -> Problem:
        check_one_variable(data, purpose)
        return Problem.of(data, self.layout(data), self.trend, self.margin)

    def failure(self, error: BaseException, data: object = None) -> Estimate:
        """What stands for a data set that could not be fitted. Its one note is the reason."""
        layout = next(iter(self._layouts.values()))
        if isinstance(data, Data):
            with suppress(DataError, ModelError):
                layout = self.layout(data)
        known = isinstance(error, DataError | ModelError)
        reason, p = f"The fit failed: {error if known else repr(error)}.", len(layout.free)
        optimum = Optimum([nan] * p, nan, np.full((p, p), nan), False, 0, [], [])
        empty = Data._of({"values": np.empty(0)})
        outline = Outline(empty, layout, self.trend, 0, reason, margin=self.margin)
        return Estimate(outline, self.method, optimum, layout.model).doubting(reason)


def _kind(data: Data) -> tuple[int, bool, bool]:
    return data.coords.shape[1], data.lonlat, data.time is not None
