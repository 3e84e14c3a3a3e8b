"""The stages of the search: margins, trends, models, and then the weights."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import compress
from math import log
from time import monotonic
from typing import Any, NamedTuple

import numpy as np
import scipy

from lagwise._base.errors import DataError, ModelError, join_words
from lagwise._base.progress import Progress
from lagwise._base.types import Floats, Integers
from lagwise._data import Data, Targets
from lagwise._estimation import workers
from lagwise._gaussian.gls import whitener
from lagwise._inference.prediction.local_kriging import CHEAP_CELLS
from lagwise._inference.prediction.setting import Setting
from .candidates import Candidate, margins_for, models_for
from .folds import Scheme, folds_for
from .trends import Terms
from .trials import Exam, Member, Trial, attempt, extended, judged
from .weights import OPTIMISM, weights_of

JUDGED_ROWS = 6000
SAMPLE_ROWS = 20_000  # that a fit takes, where there are half as many again
PATCHES = 50  # of neighbouring rows, which make half of such a sample
MOST_MEMBERS, OF_MANY_ROWS = 6, 3
MORE_NEIGHBORS = 80  # tried beside the usual set


class Tried(NamedTuple):
    margin: str
    model: str
    trend: str
    loss: float
    weight: float


@dataclass(frozen=True, eq=False, repr=False)
class Choice:
    """The plain record beneath `Auto`. The best member comes first."""

    data: Data
    members: tuple[Member, ...]
    weights: Floats
    scheme: Scheme
    tried: tuple[Tried, ...]
    notes: list[str]


@dataclass
class Search:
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
        size = trial.size(next(iter(self.trials)).trend) / len(self.exam.data)
        return trial.loss + OPTIMISM * size * (1 if trial.quantiles is None else trial.loss)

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
            yield from (_caught(*task) for task in tasks)
            return
        futures = [workers.submit(self.executor, _alone, *task) for task in tasks]
        try:
            yield from (workers.result(self.executor, future) for future in futures)
        finally:
            for future in futures:
                future.cancel()


def choose(data: Data, targets: Targets | None, seconds: float, seed: int, executor: Any) -> Choice:
    rng, started = np.random.default_rng(seed), monotonic()
    scheme = folds_for(data, targets, rng)
    rows = np.sort(rng.permutation(len(data))[:JUDGED_ROWS])
    exam = Exam(data, scheme.labels, rows, _sample(data, rng))
    sampled = exam.sample is not data
    with Progress(None, "fits") as progress:
        search = Search(exam, started + seconds, executor, progress)
        _explore(search)
        first = list(search.trials.values())
        weights = weights_of(exam, first, OF_MANY_ROWS if sampled else MOST_MEMBERS, rng)
        finalists = sorted(compress(first, weights), key=search.rank)
        if sampled:
            finalists = [extended(exam, trial) for trial in finalists]
        if len(data) > CHEAP_CELLS and monotonic() < started + seconds:
            finalists = _with_neighbors(exam, finalists)
    shares = dict(zip((trial.candidate for trial in first), weights, strict=True))
    weights = np.array([shares[trial.candidate] for trial in finalists])
    tried = [_tried(x, shares[x.candidate]) for x in sorted(first, key=search.rank)]
    members = tuple(trial.member for trial in finalists)
    notes = _notes(search) + [f"Of the best fit: {x}" for x in members[0].estimate.doubts]
    return Choice(data, members, weights / weights.sum(), scheme, tuple(tried), notes)


def _explore(search: Search) -> None:
    data, sample = search.exam.data, search.exam.sample
    terms = Terms.of(sample, search.exam.labels[np.isin(data.rows, sample.rows)])
    if untried := terms.untried(data):
        search.notes.append(
            f"No candidate has {join_words(untried)}: too few rows or folds differ in it, or a "
            "formula cannot spell its name."
        )
    models = {choice: models_for(data, choice[0]) for choice in margins_for(data)}

    def varied(trial: Trial, which: slice) -> list[Candidate]:
        own = models[trial.candidate.margin, trial.candidate.zeros]
        return [trial.candidate._replace(model=model) for model in own[which]]

    def retrended(trials: list[Trial]) -> Iterable[Candidate]:
        return (x.candidate._replace(trend=trend) for x in trials for trend in _trends(terms, x))

    for trend in (terms.simplest(), "1"):
        if not search.trials:
            search.run(Candidate(own[0], x, trend, zeros) for (x, zeros), own in models.items())
    if not search.trials:
        raise next(iter(search.failures.values()))
    search.run(retrended(search.best(3)))
    search.run(x for trial in search.best(2) for x in varied(trial, slice(None)))
    (leader,) = search.best(1)
    if k := varied(leader, slice(None)).index(leader.candidate):
        search.run(retrended([leader]))
        search.run(x for trial in search.best(3) for x in varied(trial, slice(k, k + 1)))


def _trends(terms: Terms, trial: Trial) -> list[str]:
    """Those that AIC and BIC choose under this trial's model."""
    estimate, n = trial.member.estimate, len(terms.columns)
    if not terms.choices:
        return []
    data = estimate.problem.measured
    setting = Setting.of(data, estimate.model, trial.candidate.trend, estimate.margin)
    sites, errors = setting.sites(data.coords, data.time), setting.data.error_variance
    whiten = whitener(setting.field.layouts[0], sites, errors, n if n <= 600 else 20)
    values = setting.data.values - setting.data.values.mean()
    whitened = whiten(np.column_stack([terms.columns, values]))
    return [terms.chosen(whitened, penalty) for penalty in (log(n), 2.0)]


