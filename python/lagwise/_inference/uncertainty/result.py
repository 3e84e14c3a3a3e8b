"""`Uncertainty`: the covariance of the estimates, and the intervals that follow from it."""

from dataclasses import dataclass, replace
from math import inf, sqrt
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from lagwise._base.errors import join_words, require, warn
from lagwise._base.types import Floats
from lagwise._descriptions.models.domain import Domain
from lagwise._estimation.identity import confounded, unidentified, without_effect
from lagwise._output.report import Summarised, Summary, Table
from .intervals import critical_value, from_draws, from_error
from .windows import FEW, OTHER_METHODS, Windows

if TYPE_CHECKING:
    from lagwise._estimation import Fit


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty(Summarised):
    """How sure the estimates of a fit are."""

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
            if self.draws is None or error == inf:
                intervals[name] = from_error(value, factor * error, domain, self._total_sill)
            else:
                intervals[name] = from_draws(value, self.draws[:, k], level, domain)
        return intervals

    def summary(self) -> Summary:
        facts = [("method", self.description)]
        facts += [] if self.clic is None else [("CLIC", f"{self.clic:.10g}")]
        return Summary.of("Uncertainty of the estimates", facts, [self._table()], self.notes)

    def to_frame(self) -> Any:
        """A pandas frame with a row for each estimated parameter."""
        table = self._table()
        frame = require("pandas", "to_frame()").DataFrame(table.rows, columns=table.header)
        return frame.set_index("parameter")

    @classmethod
    def _sandwich(
        cls, fit: "Fit", variability: Floats, method: str, description: str, *, composite: bool
    ) -> Self:
        """H⁻¹ J H⁻¹, from the fit's information H and the variance J of its objective's gradient.

        For an objective that is minus twice a full log-likelihood, J = 2H. A `composite`
        likelihood gets a CLIC: the objective plus tr(J H⁻¹).
        """
        inverse = inverse_information(fit)
        clic = fit.objective + float(np.sum(variability * inverse)) if composite else None
        return cls._of(fit, inverse @ variability @ inverse, method, description, clic)

    @classmethod
    def _exact(cls, fit: "Fit", variability: Floats) -> Self:
        """The sandwich of a composite likelihood, with the J of Gaussian data."""
        return cls._sandwich(fit, variability, "exact", "exact, if Gaussian", composite=True)

    @classmethod
    def _simulated(cls, fit: "Fit", scores: Floats, notes: list[str]) -> Self:
        """The same, with J from the k x p scores of simulated fields, which came with `notes`."""
        count, variability = len(scores), np.atleast_2d(np.cov(scores.T))
        description = f"simulation, scores of {count:,} Gaussian fields"
        found = cls._sandwich(fit, variability, "simulation", description, composite=True)
        return replace(found, notes=found.notes + notes, replicates=count, _df=count - 1)

    @classmethod
    def _unestimated(cls, fit: "Fit", method: str = "exact", clic: float | None = None) -> Self:
        """For a fit with no free parameter."""
        return cls._of(fit, np.empty((0, 0)), method, "nothing is estimated", clic)

    @classmethod
    def _subsampled(cls, fit: "Fit", windows: Windows) -> Self:
        """The sandwich of a composite likelihood, with intervals that allow for the noise in J."""
        data = fit.data
        unit = (data.time_unit or "") if windows.in_time else "km" * data.lonlat
        found = cls._sandwich(
            fit, windows.variability, "subsample", windows.describe(unit), composite=True
        )
        found = replace(found, window=windows.width, _df=windows.df, _widening=windows.widening)
        if windows.count >= FEW:
            return found
        return found._doubting(
            f"The data hold only {windows.count:.2g} separate windows, too few for sound errors: "
            f"give a smaller window, or {OTHER_METHODS}."
        )

    @classmethod
    def _of(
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
        domains, notes = [p.domain for p in fit._problem.layout.free], []
        if names := [name for name, gone in zip(fit.free, lost, strict=True) if gone]:
            notes.append(
                f"The information H is singular, so no method can give {join_words(names)} a "
                "finite error. Hold a parameter, or use a simpler model."
            )
        sill = fit._problem.layout.native.variance(fit._optimum.values)[0]
        return cls(
            method, description, notes, clic, estimates, domains, covariance, _total_sill=sill
        )

    def _table(self) -> Table:
        errors, intervals = self.stderr, self.conf_int()
        rows = [[name, x, errors[name], *intervals[name]] for name, x in self._estimates.items()]
        return Table(["parameter", "estimate", "stderr", "2.5%", "97.5%"], rows)

    def _doubting(self, note: str) -> Self:
        """With one more note, which also warns."""
        warn(note)
        return replace(self, notes=[*self.notes, note])

    def __repr__(self) -> str:
        return f"<Uncertainty by {self.description}>"


def inverse_information(fit: "Fit") -> Floats:
    """H⁻¹, or a generalised inverse where some parameters cannot be identified."""
    optimum = fit._optimum
    scale = np.sqrt(np.where(without_effect(optimum), inf, optimum.information.diagonal()))
    scaled = optimum.information / scale / scale[:, None]
    cut = 1e-10 if confounded(optimum).any() else 1e-14
    return np.linalg.pinv(scaled, cut, hermitian=True) / scale / scale[:, None]
