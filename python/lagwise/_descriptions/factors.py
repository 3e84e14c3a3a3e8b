"""The covariates as a trend's columns, without a formula: each level but the first has one."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lagwise._base.types import Floats
from lagwise._data import Data


def levels_in_use(data: Data) -> dict[str, dict[int, str]]:
    """For each factor, the levels that these rows have, by their codes."""
    found = {}
    for name, levels in data.levels.items():
        assert data.covariates is not None
        codes = np.unique(data.covariates[:, data.covariate_names.index(name)]).astype(int)
        found[name] = {code: levels[code] for code in codes.tolist()}
    return found


@dataclass(frozen=True)
class Indicators:
    """Treatment contrasts, named as in statsmodels: soil[T.clay] is clay less the first level."""

    names: tuple[str, ...] = ()
    sources: tuple[tuple[int, int | None], ...] = ()  # each column's covariate, and its level
    needed: tuple[str, ...] = ()  # the covariates that it reads

    @classmethod
    def of(cls, data: Data) -> Self:
        levels, columns = levels_in_use(data), list[tuple[str, tuple[int, int | None]]]()
        for j, name in enumerate(data.covariate_names):
            if name in levels:
                columns += [(f"{name}[T.{x}]", (j, code)) for code, x in levels[name].items()][1:]
            else:
                columns.append((name, (j, None)))
        names, sources = (tuple(x for x, _ in columns), tuple(x for _, x in columns))
        return cls(names, sources, data.covariate_names)

    def __call__(self, coords: Floats, covariates: Floats | None) -> Floats:
        """NaN where a covariate is."""
        columns = np.empty((len(coords), len(self.sources)))
        for column, (j, code) in zip(columns.T, self.sources, strict=True):
            assert covariates is not None
            own = covariates[:, j]
            column[:] = own if code is None else (own == code) + 0 * own
        return columns
