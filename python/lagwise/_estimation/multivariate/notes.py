"""What a user should know about a fit of several variables, in plain sentences."""

from collections.abc import Iterator, Sequence

import numpy as np

from lagwise._base.errors import ModelError, join_words
from lagwise._base.types import Floats
from lagwise._descriptions.models import Model
from lagwise._descriptions.structures import name_structure
from lagwise._estimation import notes as single
from lagwise._estimation.notes import Note
from lagwise._estimation.optimum import Optimum
from .design import Design
from .ranges import Ranges
from .sills import Solution

# Structures whose unit vectors over the lags span a direction this short are one, or nearly so.
SAME, NEARLY_SAME = 1e-6, 1e-3
# A share of the variance, or an eigenvalue of a correlation matrix, that counts as zero.
NOTHING = 1e-8


def confusion(
    design: Design, structures: Sequence[Model], bases: list[Floats]
) -> tuple[float, str]:
    """How far the structures are from being one at the lags, and which of them come closest."""
    found = []
    for pattern, basis in zip(design.patterns, bases, strict=True):
        lengths = np.linalg.norm(basis, axis=1, keepdims=True)
        axes, sizes, _ = np.linalg.svd(
            basis / np.where(lengths > 0, lengths, 1), full_matrices=False
        )
        involved = np.flatnonzero(np.abs(axes[:, -1]) > 0.01).tolist()
        names = ", and ".join(name_structure(structures[s], s) for s in involved)
        told = "told apart" if len(involved) > 1 else "told from zero"
        where = "the chosen lags"
        if len(bases) > 1:
            where = f"the lags of {design.name(pattern)}"
        found.append((float(sizes[-1]), f"{names}, cannot be {told} at {where}"))
    return min(found)


def on_confusion(gap: float, text: str, estimated: bool) -> Iterator[Note]:
    """Given structures that are one are refused. Estimated ones get a doubt."""
    way_out = "Leave one out, change its range, or use other bins"
    if gap < SAME and not estimated:
        raise ModelError(f"{text}. {way_out}")
    if gap < NEARLY_SAME:
        yield Note(f"S{text[1:]}, so only the sum of the sills is reliable. {way_out}.", True)


def on_solution(solution: Solution, algorithm: str) -> Iterator[Note]:
    if not solution.converged:
        other = "algorithm='exact'" if algorithm == "clipping" else "weights='pairs/distance2'"
        text = f"The sills did not converge in {solution.iterations:,} iterations. Try {other}."
        yield Note(text, True)
    if solution.ridged:
        yield Note(
            "The covariance of the bins was singular, so its diagonal was raised by a billionth. "
            "The weights may trust some bins too much: try weights='cressie'.",
            True,
        )


def on_sills(
    sills: Floats, heights: Floats, structures: Sequence[Model], names: Sequence[str]
) -> Iterator[Note]:
    """Structures that are absent or singular, and variables that repeat each other."""
    parts = sills * heights[:, None, None]
    total = parts.sum(axis=0)
    singular = np.flatnonzero(np.linalg.eigvalsh(parts)[:, 0] <= NOTHING * total.max()).tolist()
    if singular:
        which = f"structure{'s' * (len(singular) > 1)} {join_words([str(s) for s in singular])}"
        yield Note(
            f"The sills of {which} are singular, at the edge of what is allowed. Standard errors "
            "ignore that edge, and are then only a guide."
        )
    for s in singular:
        if absent := [name for name, x in zip(names, sills[s].diagonal(), strict=True) if not x]:
            yield Note(
                f"{join_words(absent)} {'has' if len(absent) == 1 else 'have'} no part in "
                f"{name_structure(structures[s], s)}, so the correlations there are NaN."
            )
    if len(singular) == len(sills):
        yield from _on_total(total.tolist(), names)


def _on_total(total: list[list[float]], names: Sequence[str]) -> Iterator[Note]:
    for j, name in enumerate(names):
        if total[j][j] <= 0:
            yield Note(f"The model gives {name} no variance. Try a longer max_distance.", True)
        for i in range(j):
            if total[i][j] ** 2 >= (1 - NOTHING) * total[i][i] * total[j][j] > 0:
                yield Note(f"{names[i]} and {name} are perfectly correlated. One would do.", True)


def on_search(ranges: Ranges, optimum: Optimum) -> Iterator[Note]:
    names = join_words(ranges.problem.layout.free_names)
    if not optimum.converged:
        yield Note(f"The search for {names} did not converge. Give some of them.", True)
    yield from single._on_bounds(ranges.problem, optimum)
    yield from single._on_identity(ranges.problem, optimum)
    longest = float(np.max(ranges.variograms.variogram.distance))
    for name, value in zip(ranges.problem.layout.free_names, optimum.values, strict=True):
        if name.startswith("range") and value > single.NO_SILL * longest:
            yield Note(
                f"No sill was found: {name} is far beyond the longest lag, {longest:.4g}, so its "
                "sills are extrapolated. Try trend='linear', or Power.",
                True,
            )
