"""What to tell a user whose limits leave too few pairs."""

from collections.abc import Iterator
from math import inf

import numpy as np

from lagwise._base.pairs import Rule
from lagwise._core.pairwise import Pairs
from lagwise._estimation.problem import Problem


def why_no_pairs(problem: Problem, rule: Rule) -> str:
    data, (coords, time, _) = problem.data, problem.sites
    if rule.max_time is not None and time is not None:
        gap = np.diff(np.sort(time)).min()
        if gap > rule.max_time:
            return f"max_time={rule.max_time} selects no pair: the shortest time lag is {gap:g}"
    i, j = Pairs(problem.sites, data.values, rule._replace(max_distance=None, neighbors=1)).rows().T
    lags = coords[j] - coords[i]
    if rule.stretch is not None:
        lags = lags @ np.array(rule.stretch)[:, : len(lags.T)].T
    shortest = np.linalg.norm(lags, axis=1).min(initial=inf)
    return (
        f"max_distance={rule.max_distance} selects no pair: the smallest distance between "
        f"two rows is {shortest:.6g}{' km' * data.lonlat}. Raise it, or leave it out"
    )


def unseen_in_time(problem: Problem, max_time: float | None) -> Iterator[str]:
    """A doubt if a limit that was meant to span some times spans none."""
    time = problem.sites.time
    if not max_time or time is None or not problem.layout.temporal:
        return
    step = np.diff(np.unique(time)).min(initial=inf)
    if max_time * (1 + 1e-6) < step < inf:
        unit = f" {problem.data.time_unit}" if problem.data.time_unit else ""
        yield (
            f"No pair spans two times: max_time is {max_time:g}{unit}, and the shortest time lag "
            f"is {step:g}. Raise it, or leave it out."
        )
