"""Several variables and their structures, ready for a likelihood.

The variables are standardised. The parameters are the upper triangle of each sill matrix, by rows,
and then what the structures leave out.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.geometry import Projection, Sites
from lagwise._base.types import Floats, Mask
from lagwise._data import Data
from lagwise._descriptions.models import Layout, Model, Sum
from lagwise._descriptions.trend import Trend
from lagwise._estimation.criterion import Evaluation
from lagwise._estimation.problem import Problem


@dataclass(frozen=True)
class Joint:
    data: Data
    layout: Layout  # of the sum of the structures, each with a sill of 1
    trend: str | float

    @classmethod
    def of(cls, data: Data, structures: tuple[Model, ...], trend: str | float) -> Self:
        return cls(data, Layout.for_data(Sum(structures), data), trend)

    @cached_property
    def structures(self) -> list[Layout]:
        return [Layout.for_data(part, self.data) for part in self.layout.model._terms]

    @cached_property
    def variables(self) -> list[Problem]:
        """Each alone, once it is known to vary."""
        problems = []
        for j, name in enumerate(self.data.variables):
            problem = Problem(self.data.variable(j), self.layout, self.trend)
            try:
                problem.check(estimates=True)
            except DataError as error:
                raise DataError(f"for {name}, {error}") from None
            problems.append(problem)
        return problems

    @property
    def trends(self) -> list[Trend]:
        return [problem.trend for problem in self.variables]

    @cached_property
    def sites(self) -> Sites:
        data, directional = self.data, self.layout.directional
        return Projection.of(data.coords, data.lonlat, directional).sites(data.coords, data.time)

    @cached_property
    def present(self) -> Mask:
        return ~np.isnan(self.data.values.reshape(len(self.data), -1))

    @cached_property
    def scales(self) -> Floats:
        return np.sqrt([np.mean(problem.observations.values**2) for problem in self.variables])

    @cached_property
    def values(self) -> Floats:
        """The residuals from the trends, as n x p with NaN in the gaps."""
        return (
            self._table([problem.observations.values for problem in self.variables]) / self.scales
        )

    @cached_property
    def errors(self) -> Floats | None:
        errors = self.data.error_variance
        return None if errors is None else errors.reshape(self.present.shape) / self.scales**2

    def residuals(self, field: Floats) -> Floats:
        """Those that n x p values with the mean zero would have."""
        own = zip(self.variables, field.T, self.present.T, strict=True)
        return self._table(
            [
                x.trend.residuals(x.data._with_values(z[rows] + (x.trend.known_mean or 0.0)))
                for x, z, rows in own
            ]
        )

    def shares(self, free: Floats) -> list[list[float]]:
        """The values of each structure's own free parameters."""
        ends = np.cumsum([len(part.free) for part in self.structures])
        return [part.tolist() for part in np.split(free, ends[:-1])]

    def _table(self, columns: list[Floats]) -> Floats:
        table = np.full(self.present.shape, np.nan)
        table.T[self.present.T] = np.concatenate(columns)
        return table


class JointCriterion:
    """S x p x p sills and the structures' free parameters → value, gradient and information."""

    factor = 1.0  # by which it overstates the evidence, roughly

    def __call__(self, sills: Floats, free: Floats) -> Evaluation:
        raise NotImplementedError

    def information(self, sills: Floats, free: Floats) -> Floats:
        """The expected one. A call may return a cheaper estimate of it."""
        return self(sills, free)[2]


def triangles(sills: Floats) -> Floats:
    """The upper triangle of each matrix, along the last axis."""
    i, j = np.triu_indices(sills.shape[-1])
    return sills[..., i, j]
