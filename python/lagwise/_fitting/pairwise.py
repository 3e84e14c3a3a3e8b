"""Fitting by pairwise likelihood (Curriero and Lele, 1999; Bevilacqua and others, 2012)."""

from dataclasses import dataclass, field, replace
from math import inf, log
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core import pairwise as core
from .._data import Data
from .._errors import DataError, ModelError, check_choice
from .._geometry import Projection, Sites
from .._models import Anisotropic, Model, Power
from .._models.layout import Layout
from .._pairs import Rule
from .._types import Integers
from .method import Method, Optimum
from .problem import Problem, check_one_variable

if TYPE_CHECKING:
    from .._uncertainty import Uncertainty
    from .result import Fit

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
        if isinstance(self.max_time, np.timedelta64) or hasattr(self.max_time, "total_seconds"):
            days = np.timedelta64(self.max_time) / np.timedelta64(1, "D")  # type: ignore[arg-type]
            object.__setattr__(self, "max_time", float(days))
        for name in ("max_distance", "max_time"):
            limit = getattr(self, name)
            if limit is not None:
                if isinstance(limit, bool) or not isinstance(limit, Real) or not float(limit) >= 0:
                    raise ModelError(f"{name} must be a number that is not negative, not {limit!r}")
                object.__setattr__(
                    self, name, int(limit) if isinstance(limit, Integral) else float(limit)
                )
        if (count := self.neighbors) is not None:
            if isinstance(count, bool) or not isinstance(count, Integral) or count < 1:
                raise ModelError(f"neighbors must be a whole number from 1 up, not {count!r}")
            object.__setattr__(self, "neighbors", int(count))
        if self.anisotropy is not None:
            object.__setattr__(self, "anisotropy", _metric(self.anisotropy))

    def pairs(self, data: Data) -> Integers:
        """The two row numbers of each pair, as m x 2, the lower first."""
        check_one_variable(data, "pairs()")
        return data.rows[self._pairs(data).rows()]

    def _rule(self, data: Data) -> Rule:
        if self.max_time is not None and data.time is None:
            raise DataError("max_time needs data with times. Leave it out, or give time=")
        stretch = None
        if self.anisotropy is not None:
            stretch = _stretch(self.anisotropy, data.coords.shape[1])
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

    def _optimum(self, problem: Problem) -> Optimum:
        prepared = self._prepared(problem)
        return self._report(prepared.fit(), problem, prepared.pairs, prepared.longest)

    def _report(
        self, found: dict[str, Any], problem: Problem, pairs: int, longest: float
    ) -> Optimum:
        """The optimum from what the core found."""
        residuals = problem.observations.values
        ln_variance = log(max(np.einsum("i,i", residuals, residuals) / len(residuals), 1e-300))
        white_noise = (1 if self.kind == "difference" else 2) * (ln_variance + 1)
        gain = white_noise - found["value"] / pairs
        clear = gain > 0.02 + 8 / len(residuals) and problem.data.error_variance is None
        return Optimum.of(found, problem, n_pairs=pairs, longest=longest, clear_structure=clear)

    def _uncertainty(
        self, fit: "Fit", method: str, window: float | None, replicates: int | None, seed: int
    ) -> "Uncertainty":
        from .._uncertainty.godambe import pairwise_uncertainty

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
            lags = lags @ np.array(_stretch(self.anisotropy, len(lags.T)))[:, : len(lags.T)].T
        shortest = np.linalg.norm(lags, axis=1).min(initial=inf)
        return (
            f"max_distance={self.max_distance} selects no pair: the smallest distance between "
            f"two rows is {shortest:.6g}{' km' * data.lonlat}. Raise it, or leave it out"
        )


def _metric(given: Any) -> Anisotropic:
    """The anisotropy alone, around the model whose semivariance is the distance."""
    if isinstance(given, Model):
        found = [part for part in given._walk() if isinstance(part, Anisotropic)]
        if len(found) == 1:
            return replace(found[0], model=Power(1, 1))
    elif isinstance(given, tuple | list) and len(given) in (2, 5):
        return Anisotropic(Power(1, 1), *given)
    raise ModelError(
        f"anisotropy must be a model with one Anisotropic part, or (azimuth, ratio), not {given!r}"
    )


def _stretch(metric: Anisotropic, d: int) -> list[list[float]]:
    """A 3 x 3 matrix A for which |Ah| is the model's distance, read off the one evaluator."""
    native = Layout.of(metric, d).specified("anisotropy=").native
    axes = np.eye(d)
    sums, differences = (
        native.at_lags([], Sites((axes[:, None] + sign * axes).reshape(-1, d)))[0]
        for sign in (1, -1)
    )
    matrix = np.zeros((3, 3))
    matrix[:d, :d] = np.linalg.cholesky((sums**2 - differences**2).reshape(d, d) / 4).T
    return matrix.tolist()
