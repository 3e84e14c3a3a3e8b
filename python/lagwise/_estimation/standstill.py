"""Searches that end at the velocity zero.

A rough field that drifts also forgets its past at any fixed site, at a rate that grows with the
speed in every direction. So with fixed sites a criterion has a cusp at zero, which may be a minimum
of its own. It can hold a search that belongs elsewhere, and it stalls the other parameters.
A velocity's spread enters by its square, so there zero is always level, even if it is a maximum.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, product

import numpy as np

from lagwise._base.geometry import Scales, Sites
from lagwise._base.types import Floats, Found
from lagwise._core import search
from lagwise._descriptions.models import Layout
from lagwise._descriptions.models.spacetime import VELOCITIES
from .criterion import Criterion, Evaluation
from .optimum import Optimum
from .problem import Problem

# A velocity counts as zero below this share of a large step in it.
STILL = 1e-2
# And a spread, below this share of a short distance in a short time.
NARROW = 0.02
SPEEDS = 4
# Over twice the lag, a semivariance with a cusp grows by less than this factor.
PARABOLIC = 2.8


def velocities(layout: Layout) -> Iterator[list[int]]:
    """The positions of the free components of each velocity that can be zero."""
    owners = [layout.model._slots[p.slot][0] for p in layout.free]
    components = [k for k, p in enumerate(layout.free) if p.domain.role == "velocity"]
    for _, group in groupby(components, lambda k: id(owners[k])):
        own = list(group)
        if not any(getattr(owners[own[0]], name) for name in VELOCITIES):
            yield own


def still(layout: Layout, values: Sequence[float], rates: Sequence[float]) -> list[list[int]]:
    """Those of the `velocities` that are zero."""
    each = velocities(layout)
    return [own for own in each if all(abs(values[k]) <= STILL * rates[k] for k in own)]


def minimum(
    layout: Layout,
    scales: Scales,
    criterion: Callable[[Floats], Evaluation],
    starts: Sequence[Sequence[float] | Floats],
    tolerance: float,
    extra: Sequence[tuple[bool, float, float, float]] = (),
) -> Found:
    """The best from these starts. If it lies in a cusp, the rest is sought with that held."""
    found = search.minimise(layout.native, scales, criterion, starts, tolerance, extra)
    if not (held := [k for own in still(layout, found["parameters"], found["rates"]) for k in own]):
        return found
    moves = ~np.isin(np.arange(len(found["parameters"])), held)

    def of_others(free: Floats) -> Evaluation:
        value, gradient, information = criterion(free)
        return value, gradient * moves, information * np.outer(moves, moves)

    start = np.where(moves, found["parameters"], 0.0)
    rest = search.minimise(layout.native, scales, of_others, [start], tolerance, extra)
    if not rest["value"] <= found["value"] + tolerance + 1e-12 * abs(found["value"]):
        return found
    _, gradient, information = criterion(np.array(rest["parameters"]))
    rest = rest | {"gradient": gradient.tolist(), "information": information}
    return rest | {"evaluations": found["evaluations"] + rest["evaluations"]}


def starts_adrift(
    layout: Layout, scales: Scales, criterion: Criterion, found: Found
) -> Iterator[list[float]]:
    """The same fit with a still field sent its best way at each speed, or a spread widened."""
    values, (near, far), (soon, _) = found["parameters"], *scales[3:]
    for own in still(layout, values, found["rates"]):
        ways = np.array([way for way in product((-1, 0, 1), repeat=len(own)) if any(way)])
        for speed in np.geomspace(near / 4, far, SPEEDS) / soon:
            starts = np.tile(values, (len(ways), 1))
            starts[:, own] = speed * ways / np.linalg.norm(ways, axis=1, keepdims=True)
            yield min(starts, key=criterion.value).tolist()
    for k, p in enumerate(layout.free):
        if layout.model._slots[p.slot][1] == "spread" and values[k] < NARROW * near / soon:
            yield [near / soon if j == k else x for j, x in enumerate(values)]


def starts_at_rest(layout: Layout, found: Found) -> Iterator[list[float]]:
    """The same fit with each other velocity at zero, since a search may step over a cusp."""
    for own in velocities(layout):
        if own not in still(layout, found["parameters"], found["rates"]):
            yield [0.0 if k in own else x for k, x in enumerate(found["parameters"])]


def is_in_cusp(problem: Problem, optimum: Optimum) -> bool:
    """Whether a rough field stands still, and some site is seen more than once."""
    layout = problem.layout
    for first, *_ in still(layout, optimum.values, optimum.rates):
        carried = layout.filled(optimum.values)._slots[layout.free[first].slot][0]._parts[0]
        lags = np.outer([1e-6, 1, 2], np.full(layout.axes, 1e-4 * problem.scales[1]))
        nugget, near, far = carried.variogram(lags)
        if far - nugget < PARABOLIC * (near - nugget):
            return len(Sites(problem.sites.coords).distinct(timed=False)[0]) < problem.rows
    return False
