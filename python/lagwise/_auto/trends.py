"""Formulas for the trend, chosen stepwise by generalised least squares."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from keyword import iskeyword
from math import log
from typing import Self

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._base.types import Floats, Integers
from lagwise._data import Data
from lagwise._descriptions.formula import LONGEST, QUOTED, Formula, variables_of

ROWS_A_TERM = 8  # the fewest rows for each column of a trend
FEWEST_OF_A_LEVEL = 4
MOST_LEVELS = 30  # of one factor, that may have an effect of their own
MOST_CROSSED = 5  # covariates whose products are tried
MANY_PLACES = 1000  # from which they are
SPLINE_SIZES = ((3, 60), (5, 500), (9, 5000))  # degrees of freedom, and the places that they need


@dataclass(frozen=True)
class Terms:
    """Choices of terms. A trend has at most one term of each choice, and the first is the plain."""

    choices: list[list[str]]
    columns: Floats  # the constant, and then all the terms side by side
    spans: dict[str, list[int]]
    plain: list[str]  # each covariate in its simplest form

    @classmethod
    def of(cls, data: Data, folds: Integers) -> Self:
        places = len(np.unique(data.coords @ np.sqrt([2, 3, 5])[: data.coords.shape[1]]))
        own = list(_of_covariates(data, places))
        numeric = [x for x in own if not data.levels.keys() & set(_names(x[0]))]
        crossed = combinations([choice[0] for choice in numeric[:MOST_CROSSED]], 2)
        products = [[f"center({a}):center({b})"] for a, b in crossed if places >= MANY_PLACES]
        choices, blocks, spans = [], [np.ones((len(data), 1))], dict[str, list[int]]()
        for choice in (*own, *_of_coordinates(data), *products):
            for term in choice:
                if (block := _columns(term, data, folds)) is not None:
                    first = sum(x.shape[1] for x in blocks)
                    spans[term] = list(range(first, first + block.shape[1]))
                    blocks.append(block)
            choices.append([term for term in choice if term in spans])
        plain = [choice[0] for choice in choices[: len(own)] if choice]
        return cls([choice for choice in choices if choice], np.hstack(blocks), spans, plain)

    def untried(self, data: Data) -> list[str]:
        """The covariates that gave no term."""
        named = {name for term in self.spans for name in _names(term)}
        return [name for name in data.covariate_names if name not in named]

    def simplest(self) -> str:
        """Every covariate, as far as the rows allow."""
        kept: list[str] = []
        gram = self.columns.T @ self.columns
        for term in self.plain:
            if self._factor(gram, [*kept, term], []) is not None:
                kept.append(term)
        return _written(kept)

    def chosen(self, whitened: Floats, penalty: float) -> str:
        """The terms that minimise n log(RSS) + `penalty` a column. The values come last."""
        gram, n = whitened.T @ whitened, len(whitened)

        def cost(terms: list[str]) -> float:
            if (factor := self._factor(gram, terms, [-1])) is None:
                return np.inf
            size = len(factor) - 1
            return 2 * n * log(factor[-1, -1]) + penalty * size * n / (n - size - 1)

        terms, least = list[str](), cost([])
        while True:
            moves = [
                [term for term in terms if term not in choice] + new
                for choice in self.choices
                for new in ([], *([term] for term in choice))
            ]
            costs = [cost(move) for move in moves]
            if not moves or not min(costs) < least - 1e-6:
                return _written([term for term in self.spans if term in terms])
            terms, least = moves[int(np.argmin(costs))], min(costs)

    def _factor(self, gram: Floats, terms: list[str], more: list[int]) -> Floats | None:
        """The Cholesky factor for these terms, unless they are too many or nearly collinear."""
        used = [0, *(j for term in terms for j in self.spans[term])]
        if (len(used) - 1) * ROWS_A_TERM > len(self.columns) or len(_written(terms)) > LONGEST:
            return None
        square = gram[np.ix_(used + more, used + more)]
        try:
            factor = np.linalg.cholesky(square)
        except np.linalg.LinAlgError:
            return None
        left = (factor.diagonal() ** 2 / square.diagonal())[: len(used)]
        return np.asarray(factor, dtype=float) if left.min() > 1e-6 else None


def _written(terms: list[str]) -> str:
    return " + ".join(terms) or "1"


def _names(term: str) -> tuple[str, ...]:
    try:
        return variables_of(term)
    except ModelError:
        return ()


def _spelled(name: str) -> str:
    return name if name.isidentifier() and not iskeyword(name) else f"`{name}`"


def _of_covariates(data: Data, places: int) -> Iterator[list[str]]:
    """The forms of each number, and a choice for each level of a factor but its commonest."""
    columns = () if data.covariates is None else data.covariates.T
    for name, column in zip(data.covariate_names, columns, strict=True):
        if name not in data.levels:
            yield _forms(_spelled(name), column, places)
            continue
        if any(not QUOTED.fullmatch(repr(level)) for level in data.levels[name]):
            yield [_spelled(name)]  # a formula cannot name these levels
            continue
        counts = np.bincount(column.astype(int))
        for code in np.argsort(-counts, kind="stable")[1 : MOST_LEVELS + 1]:
            if counts[code] >= FEWEST_OF_A_LEVEL:
                yield [f"I({_spelled(name)} == {data.levels[name][code]!r})"]


def _forms(name: str, column: Floats, places: int) -> list[str]:
    """A line, a root, a logarithm and splines. The form with the least skew comes first."""
    distinct, lines = np.unique(column), {name: column}
    if len(distinct) > 4 and distinct[0] >= 0:
        shift = f" + {distinct[1]:.2g}" * bool(distinct[0] == 0)
        lines[f"sqrt({name})"] = np.sqrt(column)
        lines[f"log({name}{shift})"] = np.log(column + float(shift[3:] or 0))
    skews = {form: abs(skewness(values)) for form, values in lines.items()}
    forms = sorted(lines, key=lambda form: skews[form] - 0.5 * (form == name))
    sizes = [df for df, least in SPLINE_SIZES if places >= least and len(distinct) > df]
    return forms + [f"cr({forms[0]}, df={df}, constraints='center')" for df in sizes]


def _of_coordinates(data: Data) -> Iterator[list[str]]:
    """A slope along each axis. A longitude has none where it may wrap around."""
    for j, name in enumerate(data.coord_names):
        wraps = data.lonlat and j == 0 and np.ptp(data.coords[:, 0]) > 180
        if not wraps and name not in data.covariate_names:
            yield [_spelled(name)]


def _columns(term: str, data: Data, folds: Integers) -> Floats | None:
    """A term's centred columns, if every fold can estimate it."""
    try:
        block = Formula.of(term, data)(data.coords, data.covariates)
    except (DataError, ModelError):
        return None
    block = block - block.mean(axis=0)
    if not (np.abs(block).max(axis=0, initial=0) > 0).all():
        return None
    basis = np.linalg.qr(block)[0]
    return basis if np.bincount(folds, (basis**2).sum(axis=1)).max() < 0.8 else None


def skewness(values: Floats) -> float:
    centred = values - values.mean()
    return float(np.mean(centred**3) / max(np.mean(centred**2), 1e-200) ** 1.5)
