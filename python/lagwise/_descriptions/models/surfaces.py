"""The functions of which the logarithm of a varying parameter is a sum: a site's *marks*."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from lagwise._base.errors import DataError, join_words
from lagwise._base.geometry import Projection
from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._descriptions.factors import levels_in_use

WAVES = 16
# A data set among several tells about this many of its places.
PLACES = 200


class Term(NamedTuple):
    """A covariate or a coordinate, or the indicator of a factor's `level`, less its `centre`."""

    name: str
    level: str | None = None
    centre: float = 0.0
    scale: float = 1.0

    @property
    def label(self) -> str:
        return self.name if self.level is None else f"{self.name}={self.level}"


class Survey(NamedTuple):
    """What surfaces take their shape from, in one data set or in several."""

    rows: int
    terms: dict[str, list[Term]]  # with a term for every level of a factor
    coords: Floats
    lonlat: bool

    @classmethod
    def of(cls, data: Data, names: Iterable[str]) -> Self:
        levels, terms = levels_in_use(data), dict[str, list[Term]]()
        for name in sorted(names):
            own = [Term(name, level) for level in levels.get(name, {}).values()] or [Term(name)]
            columns = (_column(term, data, data.coords, data.covariates) for term in own)
            terms[name] = [
                term._replace(centre=float(x.mean()), scale=float(x.std()))
                for term, x in zip(own, columns, strict=True)
            ]
        return cls(len(data), terms, data.coords, data.lonlat)

    def thinned(self) -> Self:
        """With few enough places to send, and the outermost among them."""
        coords, some = self.coords, np.arange(0, self.rows, 1 + self.rows // PLACES)
        return self._replace(coords=coords[np.r_[coords.argmin(0), coords.argmax(0), some]])

    @classmethod
    def joined(cls, surveys: Sequence["Survey"]) -> Self:
        first, rows = surveys[0], np.array([survey.rows for survey in surveys])
        if len({(x.coords.shape[1], x.lonlat) for x in surveys}) > 1:
            raise DataError("one model needs the same kind of coordinates in each data set")
        terms = dict[str, list[Term]]()
        for name in first.terms:
            each = [{term.level: term for term in survey.terms[name]} for survey in surveys]
            levels = dict.fromkeys(level for own in each for level in own)
            if None in levels and len(levels) > 1:
                raise DataError(f"{name} is a factor in some data sets, and numbers in others")
            terms[name] = []
            for level in levels:
                absent = Term(name, level, 0.0, 0.0)
                centres, scales = np.transpose([own.get(level, absent)[2:] for own in each])
                centre = np.average(centres, weights=rows)
                variance = np.average(scales**2 + (centres - centre) ** 2, weights=rows)
                terms[name].append(Term(name, level, float(centre), float(variance) ** 0.5))
        return cls(int(rows.sum()), terms, np.vstack([x.coords for x in surveys]), first.lonlat)


@dataclass(frozen=True)
class Linear:
    terms: tuple[Term, ...]
    firsts: tuple[Term, ...] = ()  # each factor's first level, which has no term
    # Of the surface. Such a prior leaves the few slopes of a well-sampled field all but free.
    least_spread = 0.2

    @classmethod
    def of(cls, names: Sequence[str], survey: Survey) -> Self:
        terms, firsts = list[Term](), list[Term]()
        for name in names:
            first, *others = survey.terms[name]
            if not first.scale > 1e-13 * abs(first.centre):
                raise DataError(f"{name} is constant, so nothing can vary with it")
            firsts += [Term(name, first.level)] * bool(others)
            terms += others or [first]
        return cls(tuple(terms), tuple(firsts))

    @property
    def labels(self) -> list[str]:
        return [term.label for term in self.terms]

    @property
    def needed(self) -> set[str]:
        return {term.name for term in self.terms}

    @property
    def scales(self) -> Floats:
        """The size of each mark."""
        return np.array([term.scale for term in self.terms])

    @property
    def spreads(self) -> Floats:
        """The prior deviation of each coefficient, for a surface whose own is 1."""
        return 1 / self.scales / len(self.terms) ** 0.5

    def at(self, data: Data, coords: Floats, covariates: Floats | None) -> Floats:
        """At places whose columns have the names and the levels of `data`."""
        known = {(term.name, term.level) for term in (*self.terms, *self.firsts)}
        for name in (first.name for first in self.firsts):
            for level in levels_in_use(data).get(name, {}).values():
                if (name, level) not in known:
                    raise DataError(f"Varying was fitted without the level {level!r} of {name}")
        columns = [_column(term, data, coords, covariates) - term.centre for term in self.terms]
        return np.column_stack(columns)

    def moved(self, marks: Floats, coords: Floats, steps: Floats, names: Sequence[str]) -> Floats:
        """The marks a step away from each of planar `coords`, whose axes have these names."""
        return marks + steps @ np.equal.outer(names, [term.name for term in self.terms])

    def written(self, coefficients: Mapping[str, float | None]) -> str:
        if None in coefficients.values():
            return repr(list(dict.fromkeys(term.name for term in self.terms)))
        if not any(term.centre for term in self.terms):
            return repr(dict(coefficients))
        terms = zip(coefficients.values(), self.terms, strict=True)
        return f"<{' '.join(f'{x:+.4g} ({t.label} {-t.centre:+.4g})' for x, t in terms)}>"


def _column(term: Term, data: Data, coords: Floats, covariates: Floats | None) -> Floats:
    name, names = term.name, data.covariate_names
    if name not in (*names, *data.coord_names):
        offered = join_words([repr(x) for x in (*names, *data.coord_names)])
        raise DataError(f"Varying needs {name!r}, and the data have {offered}. Give covariates=")
    if (term.level is None) == (name in data.levels):
        wanted = "numbers" if term.level is None else "a factor"
        raise DataError(f"this Varying needs {name} to be {wanted}")
    if name not in names:
        return coords[:, data.coord_names.index(name)]
    column = (
        np.full(len(coords), np.nan) if covariates is None else covariates[:, names.index(name)]
    )
    if term.level is None:
        return column
    levels = list(data.levels[name])
    return (column == (levels.index(term.level) if term.level in levels else -1)) + 0 * column


@dataclass(frozen=True)
class Waves:
    """The longest cosines in the box around the data. Beyond it they stay as they are."""

    axes: tuple[tuple[float, ...], ...]  # a row for each side: the share of it is row · (place, 1)
    numbers: tuple[tuple[int, ...], ...]  # of half waves along each side
    weights: tuple[float, ...]
    lonlat: bool
    least_spread = 0.01

    @classmethod
    def of(cls, data: Survey) -> Self:
        """On the sphere the box follows the sites' principal axes."""
        places = Projection(data.lonlat).sites(data.coords).coords
        d = places.shape[1]
        turn = np.linalg.eigh(np.cov(places.T))[1].T if data.lonlat else np.eye(d)
        along = turn @ places.T
        low, sides = along.min(axis=1), np.ptp(along, axis=1)
        if not sides.any():
            raise DataError("a smooth surface needs more than one site")
        kept = sides > 1e-6 * sides.max()
        axes = np.column_stack([turn, -low])[kept] / sides[kept, None]
        numbers = np.array(list(product(range(WAVES + 1), repeat=kept.sum())))[1:]
        sizes = ((numbers * sides.max() / sides[kept]) ** 2).sum(axis=1)
        order = np.argsort(sizes, kind="stable")[:WAVES]
        weights = 1 / (1 + sizes[order])
        rows = (tuple(map(tuple, x.tolist())) for x in (axes, numbers[order]))
        return cls(*rows, tuple((weights / np.linalg.norm(weights)).tolist()), data.lonlat)  # type: ignore[call-arg, arg-type]

    @property
    def labels(self) -> list[str]:
        return [f"wave {k + 1}" for k in range(len(self.numbers))]

    @property
    def needed(self) -> set[str]:
        return set()

    @property
    def scales(self) -> Floats:
        return np.ones(len(self.numbers))

    @property
    def spreads(self) -> Floats:
        return np.array(self.weights)

    def at(self, data: Data, coords: Floats, covariates: Floats | None) -> Floats:
        places = Projection(data.lonlat).sites(coords).coords
        if data.lonlat != self.lonlat or places.shape[1] != len(self.axes[0]) - 1:
            raise DataError("this Varying's smooth surface was fitted in other coordinates")
        return self._at(places)

    def moved(self, marks: Floats, coords: Floats, steps: Floats, names: Sequence[str]) -> Floats:
        return self._at(coords + steps)

    def _at(self, places: Floats) -> Floats:
        axes = np.array(self.axes)
        shares = np.clip(axes[:, :-1] @ places.T + axes[:, -1:], 0, 1)
        marks = np.ones((len(self.numbers), len(places)))
        for share, numbers in zip(shares, np.transpose(self.numbers), strict=True):
            for number in set(numbers) - {0}:
                marks[numbers == number] *= 2**0.5 * np.cos(np.pi * number * share)
        return marks.T

    def written(self, coefficients: Mapping[str, float | None]) -> str:
        return "'smooth'" if None in coefficients.values() else "<a smooth surface>"


Surface = Linear | Waves
