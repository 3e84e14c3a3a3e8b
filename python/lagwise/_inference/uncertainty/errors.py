"""The covariance of the estimates, and the intervals that follow from it."""

from dataclasses import dataclass, replace
from math import inf, sqrt
from typing import Self

import numpy as np

from lagwise._base.errors import join_words, warn
from lagwise._base.types import Floats
from lagwise._descriptions.models.domain import Domain
from lagwise._estimation.estimate import Estimate
from lagwise._estimation.identity import confounded, unidentified, without_effect
from .intervals import critical_value, from_draws, from_error


@dataclass(frozen=True, eq=False, repr=False)
class Errors:
    """The record beneath `Uncertainty`, which explains its fields."""

    method: str
    description: str  # for a summary: the method, with its window or its replicates
    notes: list[str]
    clic: float | None
    _estimates: dict[str, float]
    _domains: list[Domain]
    _covariance: Floats
    window: float | None = None  # in the units of time, or of distance
    replicates: int | None = None  # that were used
    failed: int = 0  # replicates that were left out
    draws: Floats | None = None  # a bootstrap's estimates, a row for each replicate
    _df: float = inf  # of the estimated variances
    _widening: float = 1.0  # of the intervals
    _total_sill: float = 0.0

    @property
    def stderr(self) -> dict[str, float]:
        variances = zip(self._estimates, self._covariance.diagonal(), strict=True)
        return {name: sqrt(max(variance, 0.0)) for name, variance in variances}

    def cov_params(self) -> Floats:
        """The covariance of the estimates, in the order of `stderr`."""
        return self._covariance.copy()

    def conf_int(self, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """An interval for each parameter, within its bounds."""
        factor, intervals = self._widening * critical_value(level, self._df), {}
        for k, (name, error) in enumerate(self.stderr.items()):
            value, domain = self._estimates[name], self._domains[k]
            if self.draws is None or error == inf or k >= self.draws.shape[1]:
                intervals[name] = from_error(value, factor * error, domain, self._total_sill)
            else:
                intervals[name] = from_draws(value, self.draws[:, k], level, domain)
        return intervals

    def _doubting(self, note: str) -> Self:
        """With one more note, which also warns."""
        warn(note)
        return replace(self, notes=[*self.notes, note])


def inverse_information(estimate: Estimate, size: int = 0) -> Floats:
    """H⁻¹, or a generalised inverse where some parameters cannot be identified.

    It is of the model's parameters with the margin held, unless a larger `size` asks for both.
    """
    optimum = estimate.optimum
    scale = np.sqrt(np.where(without_effect(optimum), inf, optimum.information.diagonal()))
    scaled = optimum.information / scale / scale[:, None]
    cut = 1e-10 if confounded(optimum).any() else 1e-14
    inverse = np.linalg.pinv(scaled, cut, hermitian=True) / scale / scale[:, None]
    if optimum.margin is None or size <= len(inverse):
        return inverse
    return optimum.margin.joint(2 * inverse) / 2


def sandwich(estimate: Estimate, variability: Floats, method: str, description: str) -> Errors:
    """H⁻¹ J H⁻¹, from the fit's information H and the variance J of its objective's gradient.

    For an objective that is minus twice a full log-likelihood, J = 2H. A composite
    likelihood gets a CLIC: the objective plus tr(J H⁻¹).
    """
    inverse = inverse_information(estimate, len(variability))
    clic = estimate.optimum.objective + float(np.sum(variability * inverse))
    has_prior = estimate.optimum.loglik is not None and method == "exact"  # as J is then 2H
    if (penalty := estimate.optimum.penalty) is not None and not has_prior:
        # Shrinkage is an error too. Its variance is that of the prior for which the penalty stands.
        factor = np.sum(variability * inverse) / 2 / (len(inverse) - estimate.optimum.shrinkage)
        penalty = np.pad(penalty, (0, len(inverse) - len(penalty)))
        variability = variability + np.diag(4 * factor * penalty)
    return errors_from(
        estimate,
        inverse @ variability @ inverse,
        method,
        description,
        clic if estimate.is_composite else None,
    )


def errors_from(
    estimate: Estimate, covariance: Floats, method: str, description: str, clic: float | None = None
) -> Errors:
    """From the covariance of all the estimates, or of the model's with the margin held.

    What the data cannot identify gets no limit.
    """
    free, margin, params = estimate.all_free, estimate.optimum.margin, estimate.params
    if margin is not None and len(covariance) < len(free):
        covariance = margin.joint(covariance)
    covariance, lost = (covariance + covariance.T) / 2, np.zeros(len(free), dtype=bool)
    lost[: len(estimate.free)] = unidentified(estimate.optimum)
    covariance[lost], covariance[:, lost] = 0.0, 0.0
    covariance[lost, lost] = inf
    estimates, domains, notes = {name: params[name] for name in free}, estimate.domains, []
    if names := [name for name, gone in zip(free, lost, strict=True) if gone]:
        notes.append(
            f"The information H is singular, so no method can give {join_words(names)} a "
            "finite error. Hold a parameter, or use a simpler model."
        )
    sill = estimate.problem.layout.native.variance(estimate.optimum.values)[0]
    return Errors(
        method, description, notes, clic, estimates, domains, covariance, _total_sill=sill
    )
