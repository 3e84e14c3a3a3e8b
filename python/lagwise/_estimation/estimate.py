"""The plain record of an estimate, and the step from a problem and a method to it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._descriptions.margins import Margin, Transform
from lagwise._descriptions.models import Model
from lagwise._descriptions.models.domain import Domain
from .method import Method, check_served
from .notes import notes_on
from .optimum import Optimum
from .problem import Outline, Problem
from .replicates import check_optimum
from .score import Score
from .transforming import fit_transform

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
        """On the Gaussian scale."""
        return self.problem.whole().data

    @property
    def datasets(self) -> Sequence[Data]:
        return (self.pooling and self.pooling.shards) or [self.data]

    @property
    def measured(self) -> Sequence[Data]:
        return (self.pooling and self.pooling.shards) or [self.problem.whole().measured]

    @property
    def free(self) -> list[str]:
        """The model's free parameters."""
        return self.problem.layout.free_names

    @property
    def margin(self) -> Margin:
        """Fully specified."""
        return self.problem.margin if self.optimum.margin is None else self.optimum.margin.margin

    @property
    def margin_names(self) -> dict[str, str]:
        """The public name of each of the margin's parameters, which no model's may share."""
        taken, margin = self.problem.layout.model._names, self.problem.margin
        return {x: f"{margin._keyword}_{x}" if x in taken else x for x in margin._domains}

    @property
    def params(self) -> dict[str, float]:
        """Every parameter of the model and of the margin."""
        margin, names = self.margin, self.margin_names
        shown = [name for name in names if name in (*margin.params, *self.problem.margin._free)]
        return self.model.params | {names[name]: getattr(margin, name) for name in shown}

    @property
    def all_free(self) -> list[str]:
        """The model's free parameters, then the margin's."""
        return self.free + [self.margin_names[name] for name in self.problem.margin._free]

    @property
    def domains(self) -> list[Domain]:
        """Of `all_free`."""
        margin = self.problem.margin
        own = [margin._domains[name] for name in margin._free]
        return [p.domain for p in self.problem.layout.free] + own

    @property
    def loglik(self) -> float | None:
        """Of the values as they were measured."""
        optimum = self.optimum
        return None if optimum.loglik is None else optimum.loglik + optimum.log_jacobian

    @property
    def objective(self) -> float:
        """With the Jacobian too, if it is minus twice the log-likelihood."""
        return self.optimum.objective - 2 * self.optimum.log_jacobian

    @property
    def coefficient_names(self) -> tuple[str, ...]:
        return () if self.pooling else self.problem.trend.names

    @property
    def is_composite(self) -> bool:
        """Whether the objective is a likelihood, but not a full one."""
        return self.method.is_likelihood and self.optimum.loglik is None

    @property
    def aic(self) -> float | None:
        if self.loglik is None:
            return None
        terms = self.pooling.terms if self.pooling else len(self.problem.trend.terms)
        return 2 * (len(self.all_free) - self.optimum.shrinkage + terms - self.loglik)

    @property
    def settled(self) -> Problem:
        """The whole problem, with the margin as it was fitted."""
        return self.problem.whole().under(self.margin)

    def score(self) -> Score:
        """It is of the model's parameters, and of a family's too if the method needs that."""
        problem = self.settled if self.margin._pointwise else self.problem.whole()
        return self.method.score(problem, self.optimum)

    def doubting(self, note: str) -> Self:
        return replace(self, notes=[*self.notes, note], doubts=(*self.doubts, note))

    def detached(self) -> Self:
        """Without its data, so that it can travel and pile up."""
        return replace(self, problem=Outline.left_of(self.problem, self.problem.rows, DETACHED))


def solve(problem: Problem, method: Method) -> Estimate:
    check_served(problem, method)
    problem.check()
    if problem.margin._pointwise and problem.margin._free:
        problem, optimum = fit_transform(problem, method)
    else:
        optimum = method.optimum(problem)
    return conclude(problem, method, with_jacobian(problem, method, optimum))


def with_jacobian(problem: Problem, method: Method, optimum: Optimum) -> Optimum:
    """Contrasts get their share of it, so that no comparison depends on the values' units."""
    margin = problem.margin if optimum.margin is None else optimum.margin.margin
    if optimum.loglik is None or not isinstance(margin, Transform):
        return optimum
    lost = len(problem.trend.terms) if method.restricted else not problem.layout.model._bounded
    share = 1 - lost / problem.rows
    return replace(optimum, log_jacobian=share * margin._log_jacobian(problem.measured))


def conclude(problem: Problem, method: Method, optimum: Optimum) -> Estimate:
    """The estimate at an optimum, with its notes."""
    check_optimum(problem, optimum)
    model = problem.layout.filled(optimum.values)
    notes = list(notes_on(problem, method, optimum, model))
    doubts = tuple(note.text for note in notes if note.doubt)
    method = method.choosing(optimum.choice)
    return Estimate(problem, method, optimum, model, [note.text for note in notes], doubts)
