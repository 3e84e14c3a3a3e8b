"""What every prediction holds, however its targets are arranged."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from lagwise._base.errors import DataError, ModelError, check_level
from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._descriptions.coregionalization import AnyModel
from lagwise._descriptions.margins import IDENTITY, Margin, Predictive
from lagwise._descriptions.margins.predictive import Bell


@dataclass(frozen=True, eq=False, repr=False)
class Normal:
    """Predictions whose errors are normal on the Gaussian scale, in the units of the data."""

    _law: Predictive
    notes: list[str]
    _data: Data  # as they were measured
    _model: AnyModel
    _margin: Margin
    _options: dict[str, Any]  # of the call, as numbers, text and lists

    @property
    def mean(self) -> Floats:
        return self._law.moments[0]

    @property
    def variance(self) -> Floats:
        """That of each prediction's error."""
        return self._law.moments[1]

    @property
    def std(self) -> Floats:
        """The standard error of each prediction."""
        return np.sqrt(self.variance)

    @property
    def median(self) -> Floats:
        return self._law.quantile(0.5)

    def quantile(self, p: ArrayLike) -> Floats:
        """The quantiles at one probability, or at several along a last axis."""
        levels = _numbers(p, "p")
        if levels.ndim > 1 or not levels.size or not np.all((levels > 0) & (levels < 1)):
            raise ModelError(
                f"p must be probabilities between 0 and 1, such as 0.95, not {p!r:.60}"
            )
        found = [self._law.quantile(level) for level in levels.ravel().tolist()]
        return np.stack(found, axis=-1) if levels.ndim else found[0]

    def interval(self, level: float = 0.95) -> tuple[Floats, Floats]:
        """The lower and the upper limits of the prediction intervals, with equal tails."""
        check_level(level)
        return self._law.quantile((1 - level) / 2), self._law.quantile((1 + level) / 2)

    def exceedance(self, threshold: ArrayLike) -> Floats:
        """The probability of a value above a threshold: one number, or one for each target."""
        values, shape = _numbers(threshold, "threshold"), self._law.centre.shape
        if values.shape not in ((), (1,), shape, shape[1:]):
            raise DataError(
                f"threshold must be one number, or have the predictions' shape {shape}, not "
                f"{values.shape}. For several thresholds, call exceedance() with each"
            )
        return self._law.survival(values)

    @property
    def latent(self) -> Self:
        """The same result on the Gaussian scale."""
        law, data = Bell(self._law.centre, self._law.spread), self._margin._gaussian(self._data)
        return replace(self, _law=law, _data=data, _margin=IDENTITY)

    @property
    def variables(self) -> tuple[str, ...]:
        return self._data.variables


def _numbers(given: ArrayLike, name: str) -> Floats:
    try:
        return np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise DataError(f"{name} must be numbers, not {given!r:.60}") from None
