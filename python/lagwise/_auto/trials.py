"""One candidate, fitted and validated."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import scipy

from lagwise._base.errors import DataError, ModelError
from lagwise._base.types import Floats, Integers
from lagwise._data import Data
from lagwise._descriptions.margins import Predictive, Transform
from lagwise._descriptions.margins.evidence import limits_of, sides_of
from lagwise._descriptions.margins.families.mixture import Mixture
from lagwise._descriptions.models import Layout
from lagwise._estimation.estimate import Estimate, solve
from lagwise._estimation.problem import Problem
from lagwise._inference.prediction.setting import Setting
from lagwise._inference.prediction.validation import left_out
from .calibration import Calibration, Kriged
from .candidates import Candidate, limits_for
from .roughness import Roughness

# Quantiles at these normal scores stand for a whole prediction.
SCORES = np.linspace(-3.2, 3.2, 17)[:, None]
LEVELS = np.vectorize(NormalDist().cdf)(SCORES)
WEIGHTS = np.exp(-(SCORES[:, 0] ** 2) / 2) / np.exp(-(SCORES**2) / 2).sum()


TABLE = 4  # what a table of normal scores counts for, in parameters


@dataclass(frozen=True, eq=False)
class Exam:
    """The data, their folds, and the rows on which candidates are judged."""

    data: Data
    labels: Integers
    rows: Integers
    sample: Data  # which a fit takes: all the data, unless they are many

    @cached_property
    def judged(self) -> Data:
        return self.data._take(self.rows)

    @cached_property
    def folds(self) -> Integers:
        return np.unique(self.labels[self.rows], return_inverse=True)[1]

    def crps(self, quantiles: Floats) -> Floats:
        """Of each row, from quantiles at `LEVELS`."""
        miss = self.judged.values - quantiles
        return 2 * WEIGHTS @ (miss * (LEVELS - (miss < 0)))


class Member(NamedTuple):
    """What it takes to predict as a trial did."""

    estimate: Estimate
    zeros: bool
    neighbors: int | None
    calibration: Calibration | None  # None for a family


class Trial(NamedTuple):
    candidate: Candidate
    member: Member
    losses: Floats  # for each row that is judged: the CRPS, or for a family the log score
    quantiles: Floats | None  # levels x rows, unless it is a family

    @property
    def loss(self) -> float:
        return float(self.losses.mean())

    def size(self, plain: str) -> float:
        """About how many numbers it took from all the rows, those left out among them.

        Each fold has its own coefficients, so a trend counts only as it differs from the `plain`.
        """
        own, usual = ({*trend.split(" + ")} - {"1"} for trend in (self.candidate.trend, plain))
        terms = len(own - usual) + len(usual - own) / 3
        return (
            len(self.member.estimate.all_free) + terms + TABLE * self.candidate.margin._needs_values
        )


def bounds_of(data: Data) -> tuple[float, float]:
    """What no quantile passes: zero, if no value does, and the data's span again beyond them."""
    least, most = float(data.values.min()), float(data.values.max())
    span = (most - least) * (1 + 100 / len(data)) * (1 if data.above is None else 10)
    return (0.0 if least >= 0 else least - span), most + span


def attempt(exam: Exam, candidate: Candidate) -> Trial:
    data = candidate.marked(exam.sample)
    margin = candidate.margin._for(candidate.marked(exam.data))
    layout = Layout.for_data(candidate.model, data)
    problem = Problem.of(data, layout.guided(None, limits_for(layout)), candidate.trend, margin)
    estimate = solve(problem, candidate.method(data))
    return judged(exam, candidate, Member(estimate, candidate.zeros, None, None))


def extended(exam: Exam, trial: Trial) -> Trial:
    """With the model that the sample gave, held, on all the data."""
    data, estimate = trial.candidate.marked(exam.data), trial.member.estimate
    layout, trend = Layout.for_data(estimate.model, data), trial.candidate.trend
    whole = solve(Problem.of(data, layout, trend, estimate.margin), estimate.method)
    return trial._replace(member=trial.member._replace(estimate=whole))


def judged(exam: Exam, candidate: Candidate, member: Member) -> Trial:
    estimate, data = member.estimate, candidate.marked(exam.data)
    setting = Setting.of(data, estimate.model, candidate.trend, estimate.margin)
    kriged, margin = validated(setting, exam.labels, exam.rows, member.neighbors), setting.margin
    if not (np.isfinite(kriged.signs).all() and kriged.spread.min() > 0):
        raise ModelError("it predicts some rows as certain, from outside their folds")
    quantiles = None
    if isinstance(margin, Transform):
        scores = _scores(margin._gaussian(data)._take(exam.rows), kriged)
        member = member._replace(calibration=Calibration.of(kriged, scores, exam.folds))
        quantiles = law_of(member, kriged).quantile(LEVELS).clip(*bounds_of(exam.data))
        if exam.data._limited is not None:
            quantiles = quantiles.clip(*(limit[exam.rows] for limit in limits_of(exam.data)))
        losses = exam.crps(quantiles)
    else:
        law = law_of(member, kriged, exam.judged._effort)
        assert isinstance(law, Mixture)
        losses = -law.log_density(exam.judged.values)
    if not np.isfinite(losses).all():
        raise DataError("some of its predictions are not finite")
    return Trial(candidate, member, losses, quantiles)


def validated(setting: Setting, labels: Integers, rows: Integers, neighbors: int | None) -> Kriged:
    """These rows, each from those outside its fold."""
    cells = setting.cells
    some, own = np.argsort(cells.rows)[rows], labels[cells.rows]
    mean, variance, *_ = left_out(setting, own, neighbors, some if len(some) < len(own) else None)
    roughness = Roughness(setting).at(cells.sites.take(some), (own, some))
    return Kriged(setting.restored(mean[some]), variance[some], roughness)


def law_of(member: Member, kriged: Kriged, effort: Floats | None = None) -> Predictive:
    """A member's prediction of new values: calibrated, or under a family for this `effort`."""
    margin = member.estimate.margin
    if member.calibration is None:
        return margin._predictive(kriged.centre, kriged.spread, effort, False)
    assert isinstance(margin, Transform)
    return member.calibration.applied(kriged, margin)


def _scores(gaussian: Data, kriged: Kriged) -> Floats:
    """The errors in standard errors. That of a limit is drawn from beyond it."""
    scores = (gaussian.values - kriged.centre) / np.sqrt(kriged.spread)
    sides, chances = sides_of(gaussian), np.random.default_rng(0).uniform(1e-9, 1, len(scores))
    beyond = scipy.special.ndtri_exp(scipy.special.log_ndtr(sides * scores) + np.log(chances))
    return np.where(sides == 0, scores, sides * beyond)
