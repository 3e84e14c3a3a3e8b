"""Trying candidates, here or on an executor, within a budget."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from time import monotonic
from typing import Any

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._base.progress import Progress
from lagwise._estimation import workers
from .candidates import Candidate
from .trials import Exam, Trial, attempt
from .weights import charge


@dataclass
class Runs:
    exam: Exam
    deadline: float
    executor: Any
    progress: Progress
    trials: dict[Candidate, Trial] = field(default_factory=dict)
    failures: dict[Candidate, Exception] = field(default_factory=dict)
    late: bool = False
    notes: list[str] = field(default_factory=list)

    def rank(self, trial: Trial) -> float:
        """Its loss, with what validation hides of it."""
        share = charge(trial, next(iter(self.trials.values()))) / len(self.exam.data)
        return trial.loss + share * (1 if trial.quantiles is None else trial.loss)

    def best(self, count: int) -> list[Trial]:
        """The best trial of each of the best margins."""
        found: dict[object, Trial] = {}
        for trial in sorted(self.trials.values(), key=self.rank):
            found.setdefault((trial.candidate.margin, trial.candidate.zeros), trial)
        return list(found.values())[:count]

    def run(self, candidates: Iterable[Candidate]) -> None:
        """Time runs out only once some trial has worked."""
        if self.trials and monotonic() > self.deadline:
            self.late = True
            return
        known = {*self.trials, *self.failures}
        new = [x for x in dict.fromkeys(candidates) if x not in known]
        width = 1 if self.executor is None else workers.slots(self.executor)
        width = len(new) + 1 if self.deadline == np.inf and self.executor else width
        for start in range(0, len(new), width):
            if self.trials and monotonic() > self.deadline:
                self.late = True
                return
            batch = new[start : start + width]
            for candidate, outcome in zip(batch, self._outcomes(batch), strict=True):
                if isinstance(outcome, Trial):
                    self.trials[candidate] = outcome
                else:
                    self.failures[candidate] = outcome
                self.progress.advance()

    def _outcomes(self, batch: list[Candidate]) -> Iterable[Trial | Exception]:
        tasks = [(attempt, self.exam, candidate) for candidate in batch]
        if self.executor is None:
            yield from (caught(*task) for task in tasks)
            return
        futures = [workers.submit(self.executor, _alone, *task) for task in tasks]
        try:
            yield from (workers.result(self.executor, future) for future in futures)
        finally:
            for future in futures:
                future.cancel()


def caught(task: Callable[..., Trial], *arguments: Any) -> Trial | Exception:
    try:
        return task(*arguments)
    except (DataError, ModelError, np.linalg.LinAlgError) as error:
        return error


def _alone(task: Callable[..., Trial], *arguments: Any) -> Trial | Exception:
    with workers.one_core():
        return caught(task, *arguments)
