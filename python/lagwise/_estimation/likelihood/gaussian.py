"""What every route to the exact likelihood shares: the trend, profiled out of whitened columns.

With covariance C, design X of q columns and GLS residuals r, minus twice the log-likelihood is

    ML      n log 2π + log|C| + r'C⁻¹r
    REML    (n − q) log 2π + log|C| + r'C⁻¹r + log|X'C⁻¹X|

In the last term X is in the caller's units, as nlme has it.
"""

from math import inf, log, pi
from typing import NamedTuple

import numpy as np

from lagwise._base.types import Floats
from lagwise._estimation.problem import Problem

Evaluation = tuple[float, Floats, Floats]  # the value, the gradient and the information


def impossible(parameters: int) -> Evaluation:
    return inf, np.zeros(parameters), np.zeros((parameters, parameters))


class Criterion:
    """Free parameters → value, gradient and information. The value is infinite if C is singular."""

    cost: float = 0.0  # of one evaluation, roughly, in floating-point operations

    def __call__(self, free: Floats) -> Evaluation:
        raise NotImplementedError

    def value(self, free: Floats) -> float:
        return self(free)[0]

    def information(self, free: Floats) -> Floats:
        """The expected second derivatives. A call may return a cheaper estimate of them."""
        return self(free)[2]

    def smallest_pivot(self, free: Floats) -> float:
        """How far C is from singular: 1 for independent rows, and 0 when it is."""
        return 1.0


class Profile(NamedTuple):
    value: float
    residuals: Floats  # whitened
    basis: Floats  # orthonormal columns that span the whitened design


class Likelihood(Criterion):
    """The exact likelihood of one data set, or of its contrasts if `restricted`."""

    def __init__(self, problem: Problem, restricted: bool) -> None:
        data, trend = problem.data, problem.trend
        design = trend.design(data.coords, data.covariates)
        self.problem, self.restricted = problem, restricted
        self.columns = np.column_stack([design, problem.observations.values])
        self.constant = len(data) * log(2 * pi)
        if restricted:
            units = np.log(np.abs(trend.to_user().diagonal())).sum()
            self.constant -= len(trend.terms) * log(2 * pi) + 2 * units

    def profile(self, whitened: Floats, log_determinant: float) -> Profile:
        """From W times `columns`, for any W with W C W' = I."""
        from scipy.linalg.lapack import dgeqrf, dorgqr

        packed, scales = dgeqrf(whitened)[:2]
        lengths, orthonormal = packed.diagonal(), dorgqr(packed, scales)[0]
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
