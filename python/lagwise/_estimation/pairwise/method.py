"""Fitting by pairwise likelihood (Curriero and Lele, 1999; Bevilacqua and others, 2012)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import inf
from numbers import Integral, Real
from typing import Any

import numpy as np

from lagwise._base.errors import DataError, ModelError, check_choice, check_count
from lagwise._base.geometry import Projection, Sites
from lagwise._base.pairs import Rule
from lagwise._base.types import Floats, Integers
from lagwise._core import pairwise as core
from lagwise._data import Data
from lagwise._data.times import in_days
from lagwise._descriptions.models.metric import metric_of, stretch_of
from lagwise._estimation.method import Method
from lagwise._estimation.optimum import Optimum, Refits, Searched
from lagwise._estimation.problem import FEWEST_ROWS, Problem, check_one_variable
from .criterion import OfPairs
from .forms import Forms
from .score import PairScore
from .searches import Searches, members_of

KINDS = ("difference", "marginal", "conditional")


@dataclass(frozen=True, repr=False)
class Pairwise(Method):
    """The sum over pairs of rows of minus twice their log-likelihood, without constants.

    For the kind "difference" a pair adds log γ + Δz² / 2γ. "marginal" takes the likelihood of both
    values, and "conditional" that of each given the other.

    Limits are inclusive and select exactly those pairs: `max_distance=inf` takes all. `neighbors`
    pairs each site with its nearest, and with any that tie with the last. With no limit, each site
    gets a few near partners and a few far ones, which is nearly as efficient as REML.

    `anisotropy` is an `Anisotropic` model, or a fitted model with one in it, or (azimuth, ratio).
    Distance is then measured in it, in units of the major axis.
    """

    max_distance: float | None = None
    max_time: float | None = None
    neighbors: int | None = None
    kind: str = "difference"
    anisotropy: Any = field(default=None, kw_only=True)
    title = "pairwise likelihood"
    uses_residuals = in_core = True

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, KINDS)
        object.__setattr__(self, "max_time", in_days(self.max_time))
        for name in ("max_distance", "max_time"):
            limit = getattr(self, name)
            if limit is not None:
                if (
                    isinstance(limit, bool | np.timedelta64)
                    or not isinstance(limit, Real)
                    or not float(limit) >= 0
                ):
                    raise ModelError(f"{name} must be a number that is not negative, not {limit!r}")
                object.__setattr__(
                    self, name, int(limit) if isinstance(limit, Integral) else float(limit)
                )
        if self.neighbors is not None:
            object.__setattr__(self, "neighbors", check_count("neighbors", self.neighbors))
        if self.anisotropy is not None:
            object.__setattr__(self, "anisotropy", metric_of(self.anisotropy))

    def pairs(self, data: Data) -> Integers:
        """The two row numbers of each pair, as m x 2, the lower first."""
        check_one_variable(data, "pairs()")
        return data.rows[self._pairs(data).rows()]

    @property
    def ties_sill(self) -> bool:
        return self.kind != "difference"

    def criterion(self, problem: Problem) -> OfPairs:
        self._check(problem)
        pairs = self._pairs(problem.data, problem.sites)
        prepared = core.Prepared(problem.layout.native, pairs, problem.observations, self.kind)
        if prepared.pairs == 0:
            raise DataError(self._why_no_pairs(problem))
        return OfPairs(problem, self.kind, prepared)

    def optimum(self, problem: Problem) -> Optimum:
        criterion = self.criterion(problem)
        return criterion.optimum(criterion.prepared.fit())

    def score(self, problem: Problem, optimum: Optimum) -> PairScore:
        forms = Forms(problem, self.kind, self._pairs(problem.data, problem.sites), optimum.values)
        return PairScore(problem, optimum, forms, self.max_time)

    def least_gain(self, rows: int) -> float:
        return 1e-13 * rows

    def search_each(self, problems: Sequence[Problem]) -> Iterator[tuple[int, Searched]]:
        groups = defaultdict[object, dict[int, Problem]](dict)
        for k, problem in enumerate(problems):
            if (rows := len(problem.data.values)) >= FEWEST_ROWS:
                groups[id(problem.layout), min(self.neighbors or 0, rows)][k] = problem
        for group in groups.values():
            first = next(iter(group.values()))
            with suppress(DataError, ModelError, RuntimeError):
                self._check(first)
                members = dict(members_of(group))
                rule = self._rule(first.data)
                searches = Searches.of(first.layout, self.kind, rule, list(members.values()))
                yield from searches.routine(list(members))

    def refit(self, problem: Problem, fields: Floats) -> Refits:
        self._check(problem)
        data, residuals = problem.data, None
        if not problem.trend.is_plain_mean(data):
            residuals = np.array([problem.trend.residuals(data._with_values(z)) for z in fields])
        member = (problem.sites, np.ascontiguousarray(fields), data.error_variance, residuals)
        return Searches.of(problem.layout, self.kind, self._rule(data), [member]).refits()

    def same_criterion(self, other: Method, datasets: Iterable[Data]) -> bool:
        def listed(method: Pairwise, data: Data) -> Integers:
            return np.sort(method._pairs(data).rows() @ np.array([len(data), 1]))

        if not isinstance(other, Pairwise) or self.kind != other.kind:
            return False
        return self == other or all(
            np.array_equal(listed(self, x), listed(other, x)) for x in datasets
        )

    def _rule(self, data: Data) -> Rule:
        if self.max_time is not None and data.time is None:
            raise DataError("max_time needs data with times. Leave it out, or give time=")
        stretch = None
        if self.anisotropy is not None:
            stretch = stretch_of(self.anisotropy, data.coords.shape[1])
        neighbors = self.neighbors and min(self.neighbors, len(data))
        return Rule(self.max_distance, self.max_time, neighbors, stretch)

    def _pairs(self, data: Data, sites: Sites | None = None) -> core.Pairs:
        """The pairs in the core. Give a problem's `sites` to get the very pairs of its fit."""
        if sites is None:
            planar = self.anisotropy is not None
            sites = Projection.of(data.coords, data.lonlat, planar).sites(data.coords, data.time)
        return core.Pairs(sites, data.values, self._rule(data))

    def _check(self, problem: Problem) -> None:
        model, data = problem.layout.model, problem.data
        if self.kind != "difference" and not model._bounded:
            raise ModelError(f"kind={self.kind!r} needs a covariance, and Power has none")
        if data.lonlat and self.anisotropy is not None and not model._directional:
            raise ModelError("with lon/lat, anisotropy= needs a model that depends on direction")

    def _why_no_pairs(self, problem: Problem) -> str:
        data, (coords, time) = problem.data, problem.sites
        if self.max_time is not None and time is not None:
            gap = np.diff(np.sort(time)).min()
            if gap > self.max_time:
                return f"max_time={self.max_time} selects no pair: the shortest time lag is {gap:g}"
        rule = replace(self, max_distance=None, neighbors=1)
        i, j = rule._pairs(data, problem.sites).rows().T
        lags = coords[j] - coords[i]
        if self.anisotropy is not None:
            lags = lags @ np.array(stretch_of(self.anisotropy, len(lags.T)))[:, : len(lags.T)].T
        shortest = np.linalg.norm(lags, axis=1).min(initial=inf)
        return (
            f"max_distance={self.max_distance} selects no pair: the smallest distance between "
            f"two rows is {shortest:.6g}{' km' * data.lonlat}. Raise it, or leave it out"
        )
