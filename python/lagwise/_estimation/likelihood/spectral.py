"""The exact likelihood when only a nugget and a sill are free (Mardia, 1980, section 2.1).

C = sill · K + nugget · I has the eigenvectors of K whatever the two are. After one
eigendecomposition the rotated data are independent, and an evaluation is O(n).
"""

from typing import Self

import numpy as np
import scipy

from lagwise._base.types import Floats
from lagwise._estimation.criterion import Evaluation, impossible
from lagwise._estimation.problem import Problem
from lagwise._gaussian.dense import SMALLEST_PIVOT
from .dense import SCALES, layers_between
from .gaussian import Likelihood, for_contrasts, gram


def linear_terms(problem: Problem) -> Floats:
    """C with the free parameters at zero, and then the matrix that each of them multiplies."""
    layout, sites = problem.layout, problem.sites
    terms = layers_between(layout, np.zeros(len(layout.free)), sites, sites)
    if (errors := problem.data.error_variance) is not None:
        terms[0][np.diag_indices(len(errors))] += errors
    return terms


class Rotated(Likelihood):
    """A likelihood whose columns are independent once they are `rotated`."""

    rotated: Floats

    def variances(self, free: Floats) -> tuple[Floats, Floats]:
        """Of the rotated rows, and their derivatives by each parameter."""
        raise NotImplementedError

    def __call__(self, free: Floats) -> Evaluation:
        variances, slopes = self.variances(free)
        if _smallest_share(variances) <= SMALLEST_PIVOT:
            return impossible(len(free))
        whitened = self.rotated / np.sqrt(variances)[:, None]
        profile = self.profile(whitened, np.log(variances).sum())
        shares = slopes / variances
        moved = shares[:, :, None] * self.directions(profile)
        return self.assemble(profile, moved, shares.sum(axis=1), gram(shares))

    def smallest_pivot(self, free: Floats) -> float:
        return _smallest_share(self.variances(free)[0])


def _smallest_share(variances: Floats) -> float:
    """The least of them over the middle one, or 0 unless all are positive and finite."""
    rising = np.sort(variances)
    sound = rising[0] > 0 and rising[-1] < np.inf
    return float(rising[0] / rising[len(rising) // 2]) if sound else 0.0


class Spectral(Rotated):
    def __init__(self, problem: Problem, restricted: bool, terms: Floats, own: int) -> None:
        """`terms[own]` is K, and the other terms are multiples of the identity."""
        super().__init__(problem, restricted)
        self.spectra = np.array([term.diagonal() for term in terms])
        matrix = terms[own] if problem.layout.model._bounded else for_contrasts(terms[own])
        self.spectra[own], vectors = scipy.linalg.eigh(
            matrix.T, driver="evd", overwrite_a=True, check_finite=False
        )
        self.rotated = vectors.T @ self.columns

    @classmethod
    def of(cls, problem: Problem, restricted: bool) -> Self | None:
        """The likelihood, if one eigendecomposition serves for all values of the parameters."""
        layout = problem.layout
        linear = all(p.domain.role in SCALES for p in layout.free)
        multiplied = any(p.domain.role == "interaction" for p in layout.parameters)
        if not 1 <= len(layout.free) <= 2 or not linear or multiplied:
            return None
        terms = linear_terms(problem)
        full = [k for k, term in enumerate(terms) if not is_scalar(term)]
        return cls(problem, restricted, terms, full[0]) if len(full) == 1 else None

    def variances(self, free: Floats) -> tuple[Floats, Floats]:
        return self.spectra[0] + np.asarray(free) @ self.spectra[1:], self.spectra[1:]


def is_scalar(matrix: Floats) -> bool:
    """Whether it is a multiple of the identity."""
    diagonal = matrix.diagonal()
    return bool(np.ptp(diagonal) == 0 and np.count_nonzero(matrix) == np.count_nonzero(diagonal))
