"""Models of distance alone. Throughout, r = distance / range and `sill` is the partial sill."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import exp, log, sqrt
from typing import ClassVar

import numpy as np

from lagwise._base.errors import ModelError
from lagwise._base.types import Floats
from .base import Model
from .domain import NUGGET, RANGE, ROUGH_RANGE, SILL, Domain, Domains, Setting
from .evaluator import Formula

LN_20 = log(20)  # the correlation is 5% at the practical range


def practical_r(correlation: Callable[[Floats], Floats]) -> float:
    """The r at which a correlation first falls to 5%."""
    low, high = 1e-30, 1e3
    for _ in range(4):
        r = np.geomspace(low, high, 65)
        below = np.r_[correlation(r[:-1]) <= 0.05, True]
        first = max(1, int(below.argmax()))
        low, high = r[first - 1], r[first]
    return float(sqrt(low * high))


def capped_reach(model: Model, sill: float | None, scale: float | None) -> float:
    """`Model._reach` for a structure with this sill and range."""
    return min(model._practical_range() or 0, 3 * scale) if sill and scale else 0


@dataclass(frozen=True, repr=False)
class Nugget(Model):
    """Independent noise for each row, so a pair of replicates has semivariance `nugget`."""

    nugget: float | None = None
    _domains: ClassVar[Domains] = {"nugget": NUGGET}

    def _formula(self, setting: Setting, own: int, parts: list[Formula]) -> Formula:
        return Formula("SharedNugget" if setting.margin else "Nugget", own, parts)


@dataclass(frozen=True, repr=False)
class Isotropic(Model, abstract=True):
    """A sill times a correlation function of r."""

    sill: float | None = None
    range: float | None = None
    _domains: ClassVar[Domains] = {"sill": SILL, "range": RANGE}

    def _practical_range(self) -> float | None:
        return None if self.range is None else self.range * self._practical_r()

    def _reach(self) -> float:
        return capped_reach(self, self.sill, self.range)

    def _practical_r(self) -> float:
        return practical_r(replace(self, sill=1.0, range=1.0).covariance)


@dataclass(frozen=True, repr=False)
class Exponential(Isotropic):
    """sill · exp(−r)."""

    def _practical_r(self) -> float:
        return LN_20


@dataclass(frozen=True, repr=False)
class Gaussian(Isotropic):
    """sill · exp(−r²)."""

    def _practical_r(self) -> float:
        return sqrt(LN_20)


@dataclass(frozen=True, repr=False)
class Spherical(Isotropic):
    """sill · (1 − 3r/2 + r³/2), and zero from r = 1."""

    _domains: ClassVar[Domains] = {"sill": SILL, "range": ROUGH_RANGE}
    _most_dimensions = 3

    def _practical_r(self) -> float:
        return 1.0


@dataclass(frozen=True, repr=False)
class Wendland(Isotropic):
    """sill · (1 − r)⁴ (1 + 4r), and zero from r = 1."""

    _domains: ClassVar[Domains] = {"sill": SILL, "range": ROUGH_RANGE}
    _most_dimensions = 3

    def _practical_r(self) -> float:
        return 1.0


@dataclass(frozen=True, repr=False)
class Wave(Isotropic):
    """sill · sin(r) / r: the hole effect."""

    _domains: ClassVar[Domains] = {"sill": SILL, "range": Domain("period")}
    _most_dimensions = 3

    def _practical_r(self) -> float:
        return 2.991456  # sin(r) / r = 0.05


@dataclass(frozen=True, repr=False)
class Matern(Isotropic):
    """sill · 2^(1−ν) / Γ(ν) · r^ν K_ν(r), with ν the `smoothness`."""

    smoothness: float | None = None
    _domains: ClassVar[Domains] = Isotropic._domains | {
        "smoothness": Domain("shape", 0.0, 100.0, "(]", search=(0.02, 30.0))
    }

    def _reach(self) -> float:
        ranges = max(3.0, sqrt(12 * (self.smoothness or 0)))
        return ranges * self.range if self.sill and self.range else 0


@dataclass(frozen=True, repr=False)
class Stable(Isotropic):
    """sill · exp(−r^exponent): the powered exponential."""

    exponent: float | None = None
    _domains: ClassVar[Domains] = Isotropic._domains | {
        "exponent": Domain("shape", 0.0, 2.0, "(]", search=(0.02, 2.0))
    }

    def _practical_r(self) -> float:
        return exp(min(700, log(LN_20) / (self.exponent or 1)))


@dataclass(frozen=True, repr=False)
class Cauchy(Isotropic):
    """sill · (1 + r²)^−decay."""

    decay: float | None = None
    _domains: ClassVar[Domains] = Isotropic._domains | {
        "decay": Domain("shape", search=(0.01, 100.0))
    }

    def _practical_r(self) -> float:
        return sqrt(exp(min(700, LN_20 / (self.decay or 1))) - 1)


@dataclass(frozen=True, repr=False)
class Power(Model):
    """The semivariance slope · distance^exponent. It has no sill and no covariance."""

    slope: float | None = None
    exponent: float | None = None
    _domains: ClassVar[Domains] = {
        "slope": Domain("slope", ends="[)"),
        "exponent": Domain("shape", 0.0, 2.0, search=(0.01, 1.999)),
    }
    _has_sill = False


@dataclass(frozen=True, repr=False)
class DoublyGeometric(Model):
    """sill · rho_x^|dx| · rho_y^|dy|, in two dimensions."""

    sill: float | None = None
    rho_x: float | None = None
    rho_y: float | None = None
    _domains: ClassVar[Domains] = {"sill": SILL} | dict.fromkeys(
        ["rho_x", "rho_y"], Domain("correlation", 0.0, 1.0, "[)")
    )
    _needs_direction = True

    def _applicable(self, setting: Setting) -> Domains:
        if setting.axes != 2:
            raise ModelError(f"DoublyGeometric needs 2 coordinates, and there are {setting.axes}")
        return self._domains
