"""Models in space and time: Gneiting's class, advection, cycles and the site nugget."""

from dataclasses import dataclass, field
from functools import cached_property
from math import exp, log
from typing import ClassVar

from lagwise._base.errors import ModelError, check_choice
from lagwise._data.times import in_days
from .base import Model
from .domain import RANGE, SHARE, SILL, SPEED, VELOCITY, Domain, Domains, Setting
from .evaluator import Formula
from .spatial import LN_20, Matern, capped_reach

EXPONENT = Domain("shape", 0.0, 1.0, "(]", search=(0.01, 1.0))
VELOCITIES = ("velocity_x", "velocity_y", "velocity_z")
BELOW_ONE = Domain("share", 0.0, 1.0, "[)", search=(0.0, 0.999))


@dataclass(frozen=True, repr=False)
class Gneiting(Model):
    """sill / ψ · exp(−r^2γ / ψ^βγ), with r = distance / range and ψ = 1 + |u / time_range|^2α.

    `beta` couples space and time: at 0 the model is separable. In d dimensions it may not exceed
    2/d. With `margin="coupled"` and `dimension=d`, the divisor is ψ^(βd/2) and 0 < β ≤ 1.

    With `space="matern"` or a `smoothness`, it is sill / ψ times Matérn's correlation at
    r / ψ^(β/2), and has no `gamma`.
    """

    sill: float | None = None
    range: float | None = None
    time_range: float | None = None
    alpha: float | None = None
    gamma: float | None = None
    beta: float | None = None
    margin: str = field(default="free", kw_only=True)
    dimension: int | None = field(default=None, kw_only=True)
    space: str = field(default="stable", kw_only=True)
    smoothness: float | None = field(default=None, kw_only=True)
    _needs_time = True
    _new = ("space", "smoothness")

    @cached_property
    def _domains(self) -> Domains:  # type: ignore[override]
        shape = {"smoothness": Matern._domains["smoothness"]}
        sizes = {"sill": SILL, "range": RANGE, "time_range": Domain("time range")}
        shape = shape if self.space == "matern" else {"gamma": EXPONENT}
        return sizes | {"alpha": EXPONENT} | shape | {"beta": SHARE}

    def __post_init__(self) -> None:
        check_choice("space", self.space, ("stable", "matern"))
        if self.smoothness is not None:
            object.__setattr__(self, "space", "matern")
        if self.space == "matern" and self.gamma is not None:
            raise ModelError("with a Matérn margin, Gneiting has smoothness in place of gamma")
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
        name = "GneitingMatern" if self.space == "matern" else "Gneiting"
        return Formula(name, own, parts, [self.dimension] if self.dimension else [])

    def _practical_range(self) -> float | None:
        if self.smoothness is not None:
            return Matern(1, self.range, self.smoothness)._practical_range()
        if self.range is None or self.gamma is None:
            return None
        return self.range * exp(min(600, log(LN_20) / (2 * self.gamma)))

    def _reach(self) -> float:
        return capped_reach(self, self.sill, self.range)


@dataclass(frozen=True, repr=False)
class Advected(Model):
    """C(h − velocity · u, u): a positive `velocity_x` carries the field toward +x as time passes.

    A model of space alone becomes a frozen field that drifts. With a `spread`, each component of
    the velocity is Gaussian with that standard deviation, and C is averaged over it, so the field
    decays as it drifts. `spread=None` estimates it.
    """

    model: Model
    velocity_x: float | None = None
    velocity_y: float | None = None
    velocity_z: float | None = None
    spread: float | None = field(default=0.0, kw_only=True)
    _part_names = ("model",)
    _domains: ClassVar[Domains] = dict.fromkeys(VELOCITIES, VELOCITY) | {
        "spread": SPEED._replace(ends="[)")
    }
    _needs_direction = True
    _needs_time = True
    _new = ("spread",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.spread != 0 and self.model._directional:
            raise ModelError(
                f"a spread needs a model that is the same in every direction, unlike {self.model!r}"
            )

    def _redundant(self) -> list[bool]:
        return [*super()._redundant()[:-1], self.spread == 0]

    def _applicable(self, setting: Setting) -> Domains:
        for name in VELOCITIES[setting.axes :]:
            if getattr(self, name):
                raise ModelError(
                    f"{name} needs more than the {setting.axes} coordinates that there are; "
                    "lags must be vectors, not distances"
                )
        return {name: self._domains[name] for name in (*VELOCITIES[: setting.axes], "spread")}


@dataclass(frozen=True, repr=False)
class Periodic(Model):
    """A cycle, for the `time` part of a model: sill · (1 − fading)ᵗ · (1 − q) Σ qᵏ⁻¹ cos 2πkt.

    t is the lag in periods. q = `harmonics` is the share of the variance in the higher harmonics,
    so at 0 the cycle is a sine wave. `fading` is the share of the correlation that is lost in each
    period, so at 0 the cycle repeats for ever. `period=None` is estimated: give `bounds=` too.
    """

    period: float | None
    sill: float | None = None
    harmonics: float | None = None
    fading: float | None = None
    _domains: ClassVar[Domains] = {
        "period": Domain("period"),
        "sill": SILL,
        "harmonics": BELOW_ONE,
        "fading": BELOW_ONE,
    }
    _new = ("type", "period")

    def __post_init__(self) -> None:
        object.__setattr__(self, "period", in_days(self.period))
        super().__post_init__()

    def _applicable(self, setting: Setting) -> Domains:
        if setting.dimension > 1:
            raise ModelError(
                f"Periodic is valid in one dimension, and here it would be in {setting.dimension}. "
                "Make it the time part, as in Separable(Exponential(), Periodic(365.25))"
            )
        return self._domains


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
