"""What all models share. A model only describes: its formulas are in the core."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from lagwise._base import archive
from lagwise._base.errors import ModelError
from lagwise._base.geometry import Sites
from lagwise._base.types import FilePath, Floats
from lagwise._data import Data
from lagwise._descriptions.described import Described
from .domain import Domain, Domains, Setting
from .evaluator import Evaluator, Formula, Parameter, as_lags
from .surfaces import Surface, Survey

MOST_PARAMETERS = 64
DEEPEST = 16
MODELS: dict[str, type["Model"]] = {}


@dataclass(frozen=True, repr=False)
class Model(Described, kinds=MODELS):
    """A covariance or semivariogram model.

    Models are immutable. A parameter that is given is held, and one that is left out is estimated.
    `+` adds models. A subclass cannot bring a formula of its own, but `Custom` takes one.
    """

    _domains: ClassVar[Domains] = {}  # of its own parameters, in the core's order
    _part_names: ClassVar[tuple[str, ...]] = ()
    _needs_direction: ClassVar[bool] = False
    _needs_time: ClassVar[bool] = False
    _reads_marks: ClassVar[bool] = False
    _has_sill: ClassVar[bool] = True
    _most_dimensions: ClassVar[int] = 4

    def __post_init__(self) -> None:
        kind = type(self).__name__
        for name, domain in self._domains.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, domain.checked(value, f"{name} of {kind}"))
        for part in self._parts:
            if not isinstance(part, Model):
                raise ModelError(f"{kind} takes models such as Exponential(), not {part!r}")
            if part._varies and not isinstance(self, Sum):
                raise ModelError(f"Varying can only be added to other models. Put {kind} inside it")
        if self._parts and self._depth > DEEPEST:
            raise ModelError(f"models may be nested {DEEPEST} deep, and this one is deeper")
        if self._parts and self._size > MOST_PARAMETERS:
            raise ModelError(f"a model may have {MOST_PARAMETERS} parameters, and this has more")

    @property
    def params(self) -> dict[str, float]:
        """The parameters that have a value. A name that occurs twice becomes name_1, name_2."""
        slots = zip(self._names, self._slots, strict=True)
        return {name: value for name, (_, _, value) in slots if name and value is not None}

    def variogram(self, h: ArrayLike, u: ArrayLike = 0) -> Floats:
        """The semivariance at n distances or n x d lag vectors `h`, and time lags `u`."""
        return self._at_lags(h, u, covariance=False)

    def covariance(self, h: ArrayLike, u: ArrayLike = 0) -> Floats:
        """The covariance at n distances or n x d lag vectors `h`, and time lags `u`."""
        if not self._bounded:
            raise ModelError("Power has no covariance. Use variogram()")
        return self._at_lags(h, u, covariance=True)

    def save(self, path: FilePath) -> None:
        """Write the model to a file that `lw.load` reads."""
        archive.save(path, "Model", self._document())

    def __add__(self, other: "Model") -> "Model":
        if not isinstance(other, Model):
            return NotImplemented
        return Sum((self, other))

    def __radd__(self, other: int) -> "Model":
        return self if isinstance(other, int) and other == 0 else NotImplemented  # for sum()

    def __repr__(self) -> str:
        shown = [repr(part) for part in self._parts]
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name not in self._part_names and value != field.default:
                text = f"{value:.6g}" if isinstance(value, float) else repr(value)
                shown.append(f"{field.name}={text}")
        return f"{type(self).__name__}({', '.join(shown)})"

    def __getstate__(self) -> dict[str, Any]:
        return self._keywords()

    def _at_lags(self, h: ArrayLike, u: ArrayLike, covariance: bool) -> Floats:
        if self._varies:
            raise ModelError("a Varying model depends on the two sites, and not on their lag alone")
        lags, shape = as_lags(h, u)
        d = lags.coords.shape[1]
        return self._evaluator(Setting(d, d)).at_lags(lags, covariance).reshape(shape)[()]

    def _evaluator(self, setting: Setting) -> Evaluator:
        domains: list[Domain | None] = []
        surfaces = setting.surfaces or self._surfaces
        formula = self._describe(setting._replace(surfaces=surfaces), domains)
        slots = enumerate(zip(self._names, self._slots, domains, strict=True))
        parameters = tuple(Parameter(name, k, slot[2], d) for k, (name, slot, d) in slots if d)
        marks = sum(len(surface.labels) for surface in surfaces)
        reads = (self._directional, self._temporal, marks)
        return Evaluator(setting.axes, parameters, formula, *reads)

    def _describe(self, setting: Setting, domains: list[Domain | None]) -> Formula:
        """Its formula. Each slot's domain joins `domains`, or None where it does not apply."""
        settings = zip(self._parts, self._settings(setting), strict=True)
        parts = [part._describe(inner, domains) for part, inner in settings]
        own = self._applicable(setting)
        domains.extend(setting.adapted(own.get(name)) for name in self._domains)
        return self._formula(setting, len(own), parts)

    # The tree. Parameters run left to right: those of the parts, then the model's own.

    @property
    def _parts(self) -> tuple["Model", ...]:
        return tuple(getattr(self, name) for name in self._part_names)

    @property
    def _terms(self) -> tuple["Model", ...]:
        """The models that it adds up: itself alone, unless it is a sum."""
        return (self,)

    def _walk(self) -> Iterator["Model"]:
        for part in self._parts:
            yield from part._walk()
        yield self

    @cached_property
    def _depth(self) -> int:
        return 1 + max((part._depth for part in self._parts), default=0)

    @cached_property
    def _size(self) -> int:
        return len(self._domains) + sum(part._size for part in self._parts)

    @cached_property
    def _slots(self) -> list[tuple["Model", str, float | None]]:
        """Every parameter that the tree could have: its owner, its plain name and its value."""
        return [(m, name, getattr(m, name)) for m in self._walk() for name in m._domains]

    def _redundant(self) -> list[bool]:
        """For each slot, whether it is fixed, as a sill of 1 may be, and so no parameter."""
        return [x for part in self._parts for x in part._redundant()] + [False] * len(self._domains)

    @cached_property
    def _names(self) -> list[str]:
        """The public name of each slot, or "" for a redundant one."""
        slots = zip(self._slots, self._redundant(), strict=True)
        plain = ["" if redundant else name for (_, name, _), redundant in slots]
        return [
            f"{name}_{plain[: k + 1].count(name)}" if name and plain.count(name) > 1 else name
            for k, name in enumerate(plain)
        ]

    @cached_property
    def _directional(self) -> bool:
        return any(model._needs_direction for model in self._walk())

    @cached_property
    def _temporal(self) -> bool:
        return any(model._needs_time for model in self._walk())

    @cached_property
    def _bounded(self) -> bool:
        """Whether it has a sill, and so a covariance."""
        return all(model._has_sill for model in self._walk())

    @cached_property
    def _varies(self) -> bool:
        return any(model._reads_marks for model in self._walk())

    @cached_property
    def _surfaces(self) -> tuple[Surface, ...]:
        """The different ones in the tree. A site's marks are theirs, side by side."""
        return tuple(dict.fromkeys(x for model in self._walk() for x in model._own_surfaces))

    @property
    def _covariates(self) -> set[str]:
        """The covariates and coordinates that it reads by name."""
        return {name for model in self._walk() for name in model._own_covariates}

    def _marked(self, sites: Sites, data: Data, coords: Floats, covariates: Floats | None) -> Sites:
        """The sites with any marks that it reads. `data` names the columns."""
        if not self._surfaces:
            return sites
        marks = np.hstack([surface.at(data, coords, covariates) for surface in self._surfaces])
        return sites._replace(marks=np.ascontiguousarray(marks))

    def _filled(self, values: Iterator[float | None]) -> Self:
        """The same tree with the next of `values` in each slot. They are trusted."""
        state = self.__getstate__() | self._with_parts([p._filled(values) for p in self._parts])
        model = object.__new__(type(self))
        vars(model).update(state, **{name: next(values) for name in self._domains})
        return model

    def _with_parts(self, parts: list["Model"]) -> dict[str, Any]:
        return dict(zip(self._part_names, parts, strict=True))

    # What a kind of model may override.

    @property
    def _own_surfaces(self) -> tuple[Surface, ...]:
        return ()

    @property
    def _own_covariates(self) -> set[str]:
        return set()

    @property
    def _lacks_surfaces(self) -> bool:
        """Whether it has yet to meet the data from which they take their shape."""
        return any(part._lacks_surfaces for part in self._parts)

    @property
    def _structures(self) -> tuple["Model", ...]:
        """The independent fields that it adds up, even if they vary together."""
        return (self,)

    def _bound(self, data: Data | Survey) -> "Model":
        """With the surfaces that these data give it, if it varies."""
        return self

    def _stationary(self) -> "Model":
        """Without what makes it vary."""
        return self

    def _applicable(self, setting: Setting) -> Domains:
        """Its own parameters that apply here. It refuses a setting in which it is not valid."""
        if setting.dimension > self._most_dimensions:
            raise ModelError(
                f"{type(self).__name__} is valid in at most {self._most_dimensions} dimensions, "
                f"and here it would be in {setting.dimension}. Use Exponential or Matern"
            )
        return self._domains

    def _settings(self, setting: Setting) -> list[Setting]:
        """The setting of each part."""
        return [setting] * len(self._parts)

    def _formula(self, setting: Setting, own: int, parts: list[Formula]) -> Formula:
        """Its formula, given the number of its `own` parameters and its parts' formulas."""
        return Formula(type(self).__name__, own, parts)

    def _canonical(self, free: dict[str, float]) -> dict[str, float]:
        """Its own estimates, in the usual one of several forms that mean the same."""
        return free

    def _practical_range(self) -> float | None:
        """The distance at which the correlation falls to 5%, or to zero if it gets there."""
        return None

    def _reach(self) -> float:
        """Its own practical range, but at most a few ranges: a heavy tail is no missing sill."""
        return 0.0


@dataclass(frozen=True, repr=False)
class Sum(Model):
    """Independent structures added up, as `+` makes them."""

    parts: tuple[Model, ...]

    def __post_init__(self) -> None:
        if not isinstance(self.parts, Iterable):
            raise ModelError(f"Sum takes a list of models, not {self.parts!r}")
        flat = [x for part in self.parts for x in (part.parts if isinstance(part, Sum) else [part])]
        if not flat:
            raise ModelError("a Sum needs at least one model")
        object.__setattr__(self, "parts", tuple(flat))
        super().__post_init__()

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))

    @property
    def _parts(self) -> tuple[Model, ...]:
        return self.parts

    @property
    def _terms(self) -> tuple[Model, ...]:
        return self.parts

    def _with_parts(self, parts: list[Model]) -> dict[str, Any]:
        return {"parts": tuple(parts)}

    @property
    def _structures(self) -> tuple[Model, ...]:
        return tuple(x for part in self.parts for x in part._structures)

    def _bound(self, data: Data | Survey) -> Model:
        return Sum(tuple(part._bound(data) for part in self.parts)) if self._varies else self

    def _stationary(self) -> Model:
        return Sum(tuple(part._stationary() for part in self.parts))
