"""The record of a fitted coregionalization: its sills and their errors."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lagwise._base.types import Floats, Integers
from lagwise._data import Data
from lagwise._descriptions.coregionalization import Coregionalization
from lagwise._descriptions.models import Model, Sum
from lagwise._estimation.variogram.binned import Binned
from . import sandwich
from .ranges import Ranges
from .sills import Standardised, WeightsOption


class Coregionalized:
    """What any estimate of a coregionalization has. `_covariance` is for standardised variables."""

    structures: tuple[Model, ...]
    sills: Floats
    notes: list[str]
    _scales: Floats
    _estimates: dict[str, float]
    if TYPE_CHECKING:  # each kind of record has these as fields or as properties

        @property
        def data(self) -> Data: ...
        @property
        def _covariance(self) -> Floats: ...

    @cached_property
    def model(self) -> Coregionalization:
        return Coregionalization(self.structures, self.sills)

    @property
    def variables(self) -> tuple[str, ...]:
        return self.data.variables

    @property
    def params(self) -> dict[str, float]:
        """The structures' ranges, anisotropy and shapes, the held ones too."""
        named = Sum(self.structures).params.items()
        return {k: v for k, v in named if not k.startswith(("sill", "nugget", "slope"))}

    @property
    def params_stderr(self) -> dict[str, float]:
        """The standard error of each of them that was estimated."""
        return dict(
            zip(self._estimates, self._stderr[self._places.max() + 1 :].tolist(), strict=True)
        )

    @property
    def stderr(self) -> Floats:
        """The standard errors of the sills, as S x p x p. They allow for estimated ranges."""
        return self._stderr[self._places]

    def cov_params(self) -> Floats:
        """The covariance of the sills, in the order of `to_frame()`, and then `params_stderr`."""
        units = np.ones(len(self._covariance))
        units[self._places] = self._units
        return self._covariance * np.outer(units, units)

    @property
    def correlations(self) -> Floats:
        """Between the variables in each structure, as S x p x p. NaN for one that is not in it."""
        spread = np.sqrt(np.einsum("sjj->sj", self.sills))
        spread = np.where(spread > 0, spread, np.nan)
        return np.clip(self.sills / spread[:, :, None] / spread[:, None], -1, 1)

    @property
    def correlations_stderr(self) -> Floats:
        return sandwich.correlation_errors(self.sills / self._units, self._covariance)

    @property
    def _units(self) -> Floats:
        return np.outer(self._scales, self._scales)

    @property
    def _places(self) -> Integers:
        return sandwich.places(*self.sills.shape[:2])

    @property
    def _stderr(self) -> Floats:
        return np.sqrt(np.maximum(self.cov_params().diagonal(), 0))


@dataclass(frozen=True, eq=False, repr=False)
class LmcEstimate(Coregionalized):
    """The record beneath `CoregionalizationFit`, which explains its fields."""

    structures: tuple[Model, ...]  # fully specified, each with a sill of 1
    sills: Floats  # S x p x p
    variogram: Binned
    weights: WeightsOption
    algorithm: str
    objective: float  # the weighted sum of squares, for standardised variables
    converged: bool
    iterations: int
    notes: list[str]
    _structures: tuple[Model, ...]  # as they were written
    _scales: Floats
    _estimates: dict[str, float]

    @property
    def data(self) -> Data:
        return self.variogram._data

    @property
    def trend(self) -> str | float:
        return self.variogram._trend

    @cached_property
    def _covariance(self) -> Floats:
        """That of the estimates for standardised variables."""
        ranges = Ranges(Standardised(self.variogram, self._scales), self._structures)
        free = list(self._estimates.values())
        return sandwich.covariance(ranges, free, self.sills / self._units, self.weights)
