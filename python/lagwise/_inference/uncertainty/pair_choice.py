"""The limits with the least Godambe variance (Bevilacqua and others, 2012)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from math import inf
from numbers import Real

import numpy as np

from lagwise._base.errors import DataError, ModelError, check_choice, join_words
from lagwise._base.types import Floats, Integers
from lagwise._descriptions.models import Model
from lagwise._estimation.estimate import Estimate, solve
from lagwise._estimation.optimum import Optimum
from lagwise._estimation.pairwise.method import Pairwise
from lagwise._estimation.problem import Problem
from .godambe import gaussian

# No limit is tried by default that would give more pairs than this.
MOST_PAIRS = 3e6


@dataclass(frozen=True, eq=False, repr=False)
class PairVariances:
    """The record beneath `PairChoice`, which explains its fields."""

    best: Pairwise
    candidates: tuple[Pairwise, ...]
    variances: dict[str, Floats]  # by parameter; infinite where the pairs cannot identify it
    loss: Floats  # the mean over parameters of each variance over the least that was found
    n_pairs: Integers
    model: Model  # at which the variances hold
    notes: list[str]


def pair_variances(
    problem: Problem,
    candidates: Iterable[Pairwise | float] | None,
    at: Mapping[str, float] | None,
    parameter: str | None,
    seed: int,
) -> PairVariances:
    if not (names := problem.layout.free_names):
        raise ModelError(
            "choose_pairs needs a parameter left out of the model; give its value in at="
        )
    if parameter is not None:
        check_choice("parameter", parameter, names)
    if candidates is not None and not isinstance(candidates, Iterable):
        raise ModelError(f"candidates must be a list, as in [0.5, Pairwise()], not {candidates!r}")
    methods = _ladder(problem) if candidates is None else [_method(given) for given in candidates]
    values = solve(problem, Pairwise()).optimum.values if at is None else _values(problem, at)
    table, counts = np.full((len(methods), len(names)), inf), np.zeros(len(methods), np.int64)
    notes: dict[str, None] = {}
    for k, method in enumerate(methods):
        try:
            counts[k], table[k], way = _variances(problem, method, values, seed)
        except DataError as error:
            notes[f"{method!r} was left out: {error}."] = None
        else:
            if way != "exact":
                notes["Some variances were simulated or sampled, and may be off by 10%."] = None
    judged = table if parameter is None else table[:, [names.index(parameter)]]
    if not np.isfinite(judged).all(axis=1).any():
        raise DataError(" ".join(["no candidate's pairs identify the parameters.", *notes]))
    loss = (judged / judged.min(axis=0)).mean(axis=1)
    variances, fitted = dict(zip(names, table.T, strict=True)), problem.layout.filled(values)
    best = methods[int(loss.argmin())]
    return PairVariances(best, tuple(methods), variances, loss, counts, fitted, list(notes))


def _variances(
    problem: Problem, method: Pairwise, values: list[float], seed: int
) -> tuple[int, Floats, str]:
    """The number of pairs, the variances at these values, and how they were found."""
    criterion = method.of_values(problem)
    # A fit would end in the model's own metric.
    if method.choice is None and (better := criterion.better_choice(values)):
        method = method.choosing(better)
        criterion = method.of_values(problem)
    objective, _, information = criterion(np.array(values))
    sizes, limits = [abs(x) or 1.0 for x in values], [(-inf, inf)] * len(values)
    optimum = Optimum(values, objective, information, True, 1, limits, sizes)
    estimate = Estimate.at(problem, method, optimum)
    found = gaussian(estimate, estimate.score(), seed)
    return criterion.prepared.pairs, found.cov_params().diagonal(), found.method


def _method(given: object) -> Pairwise:
    if isinstance(given, Real):
        return Pairwise(max_distance=float(given))
    if not isinstance(given, Pairwise):
        raise ModelError(f"a candidate must be a Pairwise() or a distance, not {given!r}")
    return given


def _values(problem: Problem, at: Mapping[str, float]) -> list[float]:
    free = problem.layout.free
    if not isinstance(at, Mapping) or any(p.name not in at for p in free):
        raise ModelError(f"at must be a dict with {join_words(problem.layout.free_names)}")
    return [p.domain.checked(at[p.name], f"{p.name} in at=") for p in free]


def _ladder(problem: Problem) -> list[Pairwise]:
    """The default pairs, and limits that take in about 4, 16, 64, … neighbours, or times."""
    (coords, time, _), n = problem.sites, len(problem.data)
    sites = np.unique(coords, axis=0)
    some = sites[:: 1 + len(sites) // 50]
    ranked = np.median([np.sort(np.linalg.norm(sites - site, axis=1)) for site in some], axis=0)
    counts = [k for k in (4, 16, 64, 256) if k < len(sites) / 2]
    limits = {float(f"{1.01 * ranked[k]:.3g}"): k for k in counts} | {inf: len(sites)}
    methods = {Pairwise(max_distance=limit): k / 2 for limit, k in limits.items()}
    if time is not None and (moments := len(np.unique(time))) > 1:
        step, filled = np.ptp(time) / (moments - 1), n / moments / len(sites)
        methods = {
            replace(method, max_time=float(u * step)): (2 * u + 1) * each * filled
            for method, each in methods.items()
            for u in (1, 2, 4)
        }
    return [Pairwise(), *(method for method, each in methods.items() if n * each <= MOST_PAIRS)]
