"""The search for a likelihood's maximum: from the pairwise fit, and further starts if need be."""

from collections.abc import Iterable, Sequence
from math import isfinite

import numpy as np

from lagwise._base.types import Found
from lagwise._core import search as core
from lagwise._descriptions.models import Layout
from lagwise._estimation.criterion import Criterion
from lagwise._estimation.pairwise.method import Pairwise
from lagwise._estimation.problem import Problem
from lagwise._estimation.standstill import minimum, starts_adrift, starts_at_rest

Starts = Sequence[Sequence[float]]

# The estimates end about the root of these many standard errors from the optimum.
TOLERANCE, ROUGH_TOLERANCE = 1e-9, 1e-3
# As many further starts are followed up as one evaluation each could be made for this cost.
BUDGET = 3e9
FEWEST_FURTHER = 2
# A range this many times beyond the plausible ones is on a plateau or a ridge.
FAR = 10.0
# And so is a family's parameter that ends this many times from its start.
IDLE = 300.0
ROUGH = ("rough range", "rough time range", "period")


def minimise(
    problem: Problem, criterion: Criterion, starts: Starts, tolerance: float = TOLERANCE
) -> Found:
    """The best minimum from exactly these starts. Those of the model alone are completed."""
    starts, axes = [_whole(criterion, x) for x in starts], [x.axis for x in criterion.extra]
    return minimum(problem.layout, problem.scales, criterion, starts, tolerance, axes)


def _whole(criterion: Criterion, start: Sequence[float]) -> list[float]:
    more = [sought.start for sought in criterion.extra]
    return [*start, *more[len(start) - len(criterion.problem.layout.free) :]]


def search(
    problem: Problem, criterion: Criterion, also: Starts = (), tolerance: float = TOLERANCE
) -> Found:
    """The best minimum. The caller's own start and those in `also` are always followed up."""
    layout = problem.layout
    usual = core.starts(layout.native, problem.scales)
    if not layout.free:
        return minimise(problem, criterion, usual)
    given = [*also, *usual[: any(p.start is not None for p in layout.free)]]
    pairwise = Pairwise().criterion(problem.plain).starts()
    sound = [start for start in pairwise if not degenerate(layout, start, usual)]
    if sound and not core.has_many_minima(layout.native):
        found = minimise(problem, criterion, [sound[0], *given], tolerance)
        values = found["parameters"]
        if _settled(found) and not (degenerate(layout, values, usual) or _idle(criterion, values)):
            return found
        ends = [found]
    else:
        ends = _rough(problem, criterion, [*sound[:1], *given])
    others = [start for start in pairwise if start not in sound[:1]]
    ends += _rough(problem, criterion, _promising(criterion, [*others, *usual]))
    ends += _adrift(problem, criterion, _best(ends))
    ends += _rough(problem, criterion, list(starts_at_rest(layout, _best(ends))))
    nearby = _along_rough_ranges(layout, _best(ends)["parameters"])
    ends += _rough(problem, criterion, _promising(criterion, nearby))
    found = minimise(problem, criterion, [_best(ends)["parameters"]], tolerance)
    return found | {"evaluations": sum(end["evaluations"] for end in [found, *ends])}


def unless_still(problem: Problem, criterion: Criterion, found: Found, tolerance: float) -> Found:
    """That minimum, or a better one if it is only the cusp at the velocity zero."""
    best = _best([found, *_adrift(problem, criterion, found)])
    return found if best is found else minimise(problem, criterion, [best["parameters"]], tolerance)


def _adrift(problem: Problem, criterion: Criterion, found: Found) -> list[Found]:
    starts = list(starts_adrift(problem.layout, problem.scales, criterion, found))
    return _rough(problem, criterion, _promising(criterion, starts))


def _settled(found: Found) -> bool:
    return bool(found["converged"]) and isfinite(found["value"])


def _idle(criterion: Criterion, values: Sequence[float]) -> bool:
    """Whether a family's dispersion ran off, as it can when a short range takes its place."""
    own = zip(criterion.extra, values[len(criterion.problem.layout.free) :], strict=True)
    return any(x.unit is None and not 1 / IDLE < value / x.start < IDLE for x, value in own)


def degenerate(layout: Layout, values: Sequence[float], usual: Starts) -> bool:
    """Whether a structure has vanished, or has a range that the sites cannot show."""
    ends = zip(layout.free, values, np.min(usual, axis=0), np.max(usual, axis=0), strict=False)
    for p, value, low, high in ends:
        role = p.domain.role
        if role == "correlation" and min(value, low) > 0 and max(value, high) < 1:
            role, (value, low, high) = "range", -1 / np.log([value, low, high])
        if role.endswith(("range", "period")) and not low / FAR < value < high * FAR:
            return True
        if role == "sill" and value < 0.02 * low and len(usual) > 1:
            return True
    return False


def leaning_back(problem: Problem, values: Sequence[float]) -> list[float] | None:
    """If a speed ran far beyond the plausible ones, the start that lies furthest the other way.

    Neighbours along one track cannot tell distance from time, so they confirm either extreme.
    """
    for k, p in enumerate(problem.layout.free):
        if p.domain.role == "speed":
            usual = sorted(core.starts(problem.layout.native, problem.scales), key=lambda x: x[k])
            if not usual[0][k] / FAR < values[k] < usual[-1][k] * FAR:
                return usual[0] if values[k] > usual[0][k] else usual[-1]
    return None


def _rough(problem: Problem, criterion: Criterion, starts: Starts) -> list[Found]:
    return [minimise(problem, criterion, [start], ROUGH_TOLERANCE) for start in starts]


def _best(ends: Iterable[Found]) -> Found:
    return min(ends, key=lambda end: end["value"])


def _promising(criterion: Criterion, starts: Starts) -> Starts:
    """All the starts if evaluations are cheap, and otherwise those with the lowest values."""
    count = max(FEWEST_FURTHER, int(BUDGET / max(criterion.cost, 1.0)))
    if len(starts) <= count:
        return starts
    return sorted(starts, key=lambda start: criterion.value(np.array(_whole(criterion, start))))[
        :count
    ]


def _along_rough_ranges(layout: Layout, values: Sequence[float]) -> Starts:
    """Starts along the ridge on which sill and range grow together, where maxima come in a row."""
    starts = []
    for k, p in enumerate(layout.free):
        if p.domain.role in ROUGH:
            sill = k > 0 and layout.free[k - 1].domain.role == "sill" and p.domain.role != "period"
            for factor in (0.5, 0.63, 0.75, 0.87, 1.15, 1.33, 1.6, 2.0):
                start = np.array(values)
                start[k - sill : k + 1] *= factor
                starts.append(start.tolist())
    return starts
