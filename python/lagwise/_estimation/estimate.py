"""The plain record of an estimate, and the step from a problem and a method to it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._descriptions.models import Model
from .method import Method
from .notes import notes_on
from .optimum import Optimum
from .problem import Outline, Problem
from .replicates import check_optimum
from .score import Score

DETACHED = (
    "this fit has not kept its data. Use lw.krige(data, fit.model, coords) and the like, "
    "or call fit_many with keep_data=True, or with errors=True for standard errors"
)
POOLED = (
    "this fit is to several data sets, each with its own trend. Name one of them, as in "
    "fit.predict(coords, given=0) or given=data, or use lw.krige(data, fit.model, coords)"
)


class Pooling(NamedTuple):
    """What an estimate from several independent data sets, or shards, keeps of each."""

    scores: Floats  # a row for each shard
    rows: Floats
    terms: int  # of all the shards' trends
    shards: Sequence[Data] | None = None  # None if they were in a cluster
    failure: str | None = None  # of a later question that the cluster could not answer


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """All that a fit found. Uncertainty, prediction, plots and files start from this."""

    problem: Problem  # the data, the model as it was given, and the trend
    method: Method
    optimum: Optimum
    model: Model  # fully specified
    notes: list[str] = field(default_factory=list)
    doubts: tuple[str, ...] = ()  # the notes that also warn
    pooling: Pooling | None = None

    @classmethod
    def at(cls, problem: Problem, method: Method, optimum: Optimum) -> Self:
        """Without notes."""
        return cls(problem, method, optimum, problem.layout.filled(optimum.values))

    @property
    def data(self) -> Data:
        return self.problem.whole().data

    @property
    def datasets(self) -> Sequence[Data]:
        return (self.pooling and self.pooling.shards) or [self.data]

    @property
    def free(self) -> list[str]:
        return self.problem.layout.free_names

    @property
    def coefficient_names(self) -> tuple[str, ...]:
        return () if self.pooling else self.problem.trend.names

    @property
    def is_composite(self) -> bool:
        """Whether the objective is a likelihood, but not a full one."""
        return self.method.is_likelihood and self.optimum.loglik is None

    @property
    def aic(self) -> float | None:
        if self.optimum.loglik is None:
            return None
        terms = self.pooling.terms if self.pooling else len(self.problem.trend.terms)
        return 2 * (len(self.free) + terms - self.optimum.loglik)

    def score(self) -> Score:
        return self.method.score(self.problem.whole(), self.optimum)

    def doubting(self, note: str) -> Self:
        return replace(self, notes=[*self.notes, note], doubts=(*self.doubts, note))

    def detached(self) -> Self:
        """Without its data, so that it can travel and pile up."""
        return replace(self, problem=Outline.of(self.problem, self.problem.rows, DETACHED))


def solve(problem: Problem, method: Method) -> Estimate:
    problem.check()
    return conclude(problem, method, method.optimum(problem))


def conclude(problem: Problem, method: Method, optimum: Optimum) -> Estimate:
    """The estimate at an optimum, with its notes."""
    check_optimum(problem, optimum)
    model = problem.layout.filled(optimum.values)
    notes = list(notes_on(problem, method, optimum, model))
    doubts = tuple(note.text for note in notes if note.doubt)
    return Estimate(problem, method, optimum, model, [note.text for note in notes], doubts)
