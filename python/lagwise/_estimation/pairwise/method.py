"""Fitting by pairwise likelihood (Curriero and Lele, 1999; Bevilacqua and others, 2012)."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import isfinite
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

from lagwise._base.errors import DataError, ModelError, check_choice, check_count
from lagwise._base.geometry import Projection
from lagwise._base.pairs import Rule
from lagwise._base.types import Floats, Integers
from lagwise._core import pairwise as core, search
from lagwise._data import Data
from lagwise._data.times import in_days
from lagwise._descriptions.models import Model
from lagwise._descriptions.models.metric import metric_of, stretch_of
from lagwise._estimation.criterion import Criterion
from lagwise._estimation.method import Method
from lagwise._estimation.optimum import Optimum, Refits, Searched
from lagwise._estimation.penalised import fit_varying
from lagwise._estimation.problem import FEWEST_ROWS, Problem, check_one_variable
from lagwise._estimation.score import Score
from .criterion import OfPairs, is_planar
from .forms import Forms
from .limits import unseen_in_time, why_no_pairs
from .marked import FIRST_PAIRS, OfMarkedPairs, OfMarkedTerms
from .resistant import doubted, pulled_in, resistant_residuals
from .score import PairScore
from .searches import Searches, members_of
from .term_score import TermScore
from .terms import CLOSE, FEW_PAIRS, OfTerms

KINDS = ("difference", "marginal", "conditional")
# The default pairs of shards are chosen again at most this often.
MOST_ROUNDS = 2


@dataclass(frozen=True, repr=False)
class Pairwise(Method):
    """The sum over pairs of rows of minus twice their log-likelihood, without constants.

    For the kind "difference" a pair adds log γ + Δz² / 2γ. "marginal" takes the likelihood of both
    values, and "conditional" that of each given the other.

    Limits are inclusive and select exactly those pairs: `max_distance=inf` takes all. `neighbors`
    pairs each site with its nearest, and with any that tie with the last. With no limit, each site
    gets a ladder of partners from near to far, with weights that fall. A fit chooses them again in
    its model's own metric, and `fit.method.pairs(data)` lists those that it ended on.

    `anisotropy` is an `Anisotropic` model, or a fitted model with one in it, or (azimuth, ratio).
    Distance is then measured in it, in units of the major axis.

    With `robust`, the pull of each difference is bounded, and rows that lie far from what their
    neighbours suggest are left out and listed in `fit.outliers`. Limits and families have no
    differences, so for them the default kind means "conditional".
    """

    max_distance: float | None = None
    max_time: float | None = None
    neighbors: int | None = None
    kind: str = "difference"
    anisotropy: Any = field(default=None, kw_only=True)
    robust: bool = field(
        default=False, kw_only=True, metadata={"help": "for pairwise: resist outliers"}
    )
    _new = ("robust",)
    title = "pairwise likelihood"
    uses_residuals = in_core = True
    evidence = "pairs"

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, KINDS)
        if not isinstance(self.robust, bool) or (self.robust and self.kind != "difference"):
            raise ModelError("robust must be True or False, and True needs kind='difference'")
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

    def weights(self, data: Data) -> Floats:
        """The weight of each pair, in the order of `pairs`. With limits every weight is 1."""
        check_one_variable(data, "weights()")
        return self._pairs(data).weights()

    @property
    def ties_sill(self) -> bool:
        return self.kind != "difference"

    @property
    def uses_default_pairs(self) -> bool:
        return self.max_distance is self.max_time is self.neighbors is None

    def serves(self, problem: Problem) -> bool:
        return problem.is_gaussian or not self.robust

    def criterion(self, problem: Problem) -> Criterion:
        if not self._is_plain(problem):
            return self._terms(problem)
        if not problem.layout.marks:
            return self.of_values(problem)
        self._check(problem)
        pairs = self._pairs(problem.data, problem)
        sums = self._by_lag(problem, pairs).prepared
        return OfMarkedPairs(problem, self.kind, pairs, sums.pairs, sums.longest)

    def of_values(self, problem: Problem) -> OfPairs:
        """The criterion of plain Gaussian pairs."""
        self._check(problem)
        return self._by_lag(problem, self._pairs(problem.data, problem))

    def _by_lag(self, problem: Problem, pairs: core.Pairs) -> OfPairs:
        rule = self._rule(problem.data)
        prepared = core.Prepared(problem.layout.native, pairs, problem.observations, self.kind)
        if prepared.pairs == 0:
            raise DataError(why_no_pairs(problem, rule))
        return OfPairs(problem, self.kind, prepared, rule, self.choice)

    def stages(self, problem: Problem, first: Optimum, start: list[float]) -> list[Criterion]:
        pairs, count = self._pairs(problem.data, problem), first.n_pairs or 0
        plain = self._is_plain(problem)
        every = count // (FIRST_PAIRS if plain else 2 * FEW_PAIRS)
        steps = [every] * (every > 3) + [1]
        if plain:
            return [
                OfMarkedPairs(problem, self.kind, pairs, count, first.longest, k) for k in steps
            ]
        terms = [OfTerms(problem, pairs, self.kind, first.outliers, k) for k in steps]
        for each in terms if first.margin else ():
            each.centre_on(first.margin_values(problem))
        return [OfMarkedTerms(each) for each in terms]

    def overstatement(self, problem: Problem, optimum: Optimum) -> float:
        """Other terms overlap much as Gaussian ones do, whose scores are far cheaper."""
        if self._is_plain(problem) or not (optimum.values and isfinite(optimum.objective)):
            return super().overstatement(problem, optimum)
        kind = self.kind if self.robust or self.kind == "marginal" else "conditional"
        plain = replace(self, robust=False, kind=kind).choosing(self.choice, hold=True)
        value, _, information = plain.of_values(problem.plain)(np.array(optimum.values))
        own = replace(optimum, objective=value, information=information, margin=None)
        return plain.overstatement(problem.plain, own)

    def optimum(self, problem: Problem) -> Optimum:
        if problem.layout.marks:
            return fit_varying(self, problem)
        if not self._is_plain(problem):
            return self._by_terms(problem)
        method, data = self._at_start(problem), problem.data
        if not method._is_foreign(problem):
            self._check(problem)
            member = (problem.sites, data.values, data.error_variance, problem.observations.values)
            searches = Searches.of(problem.layout, self.kind, method._rule(data), [member])
            if searches.pairs[0] > 0:
                return searches.optimum(0, problem)
        criterion = method.of_values(problem)
        return criterion.optimum(criterion.prepared.fit())

    def _is_plain(self, problem: Problem) -> bool:
        return problem.is_gaussian and not self.robust

    def _terms(self, problem: Problem, outliers: Sequence[int] = ()) -> OfTerms:
        self._check(problem)
        terms = OfTerms(problem, self._pairs(problem.data, problem), self.kind, outliers)
        if terms.prepared.sizes()[0] == 0:
            raise DataError(why_no_pairs(problem, self._rule(problem.data)))
        return terms

    def _by_terms(self, problem: Problem) -> Optimum:
        """A plain fit to rough values chooses the pairs, and gives the first start."""
        rough, layout = problem.plain, problem.layout
        if self.robust:
            design = problem.trend.design(rough.data.coords, rough.data.covariates)
            centred = rough.data.values - (known := problem.trend.known_mean or 0.0)
            rough = rough.with_values(known + pulled_in(resistant_residuals(centred, design)))
        plain = replace(self, robust=False, kind="difference")
        first = plain.choosing(self.choice, self.holds_choice).optimum(rough)
        method = self.choosing(first.choice)
        terms = method._terms(problem)
        found = terms.search([first.values, *search.starts(layout.native, rough.scales)])
        if self.robust and layout.free and isfinite(found["value"]):
            data = problem.observations._replace(values=terms.residuals)
            for _ in range(2):
                if (outliers := doubted(layout, found["parameters"], data)) != list(terms.outliers):
                    terms = OfTerms(problem, terms.pairs, self.kind, outliers)
                    found = terms.minimise([found["parameters"]], CLOSE)
        optimum = terms.optimum(found)
        return replace(optimum, choice=first.choice, clear_structure=first.clear_structure)

    def pool(self, fit_by: Callable[[Method], tuple[Optimum, Model]]) -> None:
        """As for one data set, the default pairs are chosen again in the metric of a first fit."""
        optimum, _ = fit_by(self if self.holds_choice else self.choosing(None))
        for _round in range(MOST_ROUNDS):
            if optimum.better_choice and not self.holds_choice:
                optimum, _ = fit_by(self.choosing(optimum.better_choice))

    def score(self, problem: Problem, optimum: Optimum) -> Score:
        if not self._is_plain(problem):
            return TermScore(
                problem, optimum, self.max_time, self._terms(problem, optimum.outliers)
            )
        forms = Forms(problem, self.kind, self._pairs(problem.data, problem), optimum.values)
        rule = self._rule(problem.data)
        return PairScore(
            problem, optimum, self.max_time, forms, rule.is_default and not rule.released
        )

    def doubts_on(self, problem: Problem) -> Iterator[str]:
        return unseen_in_time(problem, self.max_time)

    def least_gain(self, rows: int) -> float:
        return 1e-13 * rows

    def search_each(self, problems: Sequence[Problem]) -> Iterator[tuple[int, Searched]]:
        groups = defaultdict[object, dict[int, Problem]](dict)
        for k, problem in enumerate(problems):
            plain = self._is_plain(problem) and not problem.layout.marks
            if plain and (rows := len(problem.data.values)) >= FEWEST_ROWS:
                groups[id(problem.layout), min(self.neighbors or 0, rows)][k] = problem
        for group in groups.values():
            first = next(iter(group.values()))
            with suppress(DataError, ModelError, RuntimeError):
                self._check(first)
                members = dict(members_of(group))
                rule = self._at_start(first)._rule(first.data)
                searches = Searches.of(first.layout, self.kind, rule, list(members.values()))
                yield from searches.routine(list(members))

    def refit(self, problem: Problem, fields: Floats) -> Refits:
        """On the very pairs of the fit, where this is a fit's method."""
        if self._is_foreign(problem) or not self._is_plain(problem) or problem.layout.marks:
            return Method.refit(self.choosing(self.choice, hold=True), problem, fields)
        self._check(problem)
        data, residuals = problem.data, None
        if not problem.trend.is_plain_mean(data):
            residuals = np.array([problem.trend.residuals(data._with_values(z)) for z in fields])
        member = (problem.sites, np.ascontiguousarray(fields), data.error_variance, residuals)
        return Searches.of(problem.layout, self.kind, self._rule(data), [member]).refits()

    def same_criterion(self, other: Method, datasets: Iterable[Data]) -> bool:
        def listed(method: Pairwise, data: Data) -> Integers:
            return np.sort(method._pairs(data).rows() @ np.array([len(data), 1]))

        if not isinstance(other, Pairwise) or (self.kind, self.robust) != (
            other.kind,
            other.robust,
        ):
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
        metric = self.choice and self.choice.metric
        released = self.choice is not None and metric is None
        return Rule(self.max_distance, self.max_time, neighbors, stretch, metric or None, released)

    def _at_start(self, problem: Problem) -> Self:
        """A search starts from the plain metric. An evaluation keeps a fit's pairs."""
        return self if self.holds_choice or not problem.layout.free else self.choosing(None)

    def _is_foreign(self, problem: Problem) -> bool:
        """Whether its pairs were chosen in another projection than this model has."""
        return (
            self.choice is not None
            and problem.data.lonlat
            and self.choice.planar != is_planar(problem)
        )

    def _pairs(self, data: Data, problem: Problem | None = None) -> core.Pairs:
        """The pairs in the core. Give a `problem` to get them for the sites of its criterion."""
        if problem is not None and not self._is_foreign(problem):
            return core.Pairs(problem.sites, data.values, self._rule(data))
        planar = self.choice.planar if self.choice else self.anisotropy is not None
        sites = Projection.of(data.coords, data.lonlat, planar).sites(data.coords, data.time)
        pairs = core.Pairs(sites, data.values, self._rule(data))
        return pairs if problem is None else pairs.as_rows(len(data))

    def _check(self, problem: Problem) -> None:
        model, data = problem.layout.model, problem.data
        if self.kind != "difference" and not model._bounded:
            raise ModelError(f"kind={self.kind!r} needs a covariance, and Power has none")
        if data.lonlat and self.anisotropy is not None and not model._directional:
            raise ModelError("with lon/lat, anisotropy= needs a model that depends on direction")
