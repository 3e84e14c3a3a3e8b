"""Models in space and time: Gneiting's class, advection and the site nugget."""

from dataclasses import dataclass, field
from math import exp, log
from typing import ClassVar

from lagwise._base.errors import ModelError, check_choice
from .base import Model
from .domain import RANGE, SHARE, SILL, VELOCITY, Domain, Domains, Setting
from .evaluator import Formula
from .spatial import LN_20, capped_reach

EXPONENT = Domain("shape", 0.0, 1.0, "(]", search=(0.01, 1.0))


@dataclass(frozen=True, repr=False)
class Gneiting(Model):
    """sill / ψ · exp(−r^2γ / ψ^βγ), with r = distance / range and ψ = 1 + |u / time_range|^2α.

    `beta` couples space and time: at 0 the model is separable. In d dimensions it may not exceed
    2/d. With `margin="coupled"` and `dimension=d`, the divisor is ψ^(βd/2) and 0 < β ≤ 1.
    """

    sill: float | None = None
    range: float | None = None
    time_range: float | None = None
    alpha: float | None = None
    gamma: float | None = None
    beta: float | None = None
    margin: str = field(default="free", kw_only=True)
    dimension: int | None = field(default=None, kw_only=True)
    _domains: ClassVar[Domains] = {
        "sill": SILL,
        "range": RANGE,
        "time_range": Domain("time range"),
        "alpha": EXPONENT,
        "gamma": EXPONENT,
        "beta": SHARE,
    }
    _needs_time = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("margin", self.margin, ("free", "coupled"))
        if self.margin == "free" and self.dimension is not None:
            raise ModelError("dimension applies only with margin='coupled'")
        if self.margin == "coupled":
            if isinstance(self.dimension, bool) or self.dimension not in (1, 2, 3):
                raise ModelError("margin='coupled' needs dimension=1, 2 or 3")
            if self.beta == 0:
                raise ModelError("with margin='coupled', beta must be above 0")
            object.__setattr__(self, "dimension", int(self.dimension))

    def _applicable(self, setting: Setting) -> Domains:
        if self.dimension is not None:
            if self.dimension < setting.dimension:
                raise ModelError(
                    f"Gneiting with dimension={self.dimension} is not valid in the data's "
                    f"{setting.dimension} dimensions (lon/lat counts as 3)"
                )
            return self._domains | {"beta": SHARE._replace(ends="(]", search=(1e-6, 1.0))}
        most = min(1.0, 2 / setting.dimension)
        if self.beta is not None and self.beta > most:
            raise ModelError(
                f"in {setting.dimension} dimensions (lon/lat counts as 3) beta of Gneiting may "
                f"not exceed {most:.4g}, and it is {self.beta:g}"
            )
        return self._domains | {"beta": SHARE._replace(upper=most)}

    def _formula(self, setting: Setting, own: int, parts: list[Formula]) -> Formula:
        return ("Gneiting", own, self.dimension or 0, parts)

    def _practical_range(self) -> float | None:
        if self.range is None or self.gamma is None:
            return None
        return self.range * exp(min(600, log(LN_20) / (2 * self.gamma)))

    def _reach(self) -> float:
        return capped_reach(self, self.sill, self.range)


@dataclass(frozen=True, repr=False)
class Advected(Model):
    """C(h − velocity · u, u): a positive `velocity_x` carries the field toward +x as time passes.

    A model of space alone becomes a frozen field that drifts.
    """

    model: Model
    velocity_x: float | None = None
    velocity_y: float | None = None
    velocity_z: float | None = None
    _part_names = ("model",)
    _domains: ClassVar[Domains] = {f"velocity_{axis}": VELOCITY for axis in "xyz"}
    _needs_direction = True
    _needs_time = True

    def _applicable(self, setting: Setting) -> Domains:
        names = list(self._domains)
        for name in names[setting.axes :]:
            if getattr(self, name):
                raise ModelError(
                    f"{name} needs more than the {setting.axes} coordinates that there are; "
                    "lags must be vectors, not distances"
                )
        return dict.fromkeys(names[: setting.axes], VELOCITY)


@dataclass(frozen=True, repr=False)
class SiteNugget(Model):
    """(1 − share) C(h, u) + share · C(0, u) [h = 0]: a share that belongs to each site alone."""

    model: Model
    share: float | None = None
    _part_names = ("model",)
    _domains: ClassVar[Domains] = {"share": SHARE}

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.model._bounded:
            raise ModelError("SiteNugget needs a model with a sill, and Power has none")
