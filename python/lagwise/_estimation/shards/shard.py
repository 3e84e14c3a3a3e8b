"""One shard of a pooled fit, and the small questions that it answers where its data lie."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np

from lagwise._base.errors import DataError, FitWarning, ModelError
from lagwise._base.types import Floats
from lagwise._core import batch, pairwise, search
from lagwise._estimation import Fit, Pairwise
from lagwise._estimation.batch.detached import DetachedFit, Outline
from lagwise._estimation.batch.job import Job
from lagwise._estimation.estimate import conclude
from lagwise._estimation.method import Optimum
from lagwise._estimation.problem import Problem


class Description(NamedTuple):
    rows: int
    missing: int
    terms: int  # of its trend
    scales: Any  # as the core's search reads them
    setting: str  # what all shards must agree on


class OwnErrors(NamedTuple):
    """One shard's part in the errors of the pooled fit."""

    covariance: Floats  # H⁻¹ Jₖ H⁻¹
    penalty: float | None  # tr(Jₖ H⁻¹), for a composite likelihood
    method: str
    notes: list[str]
    df: float = inf  # of its J, if that is estimated
    widening: float = 1.0  # of intervals, as its windows need


@dataclass(frozen=True)
class Shard:
    job: Job
    problem: Problem

    @cached_property
    def criterion(self) -> Any:
        return self.job.method._criterion(self.problem)

    def describe(self) -> Description:
        problem, data = self.problem, self.problem.data
        problem.check()
        _ = self.criterion
        place = "lon/lat" if data.lonlat else f"{data.coords.shape[1]} coordinates"
        time = "no times" if data.time is None else f"times in {data.time_unit or 'plain numbers'}"
        counts = (len(data), data.n_missing, len(problem.trend.terms))
        return Description(*counts, search.scales(problem.observations), f"{place} and {time}")

    def outline(self) -> Outline:
        return Outline.of(self.problem)

    def starts(self) -> list[list[float]]:
        """The optima of a rough pairwise fit to this shard alone."""
        own = isinstance(self.job.method, Pairwise)
        return (self.criterion if own else Pairwise()._prepared(self.problem)).explore()

    def evaluate(self, free: Sequence[float]) -> Floats:
        """The value, the gradient and the information, in one row."""
        if isinstance(self.job.method, Pairwise):
            return batch.evaluate_each([self.criterion], free)[0]
        value, gradient, information = self._passing()(np.array(free))
        return np.r_[value, gradient, np.ravel(information)]

    def report(self, found: dict[str, Any]) -> tuple[Optimum, Floats]:
        """Its part of the optimum where the pooled search ended, and its score there."""
        free = found["parameters"]
        value, gradient, information = np.split(self.evaluate(free), [1, 1 + len(free)])
        own = found | {"value": float(value[0]), "information": information}
        return self.job.method._report(own, self.problem, self._passing()), gradient

    def structure(self, free: Sequence[float]) -> float:
        problem = self.problem
        return pairwise.structure_score(problem.layout.native, free, problem.observations)

    def conclude(self, optimum: Optimum, missing: int) -> DetachedFit:
        """The pooled fit, with the notes that this shard would give it."""
        problem = replace(self.problem, data=self.problem.data._replace(n_missing=missing))
        return DetachedFit._of(conclude(problem, self.job.method, optimum))

    def own_errors(self, optimum: Optimum, rows: int, options: dict[str, Any]) -> OwnErrors:
        """The method's usual errors, from its own J and its share of the pooled H.

        Its own H could be singular where the pooled one is not.
        """
        problem, share = self.problem, len(self.problem.data) / rows
        optimum = replace(optimum, objective=0.0, information=share * optimum.information)
        fit = Fit(problem.layout.filled(optimum.values), self.job.method, [], problem, optimum)
        with warnings.catch_warnings(action="ignore", category=FitWarning):
            own = fit.uncertainty(**options)
        penalty = None if own.clic is None else share * own.clic
        covariance = share**2 * own.cov_params()
        return OwnErrors(covariance, penalty, own.method, own.notes, own._df, own._widening)

    def _passing(self) -> Any:
        """A dense likelihood keeps its latest factor, and all the shards' would fill the memory."""
        return self.criterion if isinstance(self.job.method, Pairwise) else copy(self.criterion)


Question = Callable[..., Any]  # a method of `Shard`


class Bundle:
    """Consecutive shards that are kept together. They are prepared at the first question."""

    def __init__(self, job: Job, first: int, datasets: Sequence[Any]) -> None:
        self.job, self.first, self.datasets = job, first, datasets

    @cached_property
    def shards(self) -> list[Shard]:
        shards = []
        for number, data in enumerate(self.datasets, self.first):
            with _naming(number):
                shards.append(Shard(self.job, self.job.problem(data, "fit")))
        return shards

    def ask(
        self, question: Question, *arguments: Any, among: Sequence[int] | None = None
    ) -> list[Any]:
        """The answer of each shard in order, or of those whose numbers are `among` these."""
        if question is Shard.evaluate and among is None and isinstance(self.job.method, Pairwise):
            return list(batch.evaluate_each([shard.criterion for shard in self.shards], *arguments))
        answers = []
        for number, shard in enumerate(self.shards, self.first):
            if among is None or number in among:
                with _naming(number):
                    answers.append(question(shard, *arguments))
        return answers

    def __getstate__(self) -> dict[str, Any]:
        return {"job": self.job, "first": self.first, "datasets": self.datasets}


@contextmanager
def _naming(number: int) -> Iterator[None]:
    try:
        yield
    except (DataError, ModelError) as error:
        raise type(error)(f"in shard {number}, {error}") from None
