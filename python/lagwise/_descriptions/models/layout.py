"""A model laid out for one geometry: which parameters apply, which are free, and within what."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from math import inf
from typing import Any, Self

from lagwise._base.errors import ModelError, join_words
from lagwise._data import Data
from .base import Model
from .domain import Domain, Setting
from .evaluator import Evaluator, Parameter

Bounds = Mapping[str, tuple[float | None, float | None]]


@dataclass(frozen=True)
class Layout(Evaluator):
    """The evaluator with its model, to which estimates find their way back."""

    model: Model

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
        return cls(**vars(model._evaluator(Setting(axes, 3 if lonlat else axes))), model=model)

    @classmethod
    def for_data(cls, model: Model, data: Data) -> Self:
        model = model._bound(data) if isinstance(model, Model) else model
        return cls.of(model, data.coords.shape[1], lonlat=data.lonlat, timed=data.time is not None)

    def part(self, model: Model, data: Data) -> Self:
        """One of its structures, which reads the marks of the whole."""
        setting = Setting(self.axes, 3 if data.lonlat else self.axes, surfaces=self.model._surfaces)
        return type(self)(**vars(model._evaluator(setting)), model=model)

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
        return replace(self, parameters=tuple(parameters))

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

    def held(self, values: Iterable[float]) -> Self:
        """With these values for its free parameters, so that none is left."""
        given = iter(values := list(values))
        fixed = (p._replace(value=next(given)) if p.value is None else p for p in self.parameters)
        return replace(self, parameters=tuple(fixed), model=self.filled(values))

    def _by_name(self, given: Mapping[str, Any] | None, what: str) -> Mapping[str, Any]:
        if given is not None and not isinstance(given, Mapping):
            raise ModelError(f"{what} must be a dict by the names of the parameters")
        for name in given or {}:
            if name not in self.free_names:
                free = join_words(self.free_names or ["none"])
                raise ModelError(f"{what} names {name!r}, but the free parameters are {free}")
        return given or {}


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
