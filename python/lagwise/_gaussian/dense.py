"""The covariance matrix of all the data, and its Cholesky factor."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy

from lagwise._base.blas import expect_matrix
from lagwise._base.errors import DataError, ModelError
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats
from lagwise._descriptions.models import Layout

MOST_BYTES = 4e9
# A row with less than this share of its variance left by the earlier ones is lost in rounding.
SMALLEST_PIVOT = 1e-12
JITTERS = (0.0, 1e-10, 1e-8, 1e-6)


def check_size(n: int, purpose: str, way_out: str, matrices: int = 2) -> None:
    """Make ready for work that holds this many n x n matrices, or refuse if they are too large."""
    expect_matrix(n)
    if (needed := 8.0 * matrices * n * n) > MOST_BYTES:
        raise DataError(
            f"{purpose} on {n:,} values would need {needed / 1e9:,.1f} GB for its dense matrices, "
            f"and the limit is {MOST_BYTES / 1e9:g} GB. {way_out}"
        )


def covariance(
    layout: Layout, sites: Sites, errors: Floats | None = None, free: Iterable[float] = ()
) -> Floats:
    """The n x n covariance of the rows, with the nugget and the error variances on its diagonal.

    A part with no sill enters as −γ, which is right for contrasts alone.
    """
    free = list(free)
    matrix: Floats = layout.native.between(free, sites, sites, covariance=True)[0]
    variances = layout.native.variances(free, sites)[0]
    np.fill_diagonal(matrix, variances + (0 if errors is None else errors))
    return matrix


@dataclass(frozen=True)
class Cholesky:
    """C = L Lᵀ. `jitter` is the share of each variance that had to be added, usually none."""

    lower: Floats
    jitter: float = 0.0

    def whiten(self, columns: Floats) -> Floats:
        """L⁻¹ times a vector or a matrix."""
        return np.asarray(
            scipy.linalg.solve_triangular(self.lower, columns, lower=True, check_finite=False)
        )

    def solve(self, columns: Floats) -> Floats:
        """C⁻¹ times a vector or a matrix."""
        return np.asarray(scipy.linalg.cho_solve((self.lower, True), columns, check_finite=False))

    def inverse(self) -> Floats:
        """C⁻¹, with both triangles."""
        inverse: Floats = scipy.linalg.lapack.dpotri(self.lower, lower=True)[0].T
        for row in range(1, len(inverse)):
            inverse[row, :row] = inverse[:row, row]
        return inverse

    def inverse_diagonal(self) -> Floats:
        """That of C⁻¹, at half the cost."""
        root = scipy.linalg.lapack.dtrtri(self.lower, lower=True)[0]
        return np.einsum("ij,ij->j", root, root)

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(self.lower.diagonal()).sum())


def try_cholesky(matrix: Floats, jitters: Iterable[float] = JITTERS) -> Cholesky | None:
    """The factor with the first of `jitters` that gives a sound one. The matrix is left alone."""
    expect_matrix(len(matrix))
    variances = matrix.diagonal()
    work = np.empty(matrix.shape, order="F")
    for jitter in jitters:
        work[:] = matrix.T
        np.fill_diagonal(work, variances * (1 + jitter))
        lower, failed = scipy.linalg.lapack.dpotrf(work, lower=True, overwrite_a=True)
        if not failed and np.all(lower.diagonal() ** 2 > SMALLEST_PIVOT * variances):
            return Cholesky(lower, jitter)
    return None


def cholesky(matrix: Floats) -> Cholesky:
    """The factor. If it has a jitter, the caller must report `jitter_note`."""
    if (factor := try_cholesky(matrix)) is None:
        raise ModelError(
            "the covariance matrix of the data is singular: the model gives some rows no "
            "variance, or none between them. Add a Nugget()"
        )
    return factor


def jitter_note(jitter: float) -> str:
    return (
        f"The covariance matrix was singular to rounding, so a jitter of {jitter:g} times the "
        "variance was added to its diagonal. A small Nugget() in the model avoids this."
    )
