"""A margin that maps each value to one point on the Gaussian scale, and back."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lagwise._base.errors import DataError
from lagwise._base.types import Floats
from lagwise._data import Data
from .base import Margin
from .predictive import Bell, Predictive, mixed_moments


@dataclass(frozen=True, repr=False)
class Transform(Margin, abstract=True):
    """An increasing function that makes the values Gaussian, such as `Log()` or `BoxCox()`.

    A kind of transform gives `_forward`, `_inverse` and `_log_slope`.
    """

    _keyword = "transform"
    _pointwise = True

    def forward(self, values: ArrayLike) -> Floats:
        """Values on the Gaussian scale. Those below all that it can take go to minus infinity."""
        return self._specified("forward()")._forward(np.asarray(values, dtype=float))

    def inverse(self, latent: ArrayLike) -> Floats:
        """Numbers on the Gaussian scale, in the units of the data."""
        return self._specified("inverse()")._inverse(np.asarray(latent, dtype=float))

    def _forward(self, values: Floats) -> Floats:
        raise NotImplementedError

    def _inverse(self, latent: Floats) -> Floats:
        raise NotImplementedError

    def _log_slope(self, values: Floats) -> Floats:
        """The logarithm of the derivative of `_forward`."""
        raise NotImplementedError

    def _moments(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of the inverse of a normal variable."""
        return mixed_moments(lambda latent: (self._inverse(latent), 0.0), mean, variance, 160)

    def _signal(self, latent: Floats) -> Floats:
        return self._inverse(latent)

    def _for(self, data: Data) -> Self:
        if data._effort is not None:
            name, family = (
                ("trials", "binomial") if data.exposure is None else ("exposure", "poisson")
            )
            raise DataError(
                f"the data have {name}, which only a family can use. Give one such as "
                f"family={family!r}, or leave out {name}="
            )
        return self

    def _gaussian(self, data: Data) -> Data:
        """Error variances follow by the slope at each value."""
        errors = data.error_variance
        if errors is not None:
            scaled = errors * np.exp(2 * self._log_slope(data.values))
            errors = np.where(errors > 0, scaled, 0.0)
        return data._replace(values=self._forward(data.values), error_variance=errors)

    def _log_jacobian(self, data: Data) -> float:
        """A limit has a probability and not a density, so it has no part in this."""
        limited = data._limited
        return float(
            self._log_slope(data.values if limited is None else data.values[~limited]).sum()
        )

    def _predictive(
        self, mean: Floats, variance: Floats, effort: Floats | None, signal: bool
    ) -> Predictive:
        return Transformed(mean, variance, self)

    def _draws(self, fields: Floats, effort: Floats | None, rng: np.random.Generator) -> Floats:
        return self._inverse(fields)


@dataclass(frozen=True, repr=False)
class Identity(Transform, abstract=True):
    """The values as they are."""

    def _forward(self, values: Floats) -> Floats:
        return values

    def _inverse(self, latent: Floats) -> Floats:
        return latent

    def _log_slope(self, values: Floats) -> Floats:
        return np.zeros(values.shape)

    def _moments(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        return mean, variance

    def _gaussian(self, data: Data) -> Data:
        return data

    def _log_jacobian(self, data: Data) -> float:
        return 0.0

    def _predictive(
        self, mean: Floats, variance: Floats, effort: Floats | None, signal: bool
    ) -> Predictive:
        return Bell(mean, variance)


IDENTITY = Identity()


@dataclass(frozen=True, eq=False, repr=False)
class Transformed(Predictive):
    """The inverse of a normal variable."""

    transform: Transform

    def _moments(self) -> tuple[Floats, Floats]:
        return self.transform._moments(self.centre, self.spread)

    def cdf(self, values: Floats) -> Floats:
        return np.asarray(scipy.special.ndtr(self.scores(values)))

    def cdf_under(self, values: Floats) -> Floats:
        """A floor may hold a share of the whole."""
        with np.errstate(all="ignore"):
            floor = self.transform._inverse(np.array([-np.inf]))
        return self.cdf(values) * (values > floor)

    def survival(self, values: Floats) -> Floats:
        return np.asarray(scipy.special.ndtr(-self.scores(values)))

    def quantile(self, p: float) -> Floats:
        return self.transform._inverse(Bell(self.centre, self.spread).quantile(p))

    def scores(self, values: Floats) -> Floats:
        return Bell(self.centre, self.spread).scores(self.transform._forward(values))
