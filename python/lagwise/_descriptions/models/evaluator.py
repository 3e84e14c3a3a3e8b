"""A model's formula with its parameters, as the core evaluates them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from lagwise._base.errors import DataError, ModelError, join_words
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats
from lagwise._core import model as core
from .domain import Domain


class Formula(NamedTuple):
    """One node of a model in the core. Its file there says what its constants are."""

    name: str
    parameters: int  # its own, which follow those of its parts
    parts: Sequence[Any]  # their formulas
    sizes: Sequence[int] = ()
    numbers: bytes = b""  # little-endian doubles


class Parameter(NamedTuple):
    name: str  # "" for a redundant sill
    slot: int  # its place in `Model._slots`
    value: float | None  # None if it is to be estimated
    domain: Domain  # within the caller's bounds
    start: float | None = None


@dataclass(frozen=True)
class Evaluator:
    """The one bridge from a description to the core."""

    axes: int
    parameters: tuple[Parameter, ...]
    formula: Formula
    directional: bool
    temporal: bool
    marks: int  # how many it reads at each site: none, unless it varies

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
        axes = self.axes if self.directional else 0
        return core.Model(self.formula, described, axes, self.temporal, self.marks)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "native"}

    def nugget(self, free: Iterable[float] = ()) -> float:
        """The semivariance between two rows at one place and time, a typical one if it varies."""
        return float(self.typical(free, np.zeros((1, 3)))[0])

    def nuggets(self, free: Iterable[float], sites: Sites, gradient: bool = False) -> Floats:
        """The same at each of n sites, with any derivatives below. One stands for all if it can."""
        n = len(sites.coords) if self.marks else 1
        here = Sites(np.zeros((n, 3)), np.zeros(n), sites.marks if self.marks else None)
        return self.native.at_lags(free, here, gradient=gradient)

    def typical(self, free: Iterable[float], lags: Floats) -> Floats:
        """The semivariance at some lags in space, between sites whose marks are zero."""
        marks = np.zeros((len(lags), self.marks)) if self.marks else None
        return self.native.at_lags(free, Sites(lags, np.zeros(len(lags)), marks))[0]

    def specified(self, purpose: str) -> Self:
        """Itself, if no parameter is left out."""
        if self.free:
            raise ModelError(
                f"{purpose} needs a value for {join_words(self.free_names)}. Give them, or fit "
                "the model and use the fit's model"
            )
        return self

    def at_lags(self, lags: Sites, covariance: bool) -> Floats:
        """The semivariance or covariance. Lag zero is a row with itself, where γ = 0."""
        native = self.specified("covariance()" if covariance else "variogram()").native
        values = native.at_lags([], lags, covariance=covariance)[0]
        itself = ~lags.coords.any(axis=1) & (lags.time == 0)
        values[itself] = native.variance([])[0] if covariance else 0.0
        return values


def as_lags(h: ArrayLike, u: ArrayLike) -> tuple[Sites, tuple[int, ...]]:
    """Lag vectors and time lags in rows, and the shape of the result."""
    try:
        h, u = np.asarray(h, dtype=float), np.asarray(u)
        if u.dtype.kind == "M":
            raise TypeError("u holds dates, and a lag is the difference of two")
        u = u / np.timedelta64(1, "D") if u.dtype.kind == "m" else u.astype(float)
        vectors = h if h.ndim > 1 and 1 <= h.shape[-1] <= 3 else h[..., None]
        shape = np.broadcast_shapes(vectors.shape[:-1], u.shape)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"h must be n distances or n x d lag vectors, and u one time lag or n: {error}"
        ) from None
    if not (np.isfinite(h).all() and np.isfinite(u).all()):
        raise DataError("lags must be finite")
    d = vectors.shape[-1]
    coords = np.ascontiguousarray(np.broadcast_to(vectors, (*shape, d)).reshape(-1, d))
    return Sites(coords, np.ascontiguousarray(np.broadcast_to(u, shape).reshape(-1))), shape
