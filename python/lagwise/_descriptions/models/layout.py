"""A model laid out for one geometry: which parameters apply, which are free, and within what."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from math import inf
from typing import Any, NamedTuple, Self

import numpy as np

from lagwise._base.errors import ModelError, join_words
from lagwise._base.geometry import Sites
from lagwise._core import model as core
from lagwise._data import Data
from .base import Model, Setting
from .domain import Domain

Bounds = Mapping[str, tuple[float | None, float | None]]


class Parameter(NamedTuple):
    name: str  # "" for a redundant sill
    slot: int  # its place in `Model._slots`
    value: float | None  # None if it is to be estimated
    domain: Domain  # within the caller's bounds
    start: float | None = None


@dataclass(frozen=True)
class Layout:
    """The one bridge from a model's description to the core's evaluator."""

    model: Model
    axes: int
    parameters: tuple[Parameter, ...]
    formula: Any

    @classmethod
    def of(cls, model: Model, axes: int, *, lonlat: bool = False, timed: bool = True) -> Self:
        """For data with `axes` coordinates. It refuses a model that is not valid for them."""
        if not isinstance(model, Model):
            hint = "; call it, as in Exponential()" if isinstance(model, type) else ""
            raise ModelError(
                f"expected a model such as Nugget() + Exponential(), not {model!r}{hint}"
            )
        if model._temporal and not timed:
            raise ModelError(f"{model!r} is a model in space and time, so it needs time=")
        domains: list[Domain | None] = []
        formula = _describe(model, Setting(axes, 3 if lonlat else axes), domains)
        slots = enumerate(zip(model._names, model._slots, domains, strict=True))
        parameters = [Parameter(name, k, slot[2], d) for k, (name, slot, d) in slots if d]
        return cls(model, axes, tuple(parameters), formula)

    @classmethod
    def for_data(cls, model: Model, data: Data) -> Self:
        return cls.of(model, data.coords.shape[1], lonlat=data.lonlat, timed=data.time is not None)

    @cached_property
    def free(self) -> tuple[Parameter, ...]:
        return tuple(p for p in self.parameters if p.value is None)

    @property
    def free_names(self) -> list[str]:
        return [p.name for p in self.free]

    @cached_property
    def native(self) -> core.Model:
        """The model in the core. Its methods take the values of the free parameters."""
        described = [
            (
                p.domain.role,
                p.value,
                p.start,
                *(p.domain.search or (p.domain.lower, p.domain.upper)),
            )
            for p in self.parameters
        ]
        axes = self.axes if self.model._directional else 0
        return core.Model(self.formula, described, axes, self.model._temporal)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "native"}

    def nugget(self, free: Iterable[float] = ()) -> float:
        """The semivariance between two rows at one place and time."""
        return float(self.native.at_lags(free, Sites(np.zeros((1, 3)), np.zeros(1)))[0, 0])

    def specified(self, purpose: str) -> Self:
        """Itself, if no parameter is left out."""
        if self.free:
            raise ModelError(
                f"{purpose} needs a value for {join_words(self.free_names)}. Give them, or fit "
                "the model and use the fit's model"
            )
        return self

    def guided(self, start: Mapping[str, float] | Model | None, bounds: Bounds | None) -> Self:
        """With the caller's starting values and bounds."""
        if start is None and bounds is None:
            return self
        if isinstance(start, Model):
            start = {k: v for k, v in start.params.items() if k in self.free_names}
        start, bounds = self._by_name(start, "start"), self._by_name(bounds, "bounds")
        parameters = []
        for p in self.parameters:
            if p.name in bounds:
                p = p._replace(domain=_narrowed(p, bounds[p.name]))
            if p.name in start:
                p = p._replace(start=p.domain.checked(start[p.name], f"the start of {p.name}"))
            parameters.append(p)
        return type(self)(self.model, self.axes, tuple(parameters), self.formula)

    def canonical(self, values: Iterable[float]) -> list[float]:
        """Estimates in their usual form, such as an azimuth in [0, 180)."""
        values = [float(value) for value in values]
        slots, found = self.model._slots, list[float]()
        # A node's first slot tells it from its neighbour, even if they are the same object.
        first = [k - list(owner._domains).index(name) for k, (owner, name, _) in enumerate(slots)]
        for slot, group in groupby(zip(self.free, values, strict=True), lambda x: first[x[0].slot]):
            own = list(group)
            usual = slots[slot][0]._canonical({slots[p.slot][1]: value for p, value in own})
            inside = all(p.domain.holds(v) for (p, _), v in zip(own, usual.values(), strict=True))
            found += usual.values() if inside else (value for _, value in own)
        return found

    def filled(self, values: Iterable[float]) -> Model:
        """The model with these values for its free parameters."""
        given = iter(values)
        slots: list[float | None] = [None] * len(self.model._slots)
        for p in self.parameters:
            slots[p.slot] = float(next(given)) if p.value is None else p.value
        return self.model._filled(iter(slots))

    def _by_name(self, given: Mapping[str, Any] | None, what: str) -> Mapping[str, Any]:
        if given is not None and not isinstance(given, Mapping):
            raise ModelError(f"{what} must be a dict by the names of the parameters")
        for name in given or {}:
            if name not in self.free_names:
                free = join_words(self.free_names or ["none"])
                raise ModelError(f"{what} names {name!r}, but the free parameters are {free}")
        return given or {}


def _describe(model: Model, setting: Setting, domains: list[Domain | None]) -> Any:
    """The core's formula. Each slot's domain joins `domains`, or None where it does not apply."""
    settings = zip(model._parts, model._settings(setting), strict=True)
    parts = [_describe(part, inner, domains) for part, inner in settings]
    own = model._applicable(setting)
    domains.extend(_in_margin(own.get(name), setting) for name in model._domains)
    return model._formula(setting, len(own), parts)


def _in_margin(domain: Domain | None, setting: Setting) -> Domain | None:
    """In a model of time a range is a duration, and in a product a sill has another scale."""
    if domain is None:
        return None
    if setting.margin == "time" and domain.role in ("range", "rough range", "period"):
        return domain._replace(role="time range" if domain.role == "range" else "rough time range")
    if setting.variance_role and domain.role in ("sill", "nugget"):
        return domain._replace(role=setting.variance_role)
    return domain


def _narrowed(parameter: Parameter, bounds: Any) -> Domain:
    domain, name = parameter.domain, parameter.name
    try:
        low, high = (
            end if x is None else float(x) for x, end in zip(bounds, (-inf, inf), strict=True)
        )
    except (TypeError, ValueError):
        raise ModelError(f"the bounds of {name} must be (low, high), not {bounds!r}") from None
    if not max(low, domain.lower) < min(high, domain.upper):
        raise ModelError(
            f"the bounds {bounds!r} leave {name} no room in {domain}. To hold it, give its value "
            "in the model"
        )
    usual = domain.search or (domain.lower, domain.upper)
    tighter = (low > domain.lower, high < domain.upper)
    lower, upper = max(low, domain.lower), min(high, domain.upper)
    search = (lower if tighter[0] else usual[0], upper if tighter[1] else usual[1])
    if search[0] >= search[1]:
        search = (lower, min(upper, 2 * lower)) if tighter[0] else (upper / 2, upper)
    ends = ("[" if tighter[0] else domain.ends[0]) + ("]" if tighter[1] else domain.ends[1])
    return Domain(domain.role, lower, upper, ends, search)
