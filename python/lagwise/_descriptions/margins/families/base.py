"""What all families share: the logarithmic link, the checks of the data, and their predictions."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from lagwise._base.errors import DataError, name_rows
from lagwise._base.types import Floats, Mask
from lagwise._data import Data
from lagwise._descriptions.margins.base import Margin, Sought
from lagwise._descriptions.margins.predictive import Predictive
from .law import Law
from .mixture import Mixture, Rate


@dataclass(frozen=True, repr=False)
class Family(Law, Margin, abstract=True):
    """The distribution of a value, given the trend plus the field at its site."""

    _keyword: ClassVar[str] = "family"
    _effort: ClassVar[str] = "exposure"

    def effort(self, data: Data) -> Floats:
        """Each row's exposure, or its number of trials."""
        given = getattr(data, self._effort)
        return np.ones(len(data)) if given is None else given

    def starts(self, y: Floats, effort: Floats) -> dict[str, float]:
        """Where the search for its own parameters begins."""
        return {}

    def faults(self, y: Floats, effort: Floats) -> dict[str, Mask]:
        """The values that it cannot hold, by what they are."""
        fraction = (
            "no whole number. Give the count itself, not a rate or a share, with "
            f"Data(..., {self._effort}=). For amounts, use Gamma() or Tweedie()"
        )
        negative = "negative. Check for codes of missing values, such as -999"
        return {negative: y < 0, fraction: self._whole & (y != np.round(y))}

    def _for(self, data: Data) -> Self:
        name = type(self).__name__
        if data.values.ndim > 1:
            raise DataError(f"{name} takes one variable. Pick one with data.variable(name)")
        for unfit in ("error_variance", "below", "above", "exposure", "trials"):
            if unfit != self._effort and getattr(data, unfit) is not None:
                raise DataError(
                    f"{name} has no use for {unfit}=. It takes {self._effort}= alone, and says "
                    "itself how values scatter"
                )
        for fault, rows in self.faults(data.values, self.effort(data)).items():
            if rows.any():
                raise DataError(
                    f"{name} cannot hold {name_rows(data.rows[rows].tolist())}: "
                    f"{data.values[rows][0]:g} is {fault}"
                )
        return self

    def _search(self, data: Data) -> dict[str, Sought]:
        if not data.values.any():
            raise DataError("every value is zero, so there is no rate to model")
        starts, found = self.starts(data.values, self.effort(data)), {}
        for name, domain in self._domains.items():
            low, high = domain.search or (domain.lower, domain.upper)
            unit = 0.25 if domain.role == "share" else None
            found[name] = Sought(min(max(starts[name], low), high), low, high, unit)
        return found

    def _signal(self, latent: Floats) -> Floats:
        return self.rate(latent)

    def _predictive(
        self, mean: Floats, variance: Floats, effort: Floats | None, signal: bool
    ) -> Predictive:
        if signal:
            return Rate(mean, variance, self)
        efforts = np.broadcast_to(1.0 if effort is None else effort, mean.shape)
        return Mixture(mean, variance, self, efforts)

    def _draws(self, fields: Floats, effort: Floats | None, rng: np.random.Generator) -> Floats:
        return self.draw(fields, np.ones(1) if effort is None else effort[:, None], rng)
