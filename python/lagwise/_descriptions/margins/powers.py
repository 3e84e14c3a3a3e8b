"""The logarithm."""

from dataclasses import dataclass
from math import inf
from typing import ClassVar, Self

import numpy as np

from lagwise._base.errors import DataError, name_rows
from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._descriptions.models.domain import Domain, Domains
from .transform import Transform


@dataclass(frozen=True, repr=False)
class Log(Transform):
    """log(value + shift)."""

    shift: float = 0.0
    _domains: ClassVar[Domains] = {"shift": Domain("shift", -inf, inf)}

    def _for(self, data: Data) -> Self:
        outside = (data.values + self.shift <= 0).reshape(len(data), -1).any(axis=1)
        if outside.any():
            raise DataError(f"{self!r} cannot take {name_rows(data.rows[outside].tolist())}")
        return super()._for(data)

    def _forward(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(values + self.shift, 0.0))

    def _inverse(self, latent: Floats) -> Floats:
        return np.exp(latent) - self.shift

    def _log_slope(self, values: Floats) -> Floats:
        return -self._forward(values)

    def _moments(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        level = np.exp(mean + variance / 2)
        return level - self.shift, level**2 * np.expm1(variance)
