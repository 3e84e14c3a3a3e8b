"""Geometric anisotropy."""

from dataclasses import dataclass
from typing import ClassVar

from lagwise._base.errors import ModelError
from .base import Model
from .domain import ANGLE, RATIO, Domains, Setting
from .spacetime import Advected

IN_3D = ("dip", "roll", "vertical_ratio")


@dataclass(frozen=True, repr=False)
class Anisotropic(Model):
    """A model whose range depends on direction. Its own `range` lies along the major axis.

    `azimuth` is in degrees clockwise from +y, and `ratio` is the minor range over the major one.
    In three dimensions the major axis rises by `dip` degrees, a positive `roll` tips the
    right-hand side down as one looks along it, and `vertical_ratio` scales the third axis.
    """

    model: Model
    azimuth: float | None = None
    ratio: float | None = None
    dip: float | None = None
    roll: float | None = None
    vertical_ratio: float | None = None
    _part_names = ("model",)
    _domains: ClassVar[Domains] = {
        "azimuth": ANGLE,
        "ratio": RATIO,
        "dip": ANGLE,
        "roll": ANGLE,
        "vertical_ratio": RATIO,
    }
    _needs_direction = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if any(isinstance(part, Advected) for part in self.model._walk()):
            raise ModelError(
                "Anisotropic would turn and stretch the velocity of the Advected inside it. "
                "Put Advected outside, as in Advected(Anisotropic(model))"
            )
        angles = {name: getattr(self, name) for name in ("azimuth", "dip", "roll")}
        vars(self).update(self._canonical({k: v for k, v in angles.items() if v is not None}))

    def _applicable(self, setting: Setting) -> Domains:
        if setting.axes == 3:
            return self._domains
        if setting.axes < 2:
            raise ModelError("Anisotropic needs 2 or 3 coordinates, or lag vectors with as many")
        if self.dip or self.roll or self.vertical_ratio not in (None, 1):
            raise ModelError("dip, roll and vertical_ratio need 3 coordinates, and there are 2")
        return {name: domain for name, domain in self._domains.items() if name not in IN_3D}

    def _canonical(self, free: dict[str, float]) -> dict[str, float]:
        """Azimuth in [0, 180), dip in [−90, 90] and roll in [−90, 90), as far as each may move.

        If both ratios may move too, the third axis is the one nearer to the vertical.
        """
        if self.model._directional and (self.dip is not None or "dip" in free):
            return free  # in 3D the other forms would turn the inner model's axes too
        free = dict(free)
        if "dip" in free and ("roll" in free or not self.roll):
            dip = _wrap(free["dip"], -90, 360)
            if dip > 90 and "roll" in free:
                free["roll"] = 0 - free["roll"]
            free["dip"] = dip if dip <= 90 else dip - 180
        if "azimuth" in free:
            held_tilt = any(getattr(self, name) for name in ("dip", "roll") if name not in free)
            azimuth = _wrap(free["azimuth"], 0, 360)
            if azimuth >= 180 and not held_tilt:
                azimuth -= 180
                free |= {name: 0 - free[name] for name in ("dip", "roll") if name in free}
            free["azimuth"] = azimuth
        if "roll" in free:
            free["roll"] = _wrap(free["roll"], -90, 180)
            if abs(free["roll"]) > 45 and {"ratio", "vertical_ratio"} <= free.keys():
                free["roll"] = _wrap(free["roll"], -45, 90)
                free["ratio"], free["vertical_ratio"] = free["vertical_ratio"], free["ratio"]
        return free


def _wrap(angle: float, start: float, period: float) -> float:
    if start <= angle < start + period:
        return angle
    return start + (angle - start) % period % period  # twice, since -1e-20 % 180 rounds to 180
