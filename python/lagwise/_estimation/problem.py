"""Data, a model and a trend, checked against each other and ready for any method."""

from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from lagwise._base.errors import DataError, join_words
from lagwise._base.geometry import Observations, Projection, Scales, Sites
from lagwise._base.types import Floats
from lagwise._core import search
from lagwise._data import Data
from lagwise._descriptions.margins import IDENTITY, Margin
from lagwise._descriptions.margins.evidence import evidence_of, limits_of
from lagwise._descriptions.margins.families import Family
from lagwise._descriptions.margins.separation import check_separation
from lagwise._descriptions.models import Layout
from lagwise._descriptions.trend import Trend

FEWEST_ROWS = 3
# The fourth powers of the values, and their inverses, must fit in a double.
USABLE_SIZES = (1e-35, 1e35)
DESCRIBING = ("lonlat", "variables", "covariate_names", "levels", "_coord_names", "_time_kind")


def check_one_variable(data: object, purpose: str) -> None:
    """Refuse anything but `Data` with one variable."""
    if not isinstance(data, Data):
        raise DataError(f"{purpose} needs lw.Data(coords, values), not {type(data).__name__}")
    if data.values.ndim > 1:
        raise DataError(
            f"{purpose} takes one variable, and the data have {join_words(data.variables)}. Pick "
            "one with data.variable(name), or use fit_lmc"
        )


def check_plain(data: object, purpose: str) -> None:
    """Refuse limits and counts, for work that takes every value as it stands."""
    if isinstance(data, Data) and (data._limited is not None or data._effort is not None):
        raise DataError(
            f"{purpose} cannot allow for limits, exposure or trials. Fit the models with lw.fit, "
            "and give them to lw.ratio_test or lw.compare"
        )


