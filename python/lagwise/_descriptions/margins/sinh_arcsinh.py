"""Jones and Pewsey's (2009) transform, for skew and heavy tails in values of either sign."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import ClassVar, Self

import numpy as np

from lagwise._base.errors import ModelError
from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._descriptions.models.domain import Domain, Domains
from .base import Sought
from .transform import Transform

QUARTILE = 0.6744897501960817  # of the standard normal distribution


@dataclass(frozen=True, repr=False)
class SinhArcsinh(Transform):
    """sinh(tail · asinh(u) − skew). A positive skew is to the right, and a tail under 1 is heavy.

    u is the value, moved and scaled so that a `median` goes to 0, and quartiles that are `iqr`
    apart go to those of a standard normal. A fit that estimates the skew or the tail takes those
    two from the data, so it does not depend on their units. Without them u is the value itself.
    """

    skew: float | None = None
    tail: float | None = None
    median: float | None = field(default=None, kw_only=True)
    iqr: float | None = field(default=None, kw_only=True)
    _domains: ClassVar[Domains] = {"skew": Domain("skew", -inf, inf), "tail": Domain("shape")}

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.median is None) != (self.iqr is None):
            raise ModelError("SinhArcsinh takes both median and iqr, or neither")
        if self.iqr is not None:
            vars(self)["median"] = self._domains["skew"].checked(self.median, "the median")
            vars(self)["iqr"] = self._domains["tail"].checked(self.iqr, "the iqr")

    def _for(self, data: Data) -> Self:
        super()._for(data)
        if self.iqr is not None or not self._free:
            return self
        low, median, high = np.nanquantile(data.values, [0.25, 0.5, 0.75]).tolist()
        return replace(self, median=median, iqr=high - low or float(np.nanstd(data.values)) or 1.0)

    def _search(self, data: Data) -> dict[str, Sought]:
        return {"skew": Sought(0.0, -4.0, 4.0), "tail": Sought(1.0, 0.1, 4.0, None)}

    @cached_property
    def _frame(self) -> tuple[float, float]:
        """The value at which u is 0, and the change in it for a unit of u."""
        if self.median is None or self.iqr is None:
            return 0.0, 1.0
        low, middle, high = self._unbent(np.array([-QUARTILE, 0.0, QUARTILE])).tolist()
        return self.median - middle * self.iqr / (high - low), self.iqr / (high - low)

    def _unbent(self, latent: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.sinh((np.arcsinh(latent) + self.params["skew"]) / self.params["tail"])

    def _forward(self, values: Floats) -> Floats:
        u = (values - self._frame[0]) / self._frame[1]
        return np.sinh(self.params["tail"] * np.arcsinh(u) - self.params["skew"])

    def _inverse(self, latent: Floats) -> Floats:
        return self._frame[0] + self._frame[1] * self._unbent(latent)

    def _log_slope(self, values: Floats) -> Floats:
        (origin, unit), latent = self._frame, self._forward(values)
        return np.log(np.hypot(1, latent) * self.params["tail"] / np.hypot(unit, values - origin))
