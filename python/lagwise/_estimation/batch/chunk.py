"""The work on one chunk of a batch, wherever it runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from lagwise._base.errors import DataError, ModelError
from lagwise._data import Data
from lagwise._estimation.estimate import Estimate, conclude, solve
from lagwise._estimation.job import Job
from lagwise._estimation.optimum import Searched

T = TypeVar("T")


@dataclass(frozen=True)
class Batch(Generic[T]):
    job: Job
    finish: Callable[[Estimate], T]  # makes an entry of an estimate, while its data are at hand
    eager: bool  # whether `finish` has work of its own, so that no search may skip it

    def run(self, chunk: Sequence[Data], last_sight: bool) -> list[Searched | T]:
        """An entry for each data set. At the `last_sight` of the data, no note can wait."""
        searched = self._search(chunk)
        if last_sight or self.eager:
            return [self._finished(data, searched.get(k)) for k, data in enumerate(chunk)]
        return [searched.get(k) or self._finished(data, None) for k, data in enumerate(chunk)]

    def failure(self, error: BaseException, data: object = None) -> T:
        return self.finish(self.job.failure(error, data))

    def _search(self, chunk: Sequence[Data]) -> dict[int, Searched]:
        positions, problems = [], []
        for k, data in enumerate(chunk):
            try:
                problem = self.job.problem(data)
            except (DataError, ModelError):
                continue  # it is refused again when it is fitted alone
            if problem.is_gaussian and not problem.margin._free:
                problems.append(problem)
                positions.append(k)
        return {positions[k]: found for k, found in self.job.method.search_each(problems)}

    def _finished(self, data: Data, searched: Searched | None) -> T:
        """What the method did not search with the others takes the path of a single fit."""
        try:
            problem, method = self.job.problem(data), self.job.method
            if searched is None:
                return self.finish(solve(problem, method))
            return self.finish(conclude(problem, method, searched.optimum(problem)))
        except Exception as error:
            return self.failure(error, data)
