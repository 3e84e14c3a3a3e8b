"""`Custom`: a correlation function that is written in Python."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from math import inf
from typing import Any

import numpy as np

from lagwise._base.archive import Since
from lagwise._base.errors import ModelError
from lagwise._base.geometry import Sites
from lagwise._base.types import Document, Floats
from lagwise._core import model as core
from .base import Model
from .definite import is_definite
from .domain import SILL, Domain, Domains, Setting
from .evaluator import Formula
from .spatial import capped_reach, practical_r
from .table import LOOSE, Shape, Table, evaluated, trials

MOST_SHAPES, MOST_FREE = 6, 3
ANY = Domain("bounded", -inf, inf)
TAKEN = ("correlation", "sill", "range", "nugget", "slope", "type")


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Custom(Model):
    """sill · correlation(r, **shapes), for a vectorised function that is 1 at r = 0.

    A shape parameter has a value, which is held, or a `(low, high)` domain, within which it is
    estimated. The function is called only here, to fill a table, which is all that is kept or
    saved. It is refused wherever it is not positive definite in the data's dimension.
    """

    correlation: Table
    sill: float | None = None
    range: float | None = None
    _new = ("type",)

    def __init__(
        self,
        correlation: Callable[..., Any] | Table,
        sill: float | None = None,
        range: float | None = None,
        **shapes: float | tuple[float, float] | None,
    ) -> None:
        if isinstance(table := correlation, Table):
            check_names([shape.name for shape in table.shapes])
            if unknown := shapes.keys() - {shape.name for shape in table.shapes}:
                raise ModelError(f"the correlation {table.name} has no shape {min(unknown)}")
        else:
            table = _tabulated(correlation, shapes)
            shapes = {}
        held = {x.name: x.low if x.low == x.high else None for x in table.shapes}
        vars(self).update(held | shapes, correlation=table, sill=sill, range=range)
        self.__post_init__()

    @cached_property
    def _domains(self) -> Domains:  # type: ignore[override]
        table = self.correlation
        shapes = {x.name: Domain("bounded", x.low, x.high, "[]") for x in table.shapes}
        return {"sill": SILL, "range": Domain(table.role)} | shapes

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Custom) and self._keywords() == other._keywords()

    def __hash__(self) -> int:
        return hash(tuple(self._keywords().values()))

    def __repr__(self) -> str:
        shown = [self.correlation.name]
        for name, domain in self._domains.items():
            if (value := getattr(self, name)) is not None:
                shown.append(f"{name}={value:.6g}")
            elif domain.role == "bounded":
                shown.append(f"{name}=({domain.lower:.6g}, {domain.upper:.6g})")
        return f"Custom({', '.join(shown)})"

    def _keywords(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("correlation", *self._domains)}

    def _document(self) -> Document:
        table = vars(self.correlation) | {
            "shapes": [shape._asdict() for shape in self.correlation.shapes],
            "lengths": np.array(self.correlation.lengths, dtype=int),
            "bits": np.array(self.correlation.bits),
            "coefficients": np.frombuffer(self.correlation.coefficients, "<f8"),
        }
        return {"type": Since(2, "Custom"), "correlation": table} | self.params

    def _applicable(self, setting: Setting) -> Domains:
        table, d = self.correlation, setting.dimension
        own = tuple(
            shape if (x := getattr(self, shape.name)) is None else Shape(shape.name, x, x)
            for shape in table.shapes
        )
        if _fault(table, table.shapes, d) is not None and (at := _fault(table, own, d)) is not None:
            where = ", ".join(f"{shape.name} = {x:.6g}" for shape, x in zip(own, at, strict=True))
            free = any(shape.low < shape.high for shape in own)
            raise ModelError(
                f"the correlation {table.name} is not positive definite in {d} "
                f"dimension{'s' * (d > 1)}{f' at {where}' * bool(own)}, so some variances would be "
                f"negative. {'Narrow the domain' if free else 'Use another function'}"
            )
        return self._domains

    def _formula(self, setting: Setting, own: int, parts: list[Formula]) -> Formula:
        return self.correlation.formula()

    def _practical_range(self) -> float | None:
        shapes = [getattr(self, shape.name) for shape in self.correlation.shapes]
        if self.range is None or None in shapes:
            return None
        return self.range * practical_r(_correlation(self.correlation, shapes))

    def _reach(self) -> float:
        return capped_reach(self, self.sill, self.range)


def check_names(names: list[str]) -> None:
    if len(names) > MOST_SHAPES:
        raise ModelError(f"Custom takes at most {MOST_SHAPES} shape parameters")
    for name in names:
        taken = name in TAKEN or hasattr(Custom, name) or names.count(name) > 1
        if taken or not name.isidentifier() or name.startswith("_"):
            raise ModelError(f"a shape parameter of Custom cannot be named {name!r:.40}")


def _tabulated(function: Any, given: dict[str, Any]) -> Table:
    if not callable(function) or isinstance(function, type):
        raise ModelError(
            f"Custom takes a Python function such as lambda r: np.exp(-r), not {function!r:.60}. "
            "For the command line, save the model and give its file"
        )
    check_names(list(given))
    shapes = tuple(_shape(name, value) for name, value in given.items())
    if sum(shape.low < shape.high for shape in shapes) > MOST_FREE:
        raise ModelError(f"Custom can estimate {MOST_FREE} shape parameters. Hold the others")
    table, r = Table.of(function, shapes), np.geomspace(1e-3, 100, 1001)
    for share in (-0.93, -0.41, 0.37, 0.88):
        named = {shape.name: float(shape.at(np.array(share))) for shape in shapes}
        exact = evaluated(function, table.name, r, named)
        if not np.abs(_correlation(table, list(named.values()))(r) - exact).max() < 10 * LOOSE:
            raise ModelError(
                f"the correlation {table.name} cannot be tabulated. It must be smooth in its shape "
                "parameters, and its value at one r must not depend on the others"
            )
    return table


def _shape(name: str, given: Any) -> Shape:
    what = f"{name} of Custom"
    if not isinstance(given, tuple | list) and given is not None:
        return Shape(name, *[ANY.checked(given, what)] * 2)
    ends = [ANY.checked(end, f"each end of {what}") for end in given or ()]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ModelError(f"{what} must be a number or a domain (low, high), not {given!r}")
    return Shape(name, *ends)


def _correlation(table: Table, shapes: Any) -> Callable[[Floats], Floats]:
    """The function as the core has it."""
    held = [("bounded", x, None, 0.0, 0.0) for x in (1.0, 1.0, *shapes)]
    at = partial(core.Model(table.formula(), held, 0, False, 0).at_lags, [], covariance=True)
    return lambda r: at(Sites(r[:, None]))[0]


@lru_cache(maxsize=16)
def _fault(table: Table, shapes: tuple[Shape, ...], d: int) -> tuple[float, ...] | None:
    """Values of the shapes at which it is not definite, if a grid over their domains has any."""
    count = (1, 17, 7, 4)[min(MOST_FREE, sum(shape.low < shape.high for shape in shapes))]
    grid = trials(shapes, count)
    return next((x for x in grid if not is_definite(_correlation(table, x), d, table.error)), None)
