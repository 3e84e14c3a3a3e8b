"""A user's correlation function as the table that the core reads (`model/tabulated.rs`).

1 − ρ is a polynomial in each piece of each doubling of r, and its coefficients are Chebyshev series
in the shape parameters. The table is all that is kept of the function.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.polynomial import chebyshev

from lagwise._base.errors import ModelError
from lagwise._base.types import Floats
from .evaluator import Formula

TERMS, FIRST, LAST = 10, -40, 40  # of a polynomial, and the powers of 2 between which r lies
# The error in ρ that is sought, and the most that is accepted where there is a kink.
CLOSE, LOOSE = 1e-11, 1e-6
MOST_BITS, LONGEST_SERIES, MOST_NUMBERS = 12, 96, 4_000_000
# A wave that is too fast for the table is cut off beyond this r, if it is lower than this.
FAR, FAINT = 1000.0, 0.01


class Shape(NamedTuple):
    """A shape parameter's domain. Both ends are equal if it is held."""

    name: str
    low: float
    high: float

    @property
    def in_logs(self) -> bool:
        return 0 < 3 * self.low < self.high

    def at(self, x: Floats) -> Floats:
        """The values that −1 to 1 stand for."""
        share, low, high = (x + 1) / 2, self.low, self.high
        values = low * (high / low) ** share if self.in_logs else low + (high - low) * share
        return np.clip(values, low, high)


