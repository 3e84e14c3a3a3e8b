"""Weights for the trials, from their scores in validation.

Weights that fit the validation best would follow its noise, so they are averaged over resamplings
of the folds.
"""

from collections.abc import Sequence

import numpy as np

from lagwise._base.types import Floats
from .trials import WEIGHTS, Exam, Trial

BAGS, STEPS = 10, 8
SQUARES = 0.3  # the weight of the mean squared error, beside 1 for the CRPS
# What a trial pays for each number that it estimated, since validation does not fit them again.
OPTIMISM = 1.0


def charge(trial: Trial, plain: Trial) -> float:
    """What a trial pays in all, beside one that has the plain trend."""
    return OPTIMISM * trial.size(plain.candidate.trend)


def weights_of(exam: Exam, trials: Sequence[Trial], most: int, rng: np.random.Generator) -> Floats:
    """At most so many are above zero. The first trial has the plain trend."""
    tables = [trial.quantiles for trial in trials if trial.quantiles is not None]
    count, folds = exam.folds.max() + 1, exam.folds
    charges = np.array([charge(trial, trials[0]) for trial in trials])
    if tables:
        costs = charges / len(exam.data)
        bags = rng.exponential(size=(BAGS, count))
        stack = np.array(tables)
        found = sum(_stacked(exam, stack, bag[folds], costs) for bag in bags)
    else:
        found = _by_chance(exam, trials, charges, rng.exponential(size=(200, count)))
    weights = np.array(found, dtype=float)
    weights[np.argsort(-weights, kind="stable")[most:]] = 0
    weights[weights < 0.05 * weights.sum()] = 0
    return weights / weights.sum()


def _stacked(exam: Exam, tables: Floats, shares: Floats, costs: Floats) -> Floats:
    """Add the trial that helps most, again and again (Caruana and others, 2004)."""
    means, counts = WEIGHTS @ tables, np.zeros(len(tables))
    usual = None
    for step in range(1, STEPS + 1):
        crps = exam.crps((np.tensordot(counts, tables, 1) + tables) / step) @ shares
        squares = ((counts @ means + means) / step - exam.judged.values) ** 2 @ shares
        usual = usual or (crps.min() + 1e-300, squares.min() + 1e-300)
        counts[np.argmin(crps / usual[0] + SQUARES * squares / usual[1] + costs / step)] += 1
    return counts


def _by_chance(exam: Exam, trials: Sequence[Trial], costs: Floats, bags: Floats) -> Floats:
    """By the chance of the values under each trial of the best family (Yao and others, 2018)."""
    sums = np.array([np.bincount(exam.folds, trial.losses) for trial in trials]) @ bags.T
    sums += costs[:, None]
    best = trials[int(sums.mean(axis=1).argmin())].candidate.margin
    sums[[trial.candidate.margin != best for trial in trials]] = np.inf
    chances = np.exp((sums.min(axis=0) - sums) / 2)
    return np.asarray((chances / chances.sum(axis=0)).sum(axis=1))
