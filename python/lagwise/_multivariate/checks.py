"""What `fit_lmc` refuses, and what it tells the user about a fit."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._errors import DataError, ModelError, join_words
from .._fitting.notes import Note
from .._fitting.problem import FEWEST_ROWS, USABLE_SIZES
from .._fitting.replicates import name_repeats, repeated_rows
from .._models import Model, Nugget, SiteNugget
from .._types import Floats
from .._variogram import Variogram
from .design import Design, Pattern
from .sills import Solution
from .structures import name_structure

# Structures whose unit vectors over the lags span a direction this short are one, or nearly so.
SAME, NEARLY_SAME = 1e-6, 1e-3
# A share of the variance, or an eigenvalue of a correlation matrix, that counts as zero.
NOTHING = 1e-8


def residual_columns(variogram: Variogram) -> Floats:
    """The variables less their trends, as n x p. The plain mean needs no second fit."""
    data = variogram._data
    if variogram._trend == "constant" and data.covariates is None:
        return data.values.reshape(len(data), -1)
    return np.transpose(variogram._values.columns)


def standard_deviations(variogram: Variogram) -> Floats:
    """That of each variable about its trend. A variable that does not vary is refused."""
    data, columns = variogram._data, residual_columns(variogram)
    if data.error_variance is not None:
        scales = np.sqrt([variance for variance, _ in variogram._values.errors or ()])
    else:
        scales = (np.nanstd if data.n_missing else np.std)(columns, axis=0)
    values = data.values.reshape(columns.shape)
    counts, spans = (values == values).sum(axis=0), np.fmax.reduce(values) - np.fmin.reduce(values)
    for name, count, span, scale in zip(data.variables, counts, spans, scales, strict=True):
        if count < FEWEST_ROWS:
            raise DataError(
                f"{name} has {count} values, and a fit needs {FEWEST_ROWS}. Leave it out"
            )
        if span == 0 or scale <= 1e-12 * span:
            cause = "is constant" if span == 0 else "is fitted exactly by the trend"
            raise DataError(f"{name} {cause}, so it has no variance to model. Leave it out")
        if not USABLE_SIZES[0] < scale < USABLE_SIZES[1]:
            raise DataError(f"{name} varies by about {scale:.0e}. Give it in other units")
    return scales


def check_bins(design: Design, structures: Sequence[Model], free: int) -> None:
    """Refuse variograms with too few bins, and replicates that the structures cannot explain."""
    for pattern in sorted(design.patterns, key=lambda pattern: len(pattern.bins)):
        i, j = (design.data.variables[v] for v in pattern.entries[0])
        if not pattern.rows.any():
            raise DataError(
                f"{i} and {j} share no sites, so they have no cross variogram. Put values from one "
                "place in one row, or give cokriging a Coregionalization of your own"
            )
        if len(pattern.bins) < len(structures):
            raise DataError(
                f"{_name_variogram(design, pattern)} has pairs in {len(pattern.bins)} bins, too "
                f"few for {len(structures)} structures. Use more bins, a longer max_distance or "
                "fewer structures"
            )
    spare = sum(len(q.entries) * (len(q.bins) - len(structures)) for q in design.patterns)
    if spare < free:
        raise DataError(
            f"{len(design.variogram)} bins are too few for the sills and {free} more parameters. "
            "Use more bins, or give the ranges"
        )
    noisy = any(isinstance(part, Nugget | SiteNugget) for s in structures for part in s._walk())
    if not noisy and design.errors is None and not design.variogram.distance.all():
        sites, timed = design.sites(structures), any(s._temporal for s in structures)
        for j, known in enumerate(design.known):
            own = design.data.variable(j)
            if repeats := repeated_rows(own, sites.take(known), timed):
                raise DataError(f"{name_repeats(own, repeats)}. Add a Nugget() to the structures")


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
            where = f"the lags of {_name_variogram(design, pattern)}"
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


def without_dust(sills: Floats, heights: Floats) -> Floats:
    """The sills, with exact zeros for a variable whose part in a structure is only rounding."""
    parts = np.einsum("sjj,s->sj", sills, heights)
    present = parts > 1e-14 * parts.sum(axis=0)
    return np.where(present[:, :, None] & present[:, None], sills, 0.0)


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


def _name_variogram(design: Design, pattern: Pattern) -> str:
    i, j = pattern.entries[0]
    first, second = design.data.variables[i], design.data.variables[j]
    return f"the variogram of {first}" if i == j else f"the cross variogram of {first} and {second}"
