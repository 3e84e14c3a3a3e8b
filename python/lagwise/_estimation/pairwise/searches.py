"""The pairwise searches of a batch, as the core returns them: one table, with a row for each."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lagwise._base.types import Floats, Mask
from lagwise._descriptions.models.layout import Layout
from lagwise._estimation.problem import USABLE_SIZES


@dataclass(frozen=True)
class Searches:
    """Columns with an entry for each fit. They are NaN where the core could not fit."""

    value: Floats
    converged: Mask
    evaluations: Floats
    pairs: Floats
    longest: Floats
    variance: Floats  # the mean square of the residuals
    parameters: Floats  # k x p
    rates: Floats
    limits: Floats  # k x p x 2
    information: Floats  # k x p²

    @classmethod
    def of(cls, table: Floats, layout: Layout) -> Self:
        p = len(layout.free)
        head, parameters, rates, limits, information = np.hsplit(table, np.cumsum([6, p, p, 2 * p]))
        value, converged, evaluations, pairs, longest, variance = head.T
        facts = (value, converged == 1, evaluations, pairs, longest, variance)
        return cls(*facts, parameters, rates, limits.reshape(len(table), p, 2), information)

    def usable(self) -> Mask:
        """Which have a finite optimum, for values of a size that `Problem.check` surely accepts."""
        size, (low, high) = np.sqrt(self.variance), USABLE_SIZES
        return np.isfinite(self.value) & (low < size) & (size < 1e-5 * high)

    def estimates(self, layout: Layout) -> Floats:
        """The parameters in their usual form, as k x p."""
        if any(p.domain.role in ("angle", "ratio") for p in layout.free):
            usual = [layout.canonical(row) for row in self.parameters.tolist()]
            return np.array(usual).reshape(self.parameters.shape)
        return self.parameters.copy()

    def found(self, row: int) -> dict[str, Any]:
        """One search, as `Optimum.of` reads it."""
        return {
            "parameters": self.parameters[row].tolist(),
            "value": float(self.value[row]),
            "information": self.information[row],
            "converged": bool(self.converged[row]),
            "evaluations": int(self.evaluations[row]),
            "limits": [tuple(ends) for ends in self.limits[row].tolist()],
            "rates": self.rates[row].tolist(),
        }
