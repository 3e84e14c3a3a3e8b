"""What every route to the exact likelihood shares: the trend, profiled out of whitened columns.

With covariance C, design X of q columns and GLS residuals r, minus twice the log-likelihood is

    ML      n log 2π + log|C| + r'C⁻¹r
    REML    (n − q) log 2π + log|C| + r'C⁻¹r + log|X'C⁻¹X|

In the last term X is in the caller's units, as nlme has it.
"""

from math import isfinite, log, pi
from typing import NamedTuple

import numpy as np
import scipy

from lagwise._base.types import Floats, Found
from lagwise._estimation.criterion import Criterion, Evaluation
from lagwise._estimation.optimum import Optimum
from lagwise._estimation.problem import Problem
from lagwise._gaussian.dense import SMALLEST_PIVOT

# White noise seldom gives a model with a range so large a likelihood ratio statistic.
CLEAR = 10.0
NEARLY_SINGULAR = (
    "The covariance matrix is nearly singular at these values, so rounding may have decided "
    "them. No jitter was added. Give the model a small Nugget() with its value held."
)


class Profile(NamedTuple):
    value: float
    residuals: Floats  # whitened
    basis: Floats  # orthonormal columns that span the whitened design


class Likelihood(Criterion):
    """The exact likelihood of one data set, or of its contrasts if `restricted`."""

    gives_expected = False  # whether the information from a call is the expected one

    def __init__(self, problem: Problem, restricted: bool) -> None:
        data, trend = problem.data, problem.trend
        design = trend.design(data.coords, data.covariates)
        self.problem, self.restricted = problem, restricted
        self.columns = np.column_stack([design, problem.observations.values])
        self.constant = len(data) * log(2 * pi)
        if restricted:
            units = np.log(np.abs(trend.to_user().diagonal())).sum()
            self.constant -= len(trend.terms) * log(2 * pi) + 2 * units

    def optimum(self, found: Found) -> Optimum:
        """With the expected information, and a doubt if rounding is about to make C singular."""
        value, free, singular = found["value"], np.array(found["parameters"]), False
        if isfinite(value):
            if not self.gives_expected:
                found = found | {"information": self.information(free)}
            singular = not self.smallest_pivot(free) > 100 * SMALLEST_PIVOT
        clear = self.problem.data.error_variance is None and self.white_noise() - value > CLEAR
        doubts = (NEARLY_SINGULAR,) * singular
        return Optimum.of(
            found, self.problem, loglik=-value / 2, doubts=doubts, clear_structure=clear
        )

    def profile(self, whitened: Floats, log_determinant: float) -> Profile:
        """From W times `columns`, for any W with W C W' = I."""
        packed, scales = scipy.linalg.lapack.dgeqrf(whitened)[:2]
        lengths, orthonormal = packed.diagonal(), scipy.linalg.lapack.dorgqr(packed, scales)[0]
        value = self.constant + log_determinant + lengths[-1] ** 2
        if self.restricted:
            value += 2 * np.log(np.abs(lengths[:-1])).sum()
        return Profile(float(value), lengths[-1] * orthonormal[:, -1], orthonormal[:, :-1])

    def white_noise(self) -> float:
        """The lowest value that independent rows of one variance reach."""
        residuals = self.profile(self.columns, 0.0).residuals
        n, terms = len(residuals), self.columns.shape[1] - 1
        variance = max(residuals @ residuals / (n - terms * self.restricted), 1e-300)
        return self.profile(self.columns / variance**0.5, n * log(variance)).value

    def lost(self, profile: Profile) -> Floats:
        """The whitened directions that the likelihood does not see: none for ML."""
        return profile.basis if self.restricted else profile.basis[:, :0]

    def directions(self, profile: Profile) -> Floats:
        """The whitened columns on which the gradient depends: `lost`, then the residuals."""
        return np.column_stack([self.lost(profile), profile.residuals])

    def assemble(
        self, profile: Profile, moved: Floats, traces: Floats, pairs: Floats
    ) -> Evaluation:
        """The evaluation, from the whitened derivatives B = W ∂C W'.

        `moved` is each B times `directions`, `traces` is tr B, and `pairs` is tr(Ba Bb).
        """
        gradient = traces - np.einsum("aik,ik->a", moved, self.directions(profile))
        outer = moved[:, :, :-1]
        inner = self.lost(profile).T @ outer
        return profile.value, gradient, pairs - 2 * gram(outer) + gram(inner)


def gram(stack: Floats) -> Floats:
    """The inner product of every two arrays in a stack."""
    rows = stack.reshape(len(stack), stack[:1].size)
    return rows @ rows.T


def for_contrasts(matrix: Floats) -> Floats:
    """Make a generalised covariance positive definite, in place, without changing any contrast."""
    means = matrix.mean(axis=0)
    spread = matrix.diagonal().mean() - means.mean()
    matrix -= means
    matrix -= (means - means.mean() - spread / len(matrix))[:, None]
    return matrix
