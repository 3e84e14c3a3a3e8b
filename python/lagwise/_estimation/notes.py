"""What a user should know about a fit, in plain sentences."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lagwise._base.errors import join_words, name_rows
from lagwise._core import pairwise as core
from lagwise._data.copies import copies_doubt
from lagwise._descriptions.models import Model
from lagwise._descriptions.models.combined import Combined
from .identity import confounded, without_effect
from .method import Method
from .optimum import Optimum
from .problem import Problem
from .standstill import is_in_cusp
from .validation import contradictions, likelihood_for

# White noise scores below this about 99 times in 100, though the fit has chosen the weights.
STRUCTURE = 3.0
# A practical range this many times the longest distance means that the variogram never levels off.
NO_SILL = 10.0
# An eigenvalue of the scaled information that is nearly zero.
NEARLY_SINGULAR = 1e-6
STANDSTILL = (
    "The velocity ended at or next to 0, where the criterion has a cusp: in this model any drift "
    "also makes each site forget its own past. That does not show that the field stands still, and "
    "the velocity's standard errors do not hold. Try a smoother model in space, such as "
    "Gneiting(space='matern'), or add a drifting field to one that stays."
)


class Note(NamedTuple):
    text: str
    doubt: bool = False  # whether it also warns


def notes_on(problem: Problem, method: Method, optimum: Optimum, fitted: Model) -> Iterator[Note]:
    data = problem.data
    if data.n_missing:
        values = "value was" if data.n_missing == 1 else "values were"
        yield Note(f"{data.n_missing:,} missing {values} left out.")
    yield from map(Note, data._doubts)  # these have warned already
    if data.time is not None and not fitted._temporal:
        yield Note("The model has no part in time, so it takes the field as the same at all times.")
    yield from (Note(text) for text in optimum.notes)
    yield from (Note(text, True) for text in optimum.doubts)
    if optimum.outliers:
        rows = name_rows(data.rows[list(optimum.outliers)].tolist())
        yield Note(
            f"The fit doubts {rows}, far from what the neighbours suggest, and left them out: see "
            "fit.outliers. Predictions still use them, so drop those that are errors."
        )
    if not optimum.values:
        return
    yield from (Note(text, True) for text in method.doubts_on(problem))
    if not optimum.converged:
        yield Note(
            f"The search did not converge in {optimum.evaluations} evaluations. Try start=, or "
            "hold a parameter.",
            True,
        )
    if problem.is_gaussian:
        yield from _on_copies(problem, optimum)
    yield from _on_bounds(problem, optimum, method.evidence)
    if is_in_cusp(problem, optimum):
        yield Note(STANDSTILL, True)
    yield from _on_structure(problem, method, optimum, fitted)
    yield from _on_identity(problem, optimum, method.evidence)
    plain = problem.is_gaussian and not optimum.outliers
    if method.uses_residuals and plain:
        yield from (Note(text, True) for text in contradictions(problem, optimum.values))


def spatial_parts(model: Model) -> Iterator[Model]:
    """The model and all its parts, except those whose range is a duration."""
    yield model
    for name, part in zip(model._part_names or [""] * len(model._parts), model._parts, strict=True):
        if not (isinstance(model, Combined) and name == "time"):
            yield from spatial_parts(part)


def _on_copies(problem: Problem, optimum: Optimum) -> Iterator[Note]:
    layout, data = problem.layout, problem.data
    if any(p.domain.role == "nugget" for p in layout.free) and len(data):
        variance = min(layout.native.variance(optimum.values)[0], float(data.values.var()))
        if variance and (doubt := copies_doubt(data, layout.nugget(optimum.values) / variance)):
            yield Note(doubt, True)


def _on_bounds(problem: Problem, optimum: Optimum, evidence: str = "data") -> Iterator[Note]:
    for p, value, limits in zip(problem.layout.free, optimum.values, optimum.limits, strict=True):
        if value in limits:
            side = "lower" if value == limits[0] else "upper"
            if value in (p.domain.lower, p.domain.upper):
                yield Note(f"{p.name} is at its {side} bound, {value:.6g}.")
            elif p.domain.role == "nugget" and side == "lower":
                yield Note(
                    f"{p.name} is too small for the pairs to see, so it was raised to {value:.3g}, "
                    f"where cross-validation was best. {likelihood_for(problem)} sees it.",
                    True,
                )
            else:
                yield Note(
                    f"{p.name} ran to the {side} bound of the search, {value:.6g}, so the "
                    f"{evidence} do not limit it on that side.",
                    True,
                )


def _on_structure(
    problem: Problem, method: Method, optimum: Optimum, fitted: Model
) -> Iterator[Note]:
    layout = problem.layout
    if all(p.domain.role == "nugget" for p in layout.free):
        return
    if not optimum.clear_structure and (
        core.structure_score(layout.native, optimum.values, problem.observations) < STRUCTURE
    ):
        yield Note(
            "No spatial structure was found: the data cannot be told from white noise, and a "
            "Nugget alone describes them as well.",
            True,
        )
        return
    longest, reach = (
        optimum.longest or _extent(problem),
        max(p._reach() for p in spatial_parts(fitted)),
    )
    if any(p.name.startswith("range") for p in layout.free):
        yield from _on_sill(problem, method, reach, longest)
    terms = len(problem.trend.terms)
    if (
        method.uses_residuals
        and problem.is_gaussian
        and terms > 1
        and (reach > longest / 4 or 20 * terms > len(problem.data))
    ):
        yield Note(
            f"The {terms} terms of the trend were taken out by ordinary least squares, which may "
            "bias the sill and the range downward here. REML() allows for them."
        )


def _on_sill(problem: Problem, method: Method, reach: float, longest: float) -> Iterator[Note]:
    """A trend runs sill and range up together, or the range alone where the sill is tied."""
    if reach > NO_SILL * longest > 0:
        other = f" The pairs may also miss a sill that {likelihood_for(problem)} finds."
        yield Note(
            f"No sill was found: the semivariance still rises at the longest distance, "
            f"{longest:.4g}, so sill and range are extrapolated. Try trend='linear', or Power."
            + other
            * (method.evidence == "pairs"),
            True,
        )
    elif method.ties_sill and reach > 2 * _extent(problem) > 0:
        yield Note(
            "No sill was found among the sites: the practical range is over twice their extent, "
            "and the sill only reflects the variance of the values. Try trend='linear'."
        )


def _extent(problem: Problem) -> float:
    """The diagonal of the box around the sites."""
    return float(np.linalg.norm(np.ptp(problem.sites.coords, axis=0)))


def _on_identity(problem: Problem, optimum: Optimum, evidence: str = "data") -> Iterator[Note]:
    names = np.array(problem.layout.free_names)
    if idle := names[without_effect(optimum)].tolist():
        yield Note(
            f"The {evidence} cannot identify {join_words(idle)}: other values fit just as well.",
            True,
        )
    if traded := names[confounded(optimum, NEARLY_SINGULAR)].tolist():
        yield Note(
            f"{join_words(traded)} cannot be told apart by these {evidence}. Hold one of "
            "them, or use a simpler model.",
            True,
        )
