"""Estimating a transform along with the model, by any method.

The two take turns. With the model held, the transform maximises the Gaussian likelihood of the
values with its Jacobian. The scale of the transformed values is profiled out there, which leaves
the two steps nearly independent. For a likelihood method they end at its joint maximum. For the
others one turn is enough, as the transform's equation is unbiased under any stationary model.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations
from math import inf, log, sqrt

import numpy as np

from lagwise._base.types import Floats
from lagwise._core import search
from lagwise._descriptions.margins import Transform
from lagwise._descriptions.models import Layout
from lagwise._descriptions.models.spatial import Nugget
from lagwise._gaussian.gls import whitener
from .criterion import Evaluation, impossible
from .joint import at_limits
from .method import Method
from .optimum import MarginOptimum, Optimum
from .problem import Problem
from .pseudo import posterior_of
from .replicates import check_optimum

MOST_TURNS = 25
# The turns end with a step of this many squared standard errors.
SETTLED = 1e-5
# The first guess takes the rows as independent, and looks at no more than this many.
FIRST_ROWS = 3000
SIZES = ("sill", "nugget", "slope")
NO_MODEL = Layout.of(Nugget(1), 1).native


@dataclass
class Profile:
    """Minus twice the log-likelihood by the transform's free parameters, with the model held."""

    given: Transform
    values: Floats  # as they were measured
    exact: Floats  # those that are not limits
    residuals: Callable[[Floats], Floats]  # whitened
    offsets: Floats  # the whitened residuals of what pseudo-observations add to the limits
    share: float  # of the Jacobian
    scaled: bool  # whether the scale is profiled out
    units: Floats

    def at(self, free: Floats) -> tuple[float, float]:
        """The value, and the factor on the transformed values that suits the model best."""
        transform = self.given._filled(dict(zip(self.given._free, free.tolist(), strict=True)))
        with np.errstate(all="ignore"):
            white, count = (
                self.residuals(transform._forward(self.values)),
                self.share * len(self.exact),
            )
            a, b = white @ white, white @ self.offsets
            if not 0 < a < inf:
                return inf, 1.0
            factor = (sqrt(b * b + 4 * a * count) - b) / (2 * a) if self.scaled else 1.0
            jacobian = self.share * transform._log_slope(self.exact).sum() + count * log(factor)
        return float(factor * (factor * a + 2 * b) - 2 * jacobian), float(factor)

    def __call__(self, free: Floats) -> Evaluation:
        """By central differences."""
        steps, middle = np.diag(1e-3 * self.units), self.at(free)[0]
        down, up = (np.array([self.at(free + sign * x)[0] for x in steps]) for sign in (-1, 1))
        bends = np.diag(down + up - 2 * middle)
        for j, k in combinations(range(len(free)), 2):
            both = sum(self.at(free + sign * (steps[j] + steps[k]))[0] for sign in (-1, 1))
            bends[j, k] = bends[k, j] = (both - 2 * middle - bends[j, j] - bends[k, k]) / 2
        if not np.isfinite(bends).all():
            return impossible(len(free))
        sizes, axes = np.linalg.eigh(bends)
        step = steps.diagonal()
        return middle, (up - down) / 2 / step, axes * np.abs(sizes) @ axes.T / np.outer(step, step)


