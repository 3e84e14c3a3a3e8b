"""`Varying`: a sill and a range that change from place to place (Paciorek and Schervish, 2006)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import Any, Self

import numpy as np

from lagwise._base.archive import Since
from lagwise._base.errors import ModelError
from lagwise._base.types import Document, Floats
from lagwise._data import Data
from .anisotropic import Anisotropic
from .base import Model, Sum
from .combined import Separable
from .domain import SILL, Domain, Domains, Setting
from .evaluator import Formula
from .spatial import Cauchy, Exponential, Gaussian, Matern, Nugget, Stable
from .surfaces import Linear, Surface, Survey, Term, Waves

NAMES = ("sill", "range")
# A range may vary only in a model that is a mixture of Gaussians, and so valid in all dimensions.
MIXTURES = (Exponential, Gaussian, Matern, Stable, Cauchy, Nugget, Sum, Anisotropic)
TILT = Domain("tilt", -inf, inf)


@dataclass(frozen=True, repr=False, eq=False)
class Varying(Model):
    """A model whose sill or range changes from place to place.

    The logarithm of each is linear in a list of covariates or coordinates, or "smooth" in space.
    The model's own sill and range are those where the covariates have their means. A dict of
    slopes by name holds them, about zero. Any nugget inside it varies with the sill.

    The coefficients are shrunk toward the stationary model. `penalty` is one over the prior
    variance of each surface: by default the data choose it, and 0 turns it off.
    """

    model: Model
    sill: Any = field(default=None, kw_only=True)
    range: Any = field(default=None, kw_only=True)
    penalty: float | None = field(default=None, kw_only=True)
    _part_names = ("model",)
    _reads_marks = True
    _new = ("type",)

    def __post_init__(self) -> None:
        held: dict[str, Any] = {}
        for name in NAMES:
            if isinstance(given := getattr(self, name), Mapping):
                held |= {f"{name}[{label}]": value for label, value in given.items()}
            object.__setattr__(self, name, _surface(name, given))
        if self.sill is None and self.range is None:
            raise ModelError("Varying needs sill= or range=: a list of covariates, or 'smooth'")
        if self.penalty is not None:
            object.__setattr__(self, "penalty", SILL.checked(self.penalty, "penalty of Varying"))
        vars(self).update(dict.fromkeys(self._domains) | held)
        super().__post_init__()
        if not self.model._bounded:
            raise ModelError("Varying needs a covariance, and Power has none")
        if self.range is not None:
            _check_mixture(self.model)

    @cached_property
    def _domains(self) -> Domains:  # type: ignore[override]
        return {
            f"{name}[{label}]": TILT._replace(search=(-10 / scale, 10 / scale))
            for name, surface in self._own.items()
            for label, scale in zip(surface.labels, surface.scales.tolist(), strict=True)
        }

    @property
    def _own(self) -> dict[str, Surface]:
        """The surfaces that have met their data."""
        return {name: x for name in NAMES if isinstance(x := getattr(self, name), Surface)}

    @property
    def _own_surfaces(self) -> tuple[Surface, ...]:
        return tuple(self._own.values())

    @property
    def _own_covariates(self) -> set[str]:
        listed = [x for name in NAMES if isinstance(x := getattr(self, name), tuple)]
        return set[str]().union(*listed, *(x.needed for x in self._own_surfaces))

    def _coefficients(self, name: str) -> dict[str, float | None]:
        return {label: getattr(self, f"{name}[{label}]") for label in self._own[name].labels}

    def _factors(self, data: Data, coords: Floats, covariates: Floats | None) -> dict[str, Floats]:
        """Of the sill and the range at some places, once every coefficient has a value."""
        return {
            name: np.exp(
                x.at(data, coords, covariates) @ np.array([*self._coefficients(name).values()])
            )
            for name, x in self._own.items()
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Varying) and self._keywords() == other._keywords()

    def __hash__(self) -> int:
        return hash(tuple(self._keywords().values()))

    def __repr__(self) -> str:
        shown = [repr(self.model)]
        for name in (*NAMES, "penalty"):
            if name in self._own:
                shown.append(f"{name}={self._own[name].written(self._coefficients(name))}")
            elif (given := getattr(self, name)) is not None:
                shown.append(f"{name}={list(given) if isinstance(given, tuple) else given!r}")
        return f"Varying({', '.join(shown)})"

    def _keywords(self) -> dict[str, Any]:
        return super()._keywords() | {name: getattr(self, name) for name in self._domains}

    def _document(self) -> Document:
        values = {name: x for name in self._domains if (x := getattr(self, name)) is not None}
        document = {"type": Since(2, "Varying"), "model": self.model._document()}
        for name in NAMES:
            document[name] = vars(self._own[name]) if name in self._own else getattr(self, name)
        return document | {"penalty": self.penalty, "coefficients": values}

    def _holding(self, values: Mapping[str, float | None]) -> Self:
        """With these coefficients, by name. Any other is left out."""
        inner = [value for _, _, value in self.model._slots]
        return self._filled(iter([*inner, *map(values.get, self._domains)]))

    @property
    def _lacks_surfaces(self) -> bool:
        return any(isinstance(getattr(self, name), str | tuple) for name in NAMES)

    @property
    def _structures(self) -> tuple[Model, ...]:
        return tuple(replace(self, model=x)._holding(vars(self)) for x in self.model._terms)

    def _bound(self, data: Data | Survey) -> Model:
        if not self._lacks_surfaces:
            return self
        survey = data if isinstance(data, Survey) else Survey.of(data, self._own_covariates)
        found: dict[str, Any] = {}
        for name in NAMES:
            if isinstance(given := getattr(self, name), str | tuple):
                found[name] = Waves.of(survey) if given == "smooth" else Linear.of(given, survey)
        return replace(self, **found)._holding(vars(self))

    def _stationary(self) -> Model:
        return self.model

    def _formula(self, setting: Setting, own: int, parts: list[Formula]) -> Formula:
        if self._lacks_surfaces:
            raise ModelError(
                f"{self!r} takes its shape from data. Fit it and use the fit's "
                "model, or give its slopes, as in sill={'elevation': 0.5}"
            )
        marks = [k for surface in self._own_surfaces for k in _marks(surface, setting.surfaces)]
        of_sill = 0 if self.sill is None else len(self.sill.labels)
        return Formula("Varying", own, parts, (setting.dimension, of_sill, *marks))


def _marks(surface: Surface, surfaces: Sequence[Surface]) -> Iterator[int]:
    """The numbers of a surface's marks, among those of the whole model."""
    first = sum(len(other.labels) for other in surfaces[: surfaces.index(surface)])
    return iter(range(first, first + len(surface.labels)))