@dataclass(frozen=True)
class Problem:
    data: Data  # on the Gaussian scale, unless the margin is a family
    layout: Layout
    trend_option: str | float  # as the caller gave it
    margin: Margin = field(default=IDENTITY, kw_only=True)  # without what is to be estimated
    _measured: Data | None = field(default=None, kw_only=True)  # if they are not `data`

    @staticmethod
    def of(
        data: Data, layout: Layout, trend: str | float, margin: Margin, fitted: Margin | None = None
    ) -> "Problem":
        """From the values as they were measured. `fitted` has the margin's estimates, if known."""
        margin = margin._for(data)
        gaussian = (fitted or margin._started(data))._gaussian(data)
        measured = None if gaussian is data else data
        return Problem(gaussian, layout, trend, margin=margin, _measured=measured)

    @property
    def measured(self) -> Data:
        """The caller's own data."""
        return self.data if self._measured is None else self._measured

    @property
    def is_gaussian(self) -> bool:
        """Whether each row is one point on the Gaussian scale: no limit, and no family."""
        return self.margin._pointwise and self.data._limited is None

    @cached_property
    def plain(self) -> "Problem":
        """A Gaussian problem that is roughly like it, from which a search can start."""
        if self.is_gaussian:
            return self
        data = self.data._replace(below=None, above=None, exposure=None, trials=None)
        if not self.margin._pointwise:
            values, errors = evidence_of(self.data, self.margin._started(self.data)).start(1.0)
            data = data._replace(values=values, error_variance=errors.clip(max=0.6 * values.var()))
        plain = Problem(data, self.layout, self.trend_option)
        vars(plain).update(trend=self.trend, sites=self.sites)
        return plain

    def under(self, margin: Margin) -> Self:
        """With the margin's estimates in place of what was left out. The data stay as they are."""
        if not self.margin._free:
            return self
        vars(fitted := copy(self))["margin"] = margin
        return fitted

    @cached_property
    def trend(self) -> Trend:
        return Trend.of(self.data, self.trend_option)

    @cached_property
    def projection(self) -> Projection:
        return Projection.of(self.data.coords, self.data.lonlat, self.layout.model._directional)

    @cached_property
    def sites(self) -> Sites:
        data = self.data
        sites = self.projection.sites(data.coords, data.time)
        return self.layout.model._marked(sites, data, data.coords, data.covariates)

    @cached_property
    def observations(self) -> Observations:
        """The residuals from the trend by ordinary least squares, with their sites."""
        if not self.margin._pointwise:
            return self.plain.observations
        return Observations(self.sites, self.trend.residuals(self.data), self.data.error_variance)

    @cached_property
    def scales(self) -> Scales:
        """The sizes from which a search takes its starts and its steps.

        The core spaces the rows evenly in space and time. A network has its own two spacings, and
        their ratio sets the scale of a velocity.
        """
        found, sites = search.scales(self.observations), self.sites
        if sites.time is None or not self.layout.temporal or (network := sites.lattice()) is None:
            return found
        (variance, extent, duration, *_), d = found, self.data.coords.shape[1]
        near, soon = extent / len(network.places) ** (1 / d), duration / len(network.times)
        return variance, extent, duration, (near, extent), (soon, duration)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def check(self, estimates: bool = False) -> None:
        """Refuse data that allow no estimate, if the model or `estimates` asks for one."""
        n, free = len(self.data), estimates or len(self.layout.free)
        if n < (FEWEST_ROWS if free else 2):
            raise DataError(
                f"a fit needs at least {FEWEST_ROWS} usable rows, and there are {n} "
                f"({self.data.n_missing} missing values were left out)"
            )
        if isinstance(self.margin, Family):
            check_separation(self.margin._started(self.data), self.data, self.trend)
        elif (limited := self.data._limited) is not None and limited.sum() > n - FEWEST_ROWS:
            raise DataError(
                f"{limited.sum():,} of the {n:,} values are limits, which leaves nothing to tell "
                "the scale. For whether a limit is passed, use family='binomial'"
            )
        if not free:
            return
        residuals, values = self.observations.values, self.plain.data.values
        size, spread = max(residuals.max(), -residuals.min()), np.ptp(values)
        if spread == 0:
            raise DataError(
                f"every value is {self.measured.values[0]:g}, so there is no variance to model"
            )
        if size <= 1e-12 * spread:
            raise DataError("the trend fits the values exactly, so there is no variance to model")
        if not USABLE_SIZES[0] < size < USABLE_SIZES[1]:
            raise DataError(f"the values vary by about {size:.0e}. Give them in other units")

    @property
    def rows(self) -> int:
        return len(self.data)

    def whole(self) -> "Problem":
        """Itself, for work that needs the rows."""
        return self

    def with_values(self, values: Floats) -> Self:
        """With other values on the scale of `data`. They are cut off at any limits that it has."""
        margin = IDENTITY if self.margin._pointwise else self.margin
        data = self.data._with_values(values)
        if data._limited is not None:
            low, high = limits_of(self.data)
            masks = {"below": values < low, "above": values > high}
            masks_in_use = {name: mask if mask.any() else None for name, mask in masks.items()}
            data = data._replace(values=values.clip(low, high), **masks_in_use)
        return replace(self, data=data, margin=margin, _measured=None)


@dataclass(frozen=True)
class Outline(Problem):
    """A problem whose data have no rows left, only their names and units. It keeps the trend."""

    former_rows: int
    reason: str  # why there are no rows, and what to do instead

    @classmethod
    def left_of(cls, problem: Problem, rows: int, reason: str) -> Self:
        data = problem.data
        fields = {name: getattr(data, name) for name in DESCRIBING}
        fields |= {"coords": np.empty((0, data.coords.shape[1])), "values": np.empty(0)}
        fields["time"] = None if data.time is None else np.empty(0)
        given = (Data._of(fields), problem.layout, problem.trend_option, rows, reason)
        outline = cls(*given, margin=problem.margin)
        vars(outline)["trend"] = problem.trend
        return outline

    @property
    def rows(self) -> int:
        return self.former_rows

    def whole(self) -> Problem:
        raise DataError(self.reason)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)