@dataclass(frozen=True, repr=False)
class Table:
    name: str  # of the function
    shapes: tuple[Shape, ...]
    lengths: tuple[int, ...]  # of each shape's series
    bits: tuple[int, ...]  # each doubling of r has 2^bits pieces
    coefficients: bytes
    error: float  # about the largest in ρ
    role: str  # of the range, for a search

    def __repr__(self) -> str:
        return self.name

    def formula(self) -> Formula:
        domains = np.array([(x.low, x.high, x.in_logs) for x in self.shapes], "<f8").tobytes()
        sizes = (*self.lengths, *self.bits)
        return Formula("Custom", 2 + len(self.shapes), (), sizes, domains + self.coefficients)

    @classmethod
    def of(cls, function: Callable[..., Any], shapes: tuple[Shape, ...]) -> Self:
        name = getattr(function, "__name__", type(function).__name__)
        rest = _Rest(function, name, shapes)
        bits, error = rest.pieces()
        r = np.vstack([_places(FIRST + k, count, _nodes(TERMS)) for k, count in enumerate(bits)])
        lengths, missed = rest.series(r[:: 1 + len(r) // 400, ::3].ravel(), MOST_NUMBERS // r.size)
        nodes = [shape.at(_nodes(n)) for shape, n in zip(shapes, lengths, strict=True)]
        table = np.array([rest(r, values) for values in product(*nodes)])
        role = _role(table, r)
        table = table.reshape(*lengths, *r.shape)
        for axis, n in enumerate([*lengths, None, TERMS]):
            table = table if n is None else _to_series(table, axis)
        powers = [np.pad(chebyshev.cheb2poly(x), (0, TERMS))[:TERMS] for x in np.eye(TERMS)]
        numbers = np.moveaxis(table @ np.array(powers), -2, 0).astype("<f8").tobytes()
        return cls(name, shapes, lengths, bits, numbers, max(error, missed, CLOSE), role)


class _Rest:
    """1 − ρ. Below `floor`, where rounding spoils the function, it is a power of r."""

    def __init__(self, function: Callable[..., Any], name: str, shapes: tuple[Shape, ...]) -> None:
        self.function, self.name, self.shapes = function, name, shapes
        self.floor, self.ceiling = 0.0, np.inf
        self.probes = list(trials(shapes, 3))

    def __call__(self, r: Floats, values: Sequence[float]) -> Floats:
        rest = np.where(r < self.ceiling, self._raw(r.clip(self.floor, self.ceiling), values), 1.0)
        if self.floor:
            near, far = np.maximum(self._raw(self.floor * np.array([1.0, 2.0]), values), 1e-300)
            power = np.clip(np.log2(far / near), 0, 2)
            rest = np.where(r < self.floor, near * np.minimum(r / self.floor, 1) ** power, rest)
        if not np.isfinite(rest).all():
            self._refuse("is not finite", r[~np.isfinite(rest)].min(), values)
        if (above := np.abs(1 - rest) > 1 + LOOSE).any():
            self._refuse("is outside [−1, 1], so it is no correlation,", r[above].min(), values)
        return rest

    def _raw(self, r: Floats, values: Sequence[float]) -> Floats:
        return 1 - evaluated(self.function, self.name, r, self._named(values))

    def _named(self, values: Sequence[float]) -> dict[str, float]:
        return {shape.name: float(x) for shape, x in zip(self.shapes, values, strict=True)}

    def _refuse(self, fault: str, r: float, values: Sequence[float], cure: str = "") -> None:
        where = "".join(f", {name} = {x:.6g}" for name, x in self._named(values).items())
        raise ModelError(f"the correlation {self.name} {fault} at r = {r:.6g}{where}{cure}")

    def pieces(self) -> tuple[tuple[int, ...], float]:
        """The bits of each doubling, as far as ρ lasts, and the largest error."""
        for k in range(-8, FIRST - 1, -1):
            if not min(self._error(k, bits)[0] for bits in (0, 3)) < 3 * CLOSE:
                self.floor = 2.0 ** (k + 1)
                break
        for values in self.probes:
            near, far = self(2.0 ** np.array([FIRST, FIRST + 10]), values)
            if near > LOOSE and near > 0.95 * far:
                cure = ". Divide it by its value at 0, and add a Nugget() for any jump"
                self._refuse("does not approach 1", 0, values, cure)
        found, worst = [], 0.0
        for k in range(FIRST, LAST):
            if 2.0**k < self.floor:
                found.append(1)
                continue
            r, errors = _places(k, 3, _nodes(TERMS)), list[float]()
            left = max(np.abs(1 - self(r, values)).max() for values in self.probes)
            while len(errors) <= MOST_BITS and not (errors and errors[-1] < CLOSE):
                error, *where = self._error(k, len(errors))
                errors.append(error)
            if not error < LOOSE and not (2.0**k > FAR and left < FAINT):
                cure = ". Scale r so that a kink falls on r = 1; for a lasting cycle use Periodic"
                self._refuse("changes too abruptly for a table", where[0], where[1], cure)
            if not error < LOOSE or (k >= 0 and left < 1e-15):
                self.ceiling = 2.0**k
                return (*found, 0), worst
            found.append(len(errors) - 1)
            worst = max(worst, error)
        return tuple(found), worst

    def _error(self, k: int, bits: int) -> tuple[float, Any, Any]:
        """The largest in the doubling from 2^k, with the r and the shapes where it lies."""
        between = np.cos(np.pi * (np.arange(TERMS + 1).clip(0.1, TERMS - 0.1)) / TERMS)
        r, basis = _places(k, bits, np.r_[_nodes(TERMS), between]), chebyshev.chebvander(between, 9)
        table = np.array([self._raw(r, values) for values in self.probes])
        with np.errstate(all="ignore"):
            errors = np.abs(_to_series(table[..., :TERMS], 2) @ basis.T - table[..., TERMS:])
        probe, piece, _ = np.unravel_index(errors.argmax(), errors.shape)
        return float(errors.max()), r[piece].mean(), self.probes[probe]

    def series(self, r: Floats, room: int) -> tuple[tuple[int, ...], float]:
        """The length of each shape's series, with a product within `room`, and their error."""
        tails = []
        for k, shape in enumerate(self.shapes):
            nodes = shape.at(_nodes(LONGEST_SERIES if shape.low < shape.high else 1))
            others = {(*values[:k], *values[k + 1 :]) for values in self.probes}
            table = [[self(r, (*x[:k], node, *x[k:])) for x in others] for node in nodes]
            sizes = np.abs(_to_series(np.array(table), 0)).max(axis=(1, 2))
            tails.append(np.maximum.accumulate(np.r_[sizes[1:], 0][::-1])[::-1])
        for error in np.geomspace(CLOSE, LOOSE / 10, 5):
            lengths = tuple(1 + int(np.argmax(tail < error)) for tail in tails)
            if prod(lengths) <= room and max(lengths, default=0) < LONGEST_SERIES - 8:
                return lengths, float(error)
        raise ModelError(
            f"the correlation {self.name} changes too quickly with its shape parameters for a "
            "table. Narrow their domains or hold one, and keep any kink at r = 1"
        )


def evaluated(function: Any, name: str, r: Floats, shapes: dict[str, float]) -> Floats:
    """The user's function at an array of any shape."""
    try:
        with np.errstate(all="ignore"):
            found = np.asarray(function(r.flatten(), **shapes))
            return found.astype(float, casting="same_kind").reshape(r.shape)
    except (TypeError, ValueError, ArithmeticError) as error:
        call = ", ".join(["r", *(f"{x}=" for x in shapes)])
        raise ModelError(
            f"{name}({call}) must return a real number for each of an array of r: {error}"
        ) from error


def trials(shapes: Sequence[Shape], count: int) -> Iterator[tuple[float, ...]]:
    """A grid over the domains, with their ends."""
    return product(*(np.unique(x.at(np.linspace(-1, 1, count))).tolist() for x in shapes))


def _nodes(count: int) -> Floats:
    return np.cos(np.pi * (np.arange(count) + 0.5) / count)


def _to_series(values: Floats, axis: int) -> Floats:
    """From the values at the nodes along an axis to Chebyshev's coefficients."""
    n = values.shape[axis]
    matrix = chebyshev.chebvander(_nodes(n), n - 1) * np.r_[1, np.full(n - 1, 2)] / n
    return np.moveaxis(np.moveaxis(values, axis, -1) @ matrix, -1, axis)


def _places(k: int, bits: int, x: Floats) -> Floats:
    """For each piece of the doubling from 2^k, the r that −1 to 1 stand for."""
    return 2.0**k * (1 + (np.arange(2**bits)[:, None] + (x + 1) / 2) / 2**bits)


def _role(table: Floats, r: Floats) -> str:
    """A criterion has many minima in the range of a wave, and several in a compact support."""
    if table.max() > 1.02:
        return "period"
    ended = r[(table < 1 - 1e-15).any(axis=0)].max(initial=0.0)
    return "rough range" if ended < 2 * r[(table < 0.99).any(axis=0)].max(initial=0) else "range"
