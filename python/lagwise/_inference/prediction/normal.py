"""What every Gaussian prediction holds, however its targets are arranged."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._descriptions.coregionalization import AnyModel
from lagwise._inference.uncertainty.intervals import critical_value


@dataclass(frozen=True, eq=False, repr=False)
class Normal:
    """Predictions whose errors are taken to be normal."""

    mean: Floats
    variance: Floats
    notes: list[str]
    _data: Data
    _model: AnyModel
    _options: dict[str, Any]  # of the call, as numbers, text and lists

    @property
    def std(self) -> Floats:
        """The standard error of each prediction."""
        return np.sqrt(self.variance)

    def interval(self, level: float = 0.95) -> tuple[Floats, Floats]:
        """The lower and the upper limits of the prediction intervals."""
        reach = critical_value(level) * self.std
        return self.mean - reach, self.mean + reach

    @property
    def variables(self) -> tuple[str, ...]:
        return self._data.variables