def fit_transform(problem: Problem, method: Method) -> tuple[Problem, Optimum]:
    """The problem on the scale that was found, and the optimum with the transform's part."""
    given, data = problem.margin, problem.measured
    assert isinstance(given, Transform)
    sought = [given._search(data)[name] for name in given._free]
    limits, axes = [x.axis[2:] for x in sought], [x.axis for x in sought]
    units = np.array([x.unit or 0.1 for x in sought])

    def on_scale(free: Floats) -> Problem:
        fitted = given._filled(dict(zip(given._free, free.tolist(), strict=True)))
        own = Problem.of(data, problem.layout, problem.trend_option, fitted)
        vars(own).update(trend=problem.trend, sites=problem.sites)
        return own

    def best(profile: Profile, start: Floats) -> tuple[Floats, Floats]:
        found = search.minimise(NO_MODEL, (1, 1, 1, (1, 1), (1, 1)), profile, [start], 1e-7, axes)
        return np.array(found["parameters"]), np.reshape(found["information"], (len(start), -1))

    now = best(_independent(problem, given, units), np.array([x.start for x in sought]))[0]
    turns, settled = list[tuple[Floats, Floats]](), False
    while True:
        (own := on_scale(now)).check()
        check_optimum(own, optimum := method.optimum(own))
        if settled:
            break
        profile = _under_model(own, optimum, method, given, units)
        better, information = best(profile, now)
        if (better - now) @ information @ (better - now) <= 2 * SETTLED or len(turns) > MOST_TURNS:
            optimum = replace(optimum, converged=optimum.converged and len(turns) <= MOST_TURNS)
            break
        settled = optimum.loglik is None and profile.scaled
        turns.append((better, better - now))
        now = np.clip(_extrapolated(turns[-1 - len(now) :], units), *np.transpose(limits))

    # A variance follows the scale of the transformed values.
    rising = replace(profile, scaled=any(p.domain.role in SIZES for p in problem.layout.free))
    information = information if rising.scaled == profile.scaled else rising(now)[2]
    steps = np.diag(1e-3 * units)
    growth = [log(rising.at(now - x)[1] / rising.at(now + x)[1]) / x.sum() for x in steps]
    sizes = [
        x * (p.domain.role in SIZES) for p, x in zip(own.layout.free, optimum.values, strict=True)
    ]
    covariance = 2 * np.linalg.pinv(information, hermitian=True)
    found = MarginOptimum(own.margin, covariance, np.outer(sizes, growth))
    notes = optimum.notes + at_limits(given._free, now.tolist(), limits)
    return replace(own, margin=given), replace(optimum, margin=found, notes=notes)


def _extrapolated(turns: list[tuple[Floats, Floats]], units: Floats) -> Floats:
    """Where the turns are heading (Anderson, 1965), from the end and the step of each."""
    ends, steps = (np.array(column) / units for column in zip(*turns, strict=True))
    shares = np.linalg.lstsq(np.diff(steps, axis=0).T, steps[-1], rcond=1e-6)[0]
    return (ends[-1] - np.clip(shares @ np.diff(ends, axis=0), -0.3, 0.3)) * units


def _independent(problem: Problem, given: Transform, units: Floats) -> Profile:
    """Limits count as values here, so it is only a start."""
    data = problem.measured
    order = np.argsort(data.values, kind="stable")[:: 1 + len(data) // FIRST_ROWS]
    design = problem.trend.design(data.coords[order], data._take(order).covariates)
    values = data.values[order]
    if data._limited is not None and len(kept := np.flatnonzero(~data._limited[order])) > 2:
        values, design = values[kept], design[kept]
    residuals = _residuals(lambda x: x, np.column_stack([np.ones(len(values)), design]), 0.0)
    return Profile(given, values, values, residuals, 0 * values, 1.0, True, units)


def _under_model(
    problem: Problem, optimum: Optimum, method: Method, given: Transform, units: Floats
) -> Profile:
    data, layout, trend = problem.data, problem.layout, problem.trend
    exact, errors, offsets = problem.measured.values, data.error_variance, np.zeros(len(data))
    if (limited := data._limited) is not None:
        found = posterior_of(problem, optimum.values)
        exact, errors = exact[~limited], np.zeros(len(data)) + (0 if errors is None else errors)
        errors[limited] += found.variances
        offsets = found.values - data.values
    neighbors = method.conditioning(len(data))
    whiten = whitener(layout.held(optimum.values), problem.sites, errors, neighbors)
    design, known = trend.design(data.coords, data.covariates), trend.known_mean or 0.0
    residuals = _residuals(whiten, design, known)
    lost = int(not layout.model._bounded)
    if method.restricted or optimum.loglik is None:
        lost = len(trend.terms)
    scaled = not known and not any(p.value and p.domain.role in SIZES for p in layout.parameters)
    parts = (residuals, residuals(offsets + known), 1 - lost / len(data), scaled, units)
    return Profile(given, problem.measured.values, exact, *parts)


def _residuals(
    whiten: Callable[[Floats], Floats], design: Floats, known: float
) -> Callable[[Floats], Floats]:
    basis, sizes, _ = np.linalg.svd(whiten(design), full_matrices=False)
    basis = np.ascontiguousarray(basis[:, sizes > 1e-9 * sizes.max(initial=0.0)])

    def residuals(values: Floats) -> Floats:
        white = whiten(values - known)
        return white - basis @ (white @ basis)

    return residuals
