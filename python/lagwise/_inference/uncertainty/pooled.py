"""The errors of one model for several independent data sets.

The objective is a sum over shards, so its gradient has the variance J = Σ Jₖ. With many shards,
their scores gₖ at the optimum show J without any model of the data:

    J = Σ gₖ gₖ' / (1 − wₖ),    wₖ the shard's share of the rows.

The divisor gives back what fitting took from each score. With few, each shard finds its own Jₖ.
If it estimates that with νₖ degrees of freedom, the sum has 1 / Σ (wₖ² / νₖ), as for a χ².
"""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple

import numpy as np

from lagwise._base.errors import DataError, FitWarning, ModelError, check_choice, join_words
from lagwise._base.types import Duration, Floats
from lagwise._estimation.estimate import Estimate, Pooling
from lagwise._estimation.job import Job
from lagwise._estimation.optimum import Optimum
from lagwise._estimation.shards.holders import holding
from lagwise._estimation.shards.shard import Shard
from .errors import Errors, errors_from, sandwich
from .godambe import uncertainty

METHODS = ("auto", "scores", "exact", "sampled", "subsample", "simulation")
# "auto" takes the scores from this many shards up, and from this many for each free parameter.
ENOUGH, ENOUGH_FOR_EACH = 20, 3


class OwnErrors(NamedTuple):
    """One shard's part in the errors of the pooled fit."""

    covariance: Floats  # H⁻¹ Jₖ H⁻¹
    penalty: float | None  # tr(Jₖ H⁻¹), for a composite likelihood
    method: str
    notes: list[str]
    df: float = inf  # of its J, if that is estimated
    widening: float = 1.0  # of intervals, as its windows need


def pooled_uncertainty(
    estimate: Estimate,
    pooling: Pooling,
    way: str,
    window: Duration | None,
    replicates: int | None,
    seed: int,
) -> Errors:
    check_choice("for a fit to several data sets, method", way, METHODS)
    plain = window is None and replicates is None
    if way == "scores" and not plain:
        raise ModelError("window and replicates do not apply to 'scores'")
    if way == "scores" or (way == "auto" and plain and has_enough_shards(pooling)):
        return _from_scores(estimate, pooling)
    if pooling.shards is None:
        raise DataError(
            (way == "auto" and pooling.failure)
            or "the shards are in a cluster, so only the errors 'auto' and 'scores' are at hand"
        )
    own = ask_shards(estimate, pooling.shards, None, way, window, replicates, seed)
    return from_own(estimate, pooling, own, way == "auto")


def has_enough_shards(pooling: Pooling) -> bool:
    return round(_effective(pooling)) >= max(ENOUGH, ENOUGH_FOR_EACH * pooling.scores.shape[1])


def ask_shards(
    estimate: Estimate, datasets: Sequence[Any], executor: Any, *options: Any
) -> list[OwnErrors]:
    """Each shard's part, found where its data lie. `options` are those of `uncertainty`."""
    with holding(Job.of(estimate), datasets, executor) as holder:
        return holder.ask(_own_errors, estimate.optimum, estimate.problem.rows, *options)


def _own_errors(shard: Shard, optimum: Optimum, rows: int, *options: Any) -> OwnErrors:
    """The method's usual errors, from the shard's own J and its share of the pooled H.

    Its own H could be singular where the pooled one is not.
    """
    share = shard.problem.rows / rows
    optimum = replace(optimum, objective=0.0, information=share * optimum.information, margin=None)
    if optimum.penalty is not None:
        optimum = replace(optimum, penalty=share * optimum.penalty)
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        own = uncertainty(Estimate.at(shard.problem, shard.job.method, optimum), *options)
    penalty = None if own.clic is None else share * own.clic
    covariance = share**2 * own.cov_params()
    return OwnErrors(covariance, penalty, own.method, own.notes, own._df, own._widening)


def _effective(pooling: Pooling) -> float:
    """The number of shards, if they are all of one size. A few large ones make it less."""
    return float(pooling.rows.sum() ** 2 / (pooling.rows**2).sum())


def _from_scores(estimate: Estimate, pooling: Pooling) -> Errors:
    count, shares = len(pooling.rows), (pooling.rows / pooling.rows.sum())[:, None]
    if count <= max(1, len(estimate.free)):
        raise DataError(
            f"the scores of {count} shards cannot show the variance of {len(estimate.free)} "
            "estimates. Use uncertainty('auto')"
        )
    # The scores add up to zero, except for a parameter at a bound.
    scores = (pooling.scores - shares * pooling.scores.sum(axis=0)) / np.sqrt(1 - shares)
    description = f"sandwich from the scores of {count:,} shards"
    found = sandwich(estimate, scores.T @ scores, "scores", description)
    return replace(found, _df=max(1.0, _effective(pooling) - 1))


def from_own(estimate: Estimate, pooling: Pooling, own: list[OwnErrors], chosen: bool) -> Errors:
    ways = Counter(part.method for part in own)
    description = f"sum of each shard's own J ({join_words(ways)})"
    penalties = [part.penalty for part in own if part.penalty is not None]
    clic = estimate.optimum.objective + sum(penalties) if penalties else None
    covariance = np.sum([part.covariance for part in own], axis=0)
    found = errors_from(estimate, covariance, ways.most_common(1)[0][0], description, clic)
    notes = [*found.notes, *(note for part in own for note in part.notes)]
    if chosen and not has_enough_shards(pooling):
        notes.append(
            "The shards are too few or too unequal for a sandwich from their scores, so the "
            "errors add up each shard's own J."
        )
    shares = pooling.rows / pooling.rows.sum()
    noise = float(shares**2 @ [1 / part.df for part in own])
    widening = float(np.average([part.widening**2 for part in own], weights=pooling.rows)) ** 0.5
    df = 1 / noise if noise else inf
    return replace(found, notes=list(dict.fromkeys(notes)), _df=df, _widening=widening)