def _surface(name: str, given: Any) -> Any:
    """None, "smooth", a tuple of names, or a surface that needs no data."""
    if (
        given is None
        or isinstance(given, Surface)
        or (isinstance(given, str) and given == "smooth")
    ):
        return given
    names = [given] if isinstance(given, str) else given
    listed = isinstance(names, list | tuple | Mapping) and all(isinstance(x, str) for x in names)
    if not listed or not names or len(set(names)) < len(names):
        raise ModelError(
            f"{name} of Varying must be 'smooth' or a list of different covariates, not "
            f"{given!r:.60}. Its size goes in the model, as in Varying(Exponential({name}=1), ...)"
        )
    return Linear(tuple(map(Term, names))) if isinstance(names, Mapping) else tuple(names)


def _check_mixture(model: Model) -> None:
    if isinstance(model, Separable):
        return _check_mixture(model.space)
    if not isinstance(model, MIXTURES):
        raise ModelError(
            f"with a varying range {type(model).__name__} may not be positive definite. Use "
            "Exponential, Gaussian, Matern, Stable or Cauchy, or let only the sill vary"
        )
    for part in model._parts:
        _check_mixture(part)
    return None


def with_levels(model: Model, data: Data) -> Data:
    """Data that have kept only their names, with every level that the model knows in use."""
    levels = dict(data.levels)
    for surface in (x for x in model._surfaces if isinstance(x, Linear)):
        for name, *_ in surface.firsts:
            terms = (*surface.firsts, *surface.terms)
            levels[name] = tuple(str(term.level) for term in terms if term.name == name)
    counts = [len(levels.get(name, [0])) for name in data.covariate_names]
    codes = np.arange(max(counts, default=0), dtype=float)[:, None] % counts if counts else None
    return data._replace(levels=levels, covariates=codes)


def local_parameters(
    model: Model, data: Data, coords: Floats, covariates: Floats | None
) -> dict[str, Floats]:
    """Each parameter of a fitted model that varies, at some places, by its public name."""
    found, names = {}, iter(model._names)
    for term in model._terms:
        factors = term._factors(data, coords, covariates) if isinstance(term, Varying) else {}
        factors |= {"nugget": factors["sill"]} if "sill" in factors else {}
        in_time = [
            x for part in term._walk() if isinstance(part, Separable) for x in part.time._walk()
        ]
        for (owner, name, value), public in zip(term._slots, names, strict=False):
            if (
                value is not None
                and public
                and name in factors
                and not any(owner is x for x in in_time)
            ):
                found[public] = value * factors[name]
    return found
