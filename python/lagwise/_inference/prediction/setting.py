"""Data, a model and a trend, checked against each other and ready for kriging."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._base.geometry import Projection, Sites
from lagwise._base.types import Floats
from lagwise._data import Data, Targets
from lagwise._descriptions.coregionalization import AnyModel
from lagwise._descriptions.margins import IDENTITY, Margin
from lagwise._descriptions.models import Model
from lagwise._descriptions.trend import Trend
from lagwise._estimation.replicates import no_nugget, repeated_rows
from .cells import Cells
from .field import Field
from .latent import Replaced

TrendOption: TypeAlias = str | float | Sequence[str] | Sequence[float] | Floats


@dataclass(frozen=True)
class Setting:
    data: Data  # on the Gaussian scale
    model: AnyModel
    trends: tuple[Trend, ...]  # one for each variable
    field: Field
    margin: Margin  # fully specified
    measured: Data  # the caller's own
    replaced: Replaced | None = None  # if `data` are pseudo-observations

    @classmethod
    def of(cls, data: Data, model: AnyModel, trend: TrendOption, margin: Margin = IDENTITY) -> Self:
        if not isinstance(data, Data):
            raise DataError(f"prediction needs lw.Data(coords, values), not {type(data).__name__}")
        margin, trends = margin._for(data)._specified("prediction"), _trends(data, trend)
        if margin._pointwise and data._limited is None:
            field = Field.of(model, data, trends[0].known_mean is None)
            setting = cls(margin._gaussian(data), model, trends, field, margin, data)
        else:
            # A few noisy neighbours say little of the constant, so it counts among the slopes.
            own: Any = np.ravel(np.array(trend, dtype=object))[0]
            replaced, field = Replaced.of(data, model, own, margin), Field.of(model, data, False)
            setting = cls(replaced.data, model, trends, field, margin, data, replaced)
        if margin._pointwise:
            setting._check_variances()
        return setting

    @cached_property
    def projection(self) -> Projection:
        return Projection.of(self.data.coords, self.data.lonlat, self.field.directional)

    @cached_property
    def cells(self) -> Cells:
        data = self.data
        terms = self.terms(data.coords, data.covariates)
        return Cells.of(data, self.marked(data), self.values, terms)

    @property
    def values(self) -> Floats:
        """The n x p values on the scale of the cells: without their known means."""
        return self.data.values.reshape(len(self.data), -1) - self.means

    @property
    def means(self) -> Floats:
        """The known means, or zeros."""
        return np.array([trend.known_mean or 0.0 for trend in self.trends])

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the results for one target: none for a model of one variable, or else (p,)."""
        return () if isinstance(self.model, Model) else (len(self.trends),)

    @property
    def needed(self) -> set[str]:
        """The covariates that targets must have."""
        own = self.field.layouts[0].model._covariates & set(self.data.covariate_names)
        return own | {name for trend in self.trends for name in trend.columns.needed}

    def restored(self, values: Floats) -> Floats:
        """Values on the scale of the cells, with the variables last, on the Gaussian scale."""
        return values + self.means

    def marginal(self, variable: int) -> Model:
        return self.model if isinstance(self.model, Model) else self.model.marginal(variable)

    def sites(self, coords: Floats, time: Floats | None) -> Sites:
        """Euclidean places. A model of space alone does not see the times."""
        return self.projection.sites(coords, time if self.field.temporal else None)

    def marked(self, places: Data | Targets) -> Sites:
        """The same, with what a model that varies reads at each."""
        model, sites = self.field.layouts[0].model, self.sites(places.coords, places.time)
        return model._marked(sites, self.data, places.coords, places.covariates)

    def terms(self, coords: Floats, covariates: Floats | None) -> Floats:
        """The terms that have slopes, as m x p x q. Each variable has columns of its own."""
        designs = [t.design(coords, covariates)[:, int(self.field.ordinary) :] for t in self.trends]
        edges = np.cumsum([0, *(design.shape[1] for design in designs)])
        terms = np.zeros((len(coords), len(designs), edges[-1]))
        for j, design in enumerate(designs):
            terms[:, j, edges[j] : edges[j + 1]] = design
        return terms

    def _check_variances(self) -> None:
        """Refuse a variable that the model holds still, and repeats that it cannot explain."""
        nuggets = self.field.nuggets
        for j, name in enumerate(self.data.variables):
            slots = self.marginal(j)._slots
            sizes = [value for _, kind, value in slots if kind in ("sill", "nugget", "slope")]
            if not any(sizes):
                raise ModelError(f"the model gives {name!r} no variance. Give it a sill above zero")
            span = self.cells.spans[j]
            if nuggets[j] > 0 or self.cells.shared[span, j].all():
                continue
            data = self.data.variable(j)
            if groups := repeated_rows(data, self.sites(data.coords, data.time), timed=True):
                whose = f" for {name!r}" * bool(self.shape)
                raise no_nugget(data, self.marginal(j), groups, whose)


def _trends(data: Data, trend: TrendOption) -> tuple[Trend, ...]:
    """One option for all the variables, or one for each."""
    p = len(data.variables)
    given = trend.tolist() if isinstance(trend, np.ndarray) else trend
    options: Any = given if isinstance(given, list | tuple) else [given] * p
    if len(options) != p:
        raise ModelError(f"trend lists {len(options)} entries, for {p} variable{'s' * (p > 1)}")
    trends = tuple(Trend.of(data.variable(j), option) for j, option in enumerate(options))
    if len({each.known_mean is None for each in trends}) > 1:
        raise ModelError("trend must give a known mean for every variable, or for none")
    return trends
