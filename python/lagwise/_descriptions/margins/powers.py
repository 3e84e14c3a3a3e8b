"""The logarithm, and Box and Cox's (1964) powers."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import inf, pi, sqrt
from typing import ClassVar, Self

import numpy as np
import scipy

from lagwise._base.errors import DataError, name_rows
from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._descriptions.models.domain import Domain, Domains
from .base import Sought
from .transform import Transform

SHIFT = Domain("shift", -inf, inf)


@dataclass(frozen=True, repr=False)
class Log(Transform):
    """log(value + shift). With `shift=None` the shift is estimated."""

    shift: float | None = 0.0
    _domains: ClassVar[Domains] = {"shift": SHIFT}

    def _for(self, data: Data) -> Self:
        _check_domain(self, data, self.shift, takes_zero=False)
        return super()._for(data)

    def _search(self, data: Data) -> dict[str, Sought]:
        return {"shift": _shifts(data.values)}

    def _forward(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(values + (self.shift or 0.0), 0.0))

    def _inverse(self, latent: Floats) -> Floats:
        return np.exp(latent) - (self.shift or 0.0)

    def _log_slope(self, values: Floats) -> Floats:
        return -self._forward(values)

    def _moments(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        level = np.exp(mean + variance / 2)
        return level - (self.shift or 0.0), level**2 * np.expm1(variance)


@dataclass(frozen=True, repr=False)
class BoxCox(Transform):
    """((value + shift) ** power − 1) / power, which is the logarithm at a power of 0.

    A positive power has a floor: where the field lies below all that it can reach, the value is
    −shift. A negative power has a ceiling that would make every mean infinite, so beyond `top`,
    the largest of the data, it goes on as a logarithm.
    """

    power: float | None = None
    shift: float | None = 0.0
    top: float | None = field(default=None, repr=False, compare=False, kw_only=True)
    _domains: ClassVar[Domains] = {"power": Domain("power", -inf, inf), "shift": SHIFT}
    _aliases: ClassVar[Mapping[str, Mapping[str, float]]] = {"boxcox": {}, "sqrt": {"power": 0.5}}

    def _for(self, data: Data) -> Self:
        if self.power is None and data.below is not None:  # a limit of zero is no point
            _check_domain(self, data._take(~data.below), self.shift, takes_zero=False)
        zero = self.power > 0 if self.power is not None else data.below is not None
        _check_domain(self, data, self.shift, zero)
        super()._for(data)
        top = float(np.nanmax(data.values))
        bounded = self.power is None or self.power < 0
        return replace(self, top=max(top, self.top or -inf)) if bounded else self

    def _search(self, data: Data) -> dict[str, Sought]:
        zeros = self.shift is not None and data.values.min() + self.shift <= 0
        power = Sought(0.3, 0.02 if zeros else -1.5, 3.0, 0.5)
        return {"power": power} | ({"shift": _shifts(data.values)} if self.shift is None else {})

    @property
    def _join(self) -> float:
        """Where the logarithm takes over, after the shift."""
        if (self.power or 0.0) >= 0 or self.top is None:
            return inf
        return self.top + (self.shift or 0.0)

    def _forward(self, values: Floats) -> Floats:
        shifted, power, join = values + (self.shift or 0.0), self.power or 0.0, self._join
        with np.errstate(divide="ignore"):
            logs = np.log(np.clip(shifted, 0.0, join))
        latent = np.expm1(power * logs) / power if power else logs
        if join < inf:
            latent = latent + join**power * np.log(np.maximum(shifted / join, 1.0))
        return np.where(shifted < 0, -inf, latent)

    def _inverse(self, latent: Floats) -> Floats:
        power, join, beyond = self.power or 0.0, self._join, 0.0
        if join < inf:
            edge = scipy.special.boxcox(join, power)
            latent, beyond = np.minimum(latent, edge), np.maximum(latent - edge, 0) / join**power
        with np.errstate(divide="ignore", over="ignore"):
            logs = np.log1p(np.maximum(power * latent, -1.0)) / power if power else latent
            return np.exp(logs + beyond) - (self.shift or 0.0)

    def _log_slope(self, values: Floats) -> Floats:
        """The slope at zero is infinite, so that at half the least other value stands for it."""
        shifted = values + (self.shift or 0.0)
        logs = np.log(np.maximum(shifted, np.min(shifted, initial=1.0, where=shifted > 0) / 2))
        return (self.power or 0.0) * np.minimum(logs, np.log(self._join)) - logs

    def _moments(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        if self.power == 0:
            return Log(self.shift)._moments(mean, variance)
        if self.power not in (1, 1 / 2, 1 / 3, 1 / 4):
            return super()._moments(mean, variance)
        degree, centre = round(1 / self.power), 1 + self.power * mean
        powers = _powers_above_zero(centre, self.power * np.sqrt(variance), 2 * degree)
        # Far from the floor the difference of two moments would lose its digits.
        slight = self.power**2 * variance < 1e-8 * np.maximum(centre, 0) ** 2
        spread = np.maximum(powers[-1] - powers[degree] ** 2, 0.0)
        spread = np.where(slight, variance * centre ** (2 * degree - 2), spread)
        return powers[degree] - (self.shift or 0.0), spread


def _powers_above_zero(mean: Floats, deviation: Floats, most: int) -> list[Floats]:
    """E[max(X, 0)ᵏ] of a normal X for k = 0, 1, …, by their recurrence."""
    score = np.clip(mean / np.maximum(deviation, 1e-150), -40, 40)
    found = [scipy.special.ndtr(score)]
    found.append(mean * found[0] + deviation * np.exp(-(score**2) / 2) / sqrt(2 * pi))
    for k in range(2, most + 1):
        found.append(mean * found[-1] + (k - 1) * deviation**2 * found[-2])
    return [np.maximum(power, 0.0) for power in found]


def _shifts(values: Floats) -> Sought:
    """The likelihood has no bound as the least value nears zero, so that is kept off by a gap."""
    distinct = np.unique(values)
    if len(distinct) < 2:
        return Sought(1 - distinct[0], 0.5 - distinct[0], 2 - distinct[0])
    gap, size = (distinct[1] - distinct[0]) / 2, float(np.median(distinct) - distinct[0])
    return Sought(size - distinct[0], gap - distinct[0], 100 * size - distinct[0], size)


def _check_domain(transform: Transform, data: Data, shift: float | None, takes_zero: bool) -> None:
    shifted = data.values.reshape(len(data), -1) + (inf if shift is None else shift)
    if not (outside := ((shifted < 0) if takes_zero else (shifted <= 0)).any(axis=1)).any():
        return
    least = float(np.nanmin(data.values))
    cure = f"Give a shift above {-least + 0.0:g}, or use transform='sinh-arcsinh' or 'normal-score'"
    if least == 0 and not takes_zero:
        cure = (
            "For true zeros, give Data(..., below=values <= 0) with transform='boxcox' or 'sqrt'. "
            "Or give a shift, as in Log(shift=1)"
        )
    raise DataError(
        f"{transform!r} needs values {'from' if takes_zero else 'above'} {0 - (shift or 0):g}, "
        f"unlike {name_rows(data.rows[outside].tolist())}, where the least is {least:g}. {cure}"
    )
