"""The stages of the search: margins, trends, models, and then the weights."""

from collections.abc import Iterable
from itertools import compress
from math import log
from time import monotonic
from typing import Any

import numpy as np
import scipy

from lagwise._base.errors import join_words
from lagwise._base.progress import Progress
from lagwise._base.types import Integers
from lagwise._data import Data, Targets
from lagwise._gaussian.gls import whitener
from lagwise._inference.prediction.local_kriging import CHEAP_CELLS
from lagwise._inference.prediction.setting import Setting
from .candidates import Candidate, margins_for, models_for
from .choice import Choice, Tried
from .folds import folds_for
from .runs import Runs, caught
from .trends import Terms
from .trials import Exam, Trial, extended, judged
from .weights import weights_of

JUDGED_ROWS = 6000
SAMPLE_ROWS = 20_000  # that a fit takes, where there are half as many again
PATCHES = 50  # of neighbouring rows, which make half of such a sample
MOST_MEMBERS, OF_MANY_ROWS = 6, 3
MORE_NEIGHBORS = 80  # tried beside the usual set


def choose(data: Data, targets: Targets | None, seconds: float, seed: int, executor: Any) -> Choice:
    rng, started = np.random.default_rng(seed), monotonic()
    scheme = folds_for(data, targets, rng)
    rows = np.sort(rng.permutation(len(data))[:JUDGED_ROWS])
    exam = Exam(data, scheme.labels, rows, _sample(data, rng))
    sampled = exam.sample is not data
    with Progress(None, "fits") as progress:
        runs = Runs(exam, started + seconds, executor, progress)
        _explore(runs)
        first = list(runs.trials.values())
        weights = weights_of(exam, first, OF_MANY_ROWS if sampled else MOST_MEMBERS, rng)
        finalists = sorted(compress(first, weights), key=runs.rank)
        if sampled:
            finalists = [extended(exam, trial) for trial in finalists]
        if len(data) > CHEAP_CELLS and monotonic() < started + seconds:
            finalists = _with_neighbors(exam, finalists)
    shares = dict(zip((trial.candidate for trial in first), weights, strict=True))
    weights = np.array([shares[trial.candidate] for trial in finalists])
    tried = [_tried(x, shares[x.candidate]) for x in sorted(first, key=runs.rank)]
    members = tuple(trial.member for trial in finalists)
    notes = _notes(runs) + [f"Of the best fit: {x}" for x in members[0].estimate.doubts]
    return Choice(data, members, weights / weights.sum(), scheme, tuple(tried), notes)


def _explore(runs: Runs) -> None:
    data, sample = runs.exam.data, runs.exam.sample
    terms = Terms.of(sample, runs.exam.labels[np.isin(data.rows, sample.rows)])
    if untried := terms.untried(data):
        runs.notes.append(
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
        if not runs.trials:
            runs.run(Candidate(own[0], x, trend, zeros) for (x, zeros), own in models.items())
    if not runs.trials:
        raise next(iter(runs.failures.values()))
    runs.run(retrended(runs.best(3)))
    runs.run(x for trial in runs.best(2) for x in varied(trial, slice(None)))
    (leader,) = runs.best(1)
    if k := varied(leader, slice(None)).index(leader.candidate):
        runs.run(retrended([leader]))
        runs.run(x for trial in runs.best(3) for x in varied(trial, slice(k, k + 1)))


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
        found = caught(judged, exam, trial.candidate, member)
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


def _tried(trial: Trial, weight: float) -> Tried:
    return Tried(*_named(trial.candidate), trial.loss, float(weight))


def _named(candidate: Candidate) -> tuple[str, str, str]:
    margin = repr(candidate.margin).replace("Identity()", "none")
    return margin + ", zeros as limits" * candidate.zeros, repr(candidate.model), candidate.trend


def _notes(runs: Runs) -> list[str]:
    notes = [
        "The candidate with the margin {}, the model {} and the trend {!r} was skipped: {}.".format(
            *_named(candidate), str(error).rstrip(".")
        )
        for candidate, error in runs.failures.items()
    ]
    late = "Time ran out before every candidate was tried. Give more seconds."
    return runs.notes + notes + [late] * runs.late
