"""The pairwise score at one value of the parameters, as quadratic forms in the data."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lagwise._base.geometry import Observations
from lagwise._base.types import Floats
from lagwise._core import uncertainty as core
from lagwise._core.model import Model as Native
from lagwise._core.pairwise import Pairs
from lagwise._estimation.problem import Problem


@dataclass(frozen=True)
class Forms:
    """The gradient of a pairwise objective, as a function of the data."""

    problem: Problem
    kind: str
    pairs: Pairs
    values: list[float]

    @property
    def ignores_trend(self) -> bool:
        """Whether estimating the trend leaves the score as it is: differences cancel a constant."""
        terms = self.problem.trend.terms
        return not terms or (terms == ((),) and self.kind == "difference")

    def coefficients(self, rows: ArrayLike) -> Floats:
        """Of (a − b)², a² and b², in the unweighted scores of m pairs of rows, as 3 x p x m."""
        return core.coefficients(self._described(), np.ascontiguousarray(rows, dtype=np.uint32))

    def by_row(self, *, in_time: bool, whole: float) -> Floats:
        """Each row's share, as p x n. A pair no longer than `whole` stays with its first row."""
        data = self.problem.observations
        if self.kind == "difference" and self.problem.trend.known_mean is not None:
            data = data._replace(values=data.values - data.values.mean())
        whole = whole if self.problem.layout.model._bounded else np.inf
        return core.scores_by_row(self._described(data), self.pairs, in_time, whole)

    def of_fields(self, fields: Floats) -> Floats:
        """The score of each of k x n fields in place of the data, as k x p."""
        if not self.ignores_trend or self.problem.trend.known_mean:
            data, trend = self.problem.data, self.problem.trend
            fields = np.array([trend.residuals(data._with_values(z)) for z in fields])
        return core.scores_of_fields(self._described(), self.pairs, np.ascontiguousarray(fields))

    def drawn(self, inverse: Floats, count: int, seed: int) -> Floats:
        """A row for each of `count` drawn pairs, as `sampled.variability` reads it."""
        return core.sampled(self._described(), self.pairs, inverse.ravel().tolist(), count, seed)

    def _described(
        self, data: Observations | None = None
    ) -> tuple[Native, list[float], str, Observations]:
        native = self.problem.layout.native
        return native, self.values, self.kind, data or self.problem.observations
