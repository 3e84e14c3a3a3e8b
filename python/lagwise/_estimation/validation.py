"""Whether a quick cross-validation bears out a fit that was made without kriging anything."""

from collections.abc import Iterator

import numpy as np
import scipy

from lagwise._core.pairwise import validate
from .problem import Problem

# The errors contradict a fit if their size over the stated one lies outside these limits,
TOO_WIDE, TOO_SURE = 0.5, 1.5
# and is less likely than this for Gaussian data.
CHANCE = 1e-4
# No row counts for more than this many stated errors, so a few outliers do not blame the fit.
LARGEST = 4.0
# Up to this many rows, the exact likelihood is quick.
FEW_ROWS = 2000


def likelihood_for(problem: Problem) -> str:
    return "REML()" if len(problem.data) <= FEW_ROWS else "Vecchia()"


def contradictions(problem: Problem, values: list[float]) -> Iterator[str]:
    """A sentence if some rows, each kriged from its nearest others, belie their stated errors."""
    table = np.reshape(validate(problem.layout.native, values, problem.observations), (-1, 2))
    errors, variances = table[np.isfinite(table).all(axis=1) & (table[:, 1] > 0)].T
    if not (count := len(errors)):
        return
    squares = errors**2 / variances
    ratio, total = np.sqrt(squares.mean()), np.minimum(squares, LARGEST**2).sum()
    below = scipy.special.chdtr(count, total)
    said = f"Cross-validation contradicts this fit: at {count} rows the errors are"
    if total > TOO_SURE**2 * count and 1 - below < CHANCE:
        yield (
            f"{said} {ratio:.2g} times the stated ones, so its intervals are too narrow. Try "
            f"{likelihood_for(problem)}, a free Nugget(), or a rougher model."
        )
    elif ratio < TOO_WIDE and below < CHANCE:
        yield (
            f"{said} {ratio:.2g} times the stated ones, so most intervals are too wide. Try "
            f"{likelihood_for(problem)}, a smoother model, or the logarithms of skewed values."
        )
