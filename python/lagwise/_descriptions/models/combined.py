"""Space-time models built from models of space and of time, in the four ways that gstat has.

A `Nugget` in a `space` part is shared by all the rows at one site, and one in a `time` part by all
the rows at one time. For noise on each row, add a `Nugget` to the whole model.
"""

from dataclasses import dataclass
from typing import ClassVar

from lagwise._base.errors import ModelError
from .base import Model
from .domain import SPEED, Domain, Domains, Setting
from .evaluator import Formula
from .spatial import DoublyGeometric

IN_TIME = Setting(axes=1, dimension=1, margin="time")


@dataclass(frozen=True, repr=False)
class Combined(Model, abstract=True):
    """What the four kinds share: each part is `space`, `time` or `joint`."""

    _needs_time = True
    _multiplies: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, part in zip(self._part_names, self._parts, strict=True):
            where = f"the {name} part of {type(self).__name__}"
            if part._temporal:
                raise ModelError(f"{where} must be a model of distance, not of space and time")
            if self._multiplies and not part._bounded:
                raise ModelError(f"{where} needs a sill, and Power has none")
            if name == "time" and part._directional:
                raise ModelError(f"{where} cannot depend on direction")
            if name == "joint" and any(isinstance(m, DoublyGeometric) for m in part._walk()):
                raise ModelError(f"{where} cannot be DoublyGeometric, which has no axis for time")

    def _settings(self, setting: Setting) -> list[Setting]:
        settings = {
            "space": setting._replace(margin="space"),
            "time": IN_TIME,
            "joint": setting._replace(dimension=setting.dimension + 1),
        }
        return [settings[name] for name in self._part_names]


@dataclass(frozen=True, repr=False)
class Separable(Combined):
    """Cs(h) · Ct(u). The sill is that of `space`: the sill of `time` is 1 unless it is given."""

    space: Model
    time: Model
    _part_names = ("space", "time")
    _multiplies = True

    def __post_init__(self) -> None:
        super().__post_init__()
        values = [value for _, _, value in self.time._slots]
        variances = self._variances()
        if all(values[k] == 0 for k in variances):
            raise ModelError("the time part of Separable has no variance. Leave out its sill")
        if not any(values[k] for k in variances):
            values[variances[0]] = 1.0
            object.__setattr__(self, "time", self.time._filled(iter(values)))

    def _variances(self) -> list[int]:
        """The slots of `time` that hold a variance: sills first, and zeros last."""
        slots = self.time._slots
        found = [k for k, (_, name, _) in enumerate(slots) if name in ("sill", "nugget")]
        return sorted(found, key=lambda k: (slots[k][2] == 0, slots[k][1] == "nugget"))

    def _redundant(self) -> list[bool]:
        first = self._variances()[0]
        in_time = [k == first and slot[2] == 1 for k, slot in enumerate(self.time._slots)]
        return self.space._redundant() + in_time

    def _settings(self, setting: Setting) -> list[Setting]:
        return [setting._replace(margin="space"), IN_TIME._replace(variance_role="relative sill")]

    def _formula(self, setting: Setting, own: int, parts: list[Formula]) -> Formula:
        return Formula("Separable", own, [parts[0], Formula("InTime", 0, [parts[1]])])


@dataclass(frozen=True, repr=False)
class ProductSum(Combined):
    """Cs(h) + Ct(u) + k · Cs(h) · Ct(u)."""

    space: Model
    time: Model
    k: float | None = None
    _part_names = ("space", "time")
    _domains: ClassVar[Domains] = {"k": Domain("interaction", ends="[)")}
    _multiplies = True

    def _settings(self, setting: Setting) -> list[Setting]:
        return [part._replace(variance_role="factor sill") for part in super()._settings(setting)]

    def _formula(self, setting: Setting, own: int, parts: list[Formula]) -> Formula:
        return Formula("ProductSum", own, [parts[0], Formula("InTime", 0, [parts[1]])])


@dataclass(frozen=True, repr=False)
class Metric(Combined):
    """Cj(√(h² + (speed · u)²)): one unit of time counts as the distance `speed`."""

    joint: Model
    speed: float | None = None
    _part_names = ("joint",)
    _domains: ClassVar[Domains] = {"speed": SPEED}


@dataclass(frozen=True, repr=False)
class SumMetric(Combined):
    """Cs(h) + Ct(u) + Cj(√(h² + (speed · u)²))."""

    space: Model
    time: Model
    joint: Model
    speed: float | None = None
    _part_names = ("space", "time", "joint")
    _domains: ClassVar[Domains] = {"speed": SPEED}

    def _formula(self, setting: Setting, own: int, parts: list[Formula]) -> Formula:
        space, time, joint = parts
        terms = [space, Formula("InTime", 0, [time]), Formula("Metric", own, [joint])]
        return Formula("Sum", 0, terms)
