"""`Uncertainty`: the covariance of the estimates, and the intervals that follow from it."""

from dataclasses import dataclass, field
from math import exp, inf, isfinite, sqrt
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._errors import ModelError
from .._fitting.notes import confounded, unidentified, without_effect
from .._models.domain import Domain
from .._types import Floats

if TYPE_CHECKING:
    from .._fitting import Fit


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """How sure the estimates of a fit are."""

    method: str
    description: str  # for a summary: the method, with its window or its replicates
    notes: list[str]
    clic: float | None
    _estimates: dict[str, float]
    _domains: list[Domain]
    _covariance: Floats
    _details: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def sandwich(
        cls, fit: "Fit", variability: Floats, method: str, description: str, *, composite: bool
    ) -> Self:
        """H⁻¹ J H⁻¹, from the fit's information H and the variance J of its objective's gradient.

        For an objective that is minus twice a full log-likelihood, J = 2H. A `composite`
        likelihood gets a CLIC: the objective plus tr(J H⁻¹).
        """
        inverse = inverse_information(fit)
        clic = fit.objective + float(np.sum(variability * inverse)) if composite else None
        return cls.of(fit, inverse @ variability @ inverse, method, description, clic)

    @classmethod
    def of(
        cls,
        fit: "Fit",
        covariance: Floats,
        method: str,
        description: str,
        clic: float | None = None,
    ) -> Self:
        """From any covariance of the estimates. What the data cannot identify gets no limit."""
        covariance, lost = (covariance + covariance.T) / 2, unidentified(fit._optimum)
        covariance[lost], covariance[:, lost] = 0.0, 0.0
        covariance[lost, lost] = inf
        estimates = dict(zip(fit.free, fit._optimum.values, strict=True))
        domains = [p.domain for p in fit._problem.layout.free]
        return cls(method, description, [], clic, estimates, domains, covariance)

    @property
    def stderr(self) -> dict[str, float]:
        variances = zip(self._estimates, self._covariance.diagonal(), strict=True)
        return {name: sqrt(max(variance, 0.0)) for name, variance in variances}

    def cov_params(self) -> Floats:
        """The covariance of the estimates, in the order of `stderr`."""
        return self._covariance.copy()

    def conf_int(self, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """An interval for each parameter, within its bounds."""
        if not 0 < level < 1:
            raise ModelError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")
        z, intervals = NormalDist().inv_cdf(0.5 + level / 2), {}
        for (name, error), domain in zip(self.stderr.items(), self._domains, strict=True):
            value = self._estimates[name]
            low, high = value - z * error, value + z * error
            if domain.role.endswith(("sill", "range")) and value > 0 and isfinite(error):
                factor = exp(min(z * error / value, 700))
                low, high = value / factor, value * factor
            intervals[name] = (max(low, domain.lower), min(high, domain.upper))
        return intervals


def inverse_information(fit: "Fit") -> Floats:
    """H⁻¹, or a generalised inverse where some parameters cannot be identified."""
    optimum = fit._optimum
    scale = np.sqrt(np.where(without_effect(optimum), inf, optimum.information.diagonal()))
    scaled = optimum.information / scale / scale[:, None]
    cut = 1e-10 if confounded(optimum).any() else 1e-14
    return np.linalg.pinv(scaled, cut, hermitian=True) / scale / scale[:, None]
