"""Unbiased estimators of a nugget and a sill, for a known range (Mardia, 1980, section 2.1.2).

For m contrasts y with covariance nugget · I + sill · K, the estimates make y'y and y'K⁻¹y equal to
their means. With a known mean they are Mardia's: z'z / n for the total sill, and z'Dz / tr D for
the nugget, where D = I − K⁻¹.
"""

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._base.types import Floats
from lagwise._estimation.problem import Problem
from lagwise._estimation.replicates import name_repeats, repeated_rows
from lagwise._gaussian.dense import SMALLEST_PIVOT, check_size
from .spectral import is_scalar, linear_terms


def unbiased(problem: Problem) -> tuple[float, float, list[str], Floats]:
    """The nugget, the sill, any notes, and the covariance of the two."""
    data = problem.data
    problem.check()
    check_size(len(data), "unbiased_sills", "Use lw.fit with Vecchia() or Pairwise()", matrices=9)
    spectrum, squares = _rotated(problem, _correlations(problem))
    errors = 0.0 if data.error_variance is None else data.error_variance[0]
    forms, means = np.array([spectrum**0, 1 / spectrum]), np.array([spectrum**0, spectrum])
    weights = np.linalg.solve(forms @ means.T, forms)
    nugget, sill = (weights @ (squares - errors)).tolist()
    scaled = weights * (max(nugget, 0.0) + errors + max(sill, 0.0) * spectrum)
    notes = [
        f"The {name} is negative, as an unbiased estimate of a small one often is."
        for name, value in (("nugget", nugget), ("sill", sill))
        if value < 0
    ]
    return nugget, sill, notes, 2 * scaled @ scaled.T


def _correlations(problem: Problem) -> Floats:
    """K, once it is sure that the covariance is nugget · I + sill · K."""
    errors, roles = problem.data.error_variance, [p.domain.role for p in problem.layout.free]
    if errors is not None and np.ptp(errors) > 0:
        raise DataError("unbiased_sills needs equal error variances. Use lw.fit with REML()")
    if sorted(roles) == ["nugget", "sill"]:
        held, *terms = linear_terms(problem)
        alone = is_scalar(held) and held[0, 0] == (0.0 if errors is None else errors[0])
        if alone and is_scalar(terms[roles.index("nugget")]):
            return terms[roles.index("sill")]
    raise ModelError(
        "unbiased_sills needs a nugget and one structure of which only the sill is left out, such "
        f"as Nugget() + Exponential(range=300), not {problem.layout.model!r}"
    )


def _rotated(problem: Problem, correlations: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues of K among the contrasts, and the squared data along its eigenvectors."""
    data = problem.data
    design = problem.trend.design(data.coords, data.covariates)
    contrasts = np.linalg.qr(design, mode="complete")[0][:, design.shape[1] :]
    spectrum, vectors = np.linalg.eigh(contrasts.T @ correlations @ contrasts)
    if len(spectrum) < 2 or np.ptp(spectrum) < 1e-7:
        raise DataError(
            "no two rows are correlated at this range, so the nugget cannot be told from the sill. "
            "Give a longer range"
        )
    if spectrum[0] < 100 * SMALLEST_PIVOT:
        groups = repeated_rows(data, problem.sites, problem.layout.model._temporal)
        cause = name_repeats(data, groups) if groups else "the model is too smooth for these sites"
        raise DataError(f"the correlation matrix is singular: {cause}. Use lw.fit with REML()")
    return spectrum, (problem.observations.values @ contrasts @ vectors) ** 2