def _with_neighbors(exam: Exam, trials: list[Trial]) -> list[Trial]:
    """All take more neighbours if the best gains by them."""

    def wider(trial: Trial) -> Trial:
        member = trial.member._replace(neighbors=MORE_NEIGHBORS)
        found = _caught(judged, exam, trial.candidate, member)
        return found if isinstance(found, Trial) and found.loss < 0.997 * trial.loss else trial

    best, *rest = trials
    return trials if (first := wider(best)) is best else [first, *map(wider, rest)]


def _sample(data: Data, rng: np.random.Generator) -> Data:
    """Scattered rows tell of long ranges, and patches of short ones."""
    if (n := len(data)) <= 1.5 * SAMPLE_ROWS:
        return data
    scattered = rng.permutation(n)[: SAMPLE_ROWS // 2]
    tree, size = scipy.spatial.cKDTree(data.coords), len(scattered) // PATCHES
    patches: Integers = tree.query(data.coords[scattered[:PATCHES]], size)[1]
    return data._take(np.union1d(scattered, patches))


def _caught(task: Callable[..., Trial], *arguments: Any) -> Trial | Exception:
    try:
        return task(*arguments)
    except (DataError, ModelError, np.linalg.LinAlgError) as error:
        return error


def _alone(task: Callable[..., Trial], *arguments: Any) -> Trial | Exception:
    with workers.one_core():
        return _caught(task, *arguments)


def _tried(trial: Trial, weight: float) -> Tried:
    return Tried(*_named(trial.candidate), trial.loss, float(weight))


def _named(candidate: Candidate) -> tuple[str, str, str]:
    margin = repr(candidate.margin).replace("Identity()", "none")
    return margin + ", zeros as limits" * candidate.zeros, repr(candidate.model), candidate.trend


def _notes(search: Search) -> list[str]:
    notes = [
        "The candidate with the margin {}, the model {} and the trend {!r} was skipped: {}.".format(
            *_named(candidate), str(error).rstrip(".")
        )
        for candidate, error in search.failures.items()
    ]
    late = "Time ran out before every candidate was tried. Give more seconds."
    return search.notes + notes + [late] * search.late
