"""Fitting by pairwise likelihood (Curriero and Lele, 1999; Bevilacqua and others, 2012)."""

from dataclasses import dataclass, field, replace
from math import inf, log
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from lagwise._base.errors import DataError, ModelError, check_choice, check_count
from lagwise._base.geometry import Projection, Sites
from lagwise._base.pairs import Rule
from lagwise._base.types import Integers
from lagwise._core import pairwise as core
from lagwise._data import Data
from lagwise._data.times import in_days
from lagwise._descriptions.models import Model
from lagwise._descriptions.models.metric import metric_of, stretch_of
from lagwise._estimation.method import Method, Optimum
from lagwise._estimation.problem import Problem, check_one_variable

if TYPE_CHECKING:
    from lagwise._api.fit import Fit
    from lagwise._inference.uncertainty import Uncertainty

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
    _title = "pairwise likelihood"
    _uses_residuals = True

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
    def _ties_sill(self) -> bool:
        return self.kind != "difference"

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

    def _check(self, model: Model, data: Data) -> None:
        if self.kind != "difference" and not model._bounded:
            raise ModelError(f"kind={self.kind!r} needs a covariance, and Power has none")
        if data.lonlat and self.anisotropy is not None and not model._directional:
            raise ModelError("with lon/lat, anisotropy= needs a model that depends on direction")

    def _prepared(self, problem: Problem, pairs: core.Pairs | None = None) -> core.Prepared:
        """The criterion in the core, ready to evaluate."""
        model, data = problem.layout.model, problem.data
        self._check(model, data)
        pairs = pairs or self._pairs(data, problem.sites)
        prepared = core.Prepared(problem.layout.native, pairs, problem.observations, self.kind)
        if prepared.pairs == 0:
            raise DataError(self._why_no_pairs(problem))
        return prepared

    def _criterion(self, problem: Problem) -> core.Prepared:
        return self._prepared(problem)

    def _optimum(self, problem: Problem) -> Optimum:
        prepared = self._prepared(problem)
        return self._report(prepared.fit(), problem, prepared)

    def _report(self, found: dict[str, Any], problem: Problem, criterion: Any) -> Optimum:
        """Of the criterion it reads only the number of `pairs` and the `longest` distance."""
        pairs, longest = criterion.pairs, criterion.longest
        residuals = problem.observations.values
        ln_variance = log(max(np.einsum("i,i", residuals, residuals) / len(residuals), 1e-300))
        white_noise = (1 if self.kind == "difference" else 2) * (ln_variance + 1)
        gain = white_noise - found["value"] / pairs
        clear = gain > 0.02 + 8 / len(residuals) and problem.data.error_variance is None
        return Optimum.of(found, problem, n_pairs=pairs, longest=longest, clear_structure=clear)

    def _uncertainty(
        self, fit: "Fit", method: str, window: float | None, replicates: int | None, seed: int
    ) -> "Uncertainty":
        from lagwise._inference.uncertainty.godambe import pairwise_uncertainty

        return pairwise_uncertainty(fit, method, window, replicates, seed)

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
