"""One shard of a pooled fit, and the small questions that it answers where its data lie."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._base.geometry import Scales
from lagwise._base.types import Floats, Found
from lagwise._core import pairwise
from lagwise._descriptions.models import Layout
from lagwise._estimation.criterion import Criterion
from lagwise._estimation.estimate import Estimate, conclude, with_jacobian
from lagwise._estimation.job import Job
from lagwise._estimation.method import check_served
from lagwise._estimation.optimum import Optimum
from lagwise._estimation.pairwise.method import Pairwise
from lagwise._estimation.problem import Problem


class Description(NamedTuple):
    rows: int
    missing: int
    terms: int  # of its trend
    noise: float  # of its criterion
    scales: Scales
    setting: str  # what all shards must agree on


@dataclass(frozen=True)
class Shard:
    job: Job
    problem: Problem

    @cached_property
    def criterion(self) -> Criterion:
        return self.job.method.criterion(self.problem)

    def describe(self) -> Description:
        problem, data = self.problem, self.problem.data
        check_served(problem, self.job.method)
        problem.check()
        place = "lon/lat" if data.lonlat else f"{data.coords.shape[1]} coordinates"
        time = "no times" if data.time is None else f"times in {data.time_unit or 'plain numbers'}"
        counts = (len(data), data.n_missing, len(problem.trend.terms))
        return Description(*counts, self.criterion.noise, problem.scales, f"{place} and {time}")

    def layout(self) -> Layout:
        return self.problem.layout

    def starts(self) -> list[list[float]]:
        """The rough optima of this shard alone: by its own criterion, or else by a pairwise one."""
        return self.criterion.starts() or Pairwise().criterion(self.problem.plain).starts()

    def evaluate(self, free: Sequence[float]) -> Floats:
        """The value, the gradient and the information, in one row."""
        return self.criterion.each([self.criterion], free)[0]

    def report(self, found: Found) -> tuple[Optimum, Floats]:
        """Its part of the optimum where the pooled search ended, and its score there."""
        free = found["parameters"]
        value, gradient, information = np.split(self.evaluate(free), [1, 1 + len(free)])
        own: Found = found | {"value": float(value[0]), "information": information}
        own["gradient"] = gradient.tolist()
        optimum = copy(self.criterion).optimum(own)
        return with_jacobian(self.problem, self.job.method, optimum), gradient

    def structure(self, free: Sequence[float]) -> float:
        problem = self.problem
        return pairwise.structure_score(problem.layout.native, free, problem.observations)

    def conclude(self, optimum: Optimum, missing: int) -> Estimate:
        """The pooled estimate, with the notes that this shard would give it."""
        problem = replace(self.problem, data=self.problem.data._replace(n_missing=missing))
        return conclude(problem, self.job.method, optimum).detached()


Question = Callable[..., Any]  # a function of a `Shard`, which pickles by its name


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
        if question is Shard.evaluate and among is None:
            criteria = [shard.criterion for shard in self.shards]
            return list(criteria[0].each(criteria, *arguments))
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


class Holder(Protocol):
    """Shards, wherever they are. It answers as one `Bundle` of them all would."""

    def ask(
        self, question: Question, *arguments: Any, among: Sequence[int] | None = None
    ) -> list[Any]: ...
