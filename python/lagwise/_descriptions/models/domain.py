"""The values that a parameter may take, and how its place in a model changes them."""

from math import inf, isfinite
from numbers import Real
from typing import Any, NamedTuple

from lagwise._base.errors import ModelError


class Domain(NamedTuple):
    """An interval, and the role that tells the search how to scale it and where to start."""

    role: str
    lower: float = 0.0
    upper: float = inf
    ends: str = "()"  # which of the two belong to it, in the usual notation
    search: tuple[float, float] | None = None  # where to look, if not everywhere

    def __str__(self) -> str:
        return f"{self.ends[0]}{self.lower:.6g}, {self.upper:.6g}{self.ends[1]}"

    def holds(self, value: float) -> bool:
        above = value >= self.lower if self.ends[0] == "[" else value > self.lower
        below = value <= self.upper if self.ends[1] == "]" else value < self.upper
        return above and below

    def checked(self, value: object, what: str) -> float:
        """The value as a float, or an error that names `what`."""
        if getattr(value, "ndim", None) == 0:
            value = value.item()  # type: ignore[attr-defined]
        if isinstance(value, bool) or not isinstance(value, Real):
            raise ModelError(f"{what} must be a number, not {value!r}")
        try:
            number = float(value)
        except OverflowError:
            number = inf
        if not isfinite(number) or not self.holds(number):
            raise ModelError(f"{what} must be a finite number in {self}, not {number:g}")
        return number


Domains = dict[str, Domain]  # by the names of the parameters

SILL = Domain("sill", ends="[)")
NUGGET = Domain("nugget", ends="[)")
RANGE = Domain("range")
ROUGH_RANGE = Domain("rough range")
SHARE = Domain("share", 0.0, 1.0, "[]")
RATIO = Domain("ratio", 0.0, 1.0, "(]", search=(1e-4, 1.0))
ANGLE = Domain("angle", -inf, inf)
VELOCITY = Domain("velocity", -inf, inf)
SPEED = Domain("speed")


class Setting(NamedTuple):
    """Where in a tree a model stands."""

    axes: int  # of the lags that it sees
    dimension: int  # in which it must be valid
    margin: str | None = None  # "space" or "time", inside one of gstat's space-time kinds
    variance_role: str | None = None  # of sills and nuggets, inside a product
    surfaces: tuple[Any, ...] = ()  # of the whole model, in the order of their marks

    def adapted(self, domain: Domain | None) -> Domain | None:
        """In a model of time a range is a duration, and in a product a sill has another scale."""
        if domain is None:
            return None
        if self.margin == "time" and domain.role in ("range", "rough range", "period"):
            return domain._replace(
                role="time range" if domain.role == "range" else "rough time range"
            )
        if self.variance_role and domain.role in ("sill", "nugget"):
            return domain._replace(role=self.variance_role)
        return domain
