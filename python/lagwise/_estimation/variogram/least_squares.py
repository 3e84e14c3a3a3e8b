"""`LeastSquares`: fitting a model to the empirical variogram."""

from collections.abc import Callable
from copy import copy
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from lagwise._base.errors import DataError, ModelError, check_choice
from lagwise._base.types import Floats
from lagwise._descriptions.models import Model
from lagwise._estimation.fields import check_replicates
from lagwise._estimation.method import Method, Optimum
from lagwise._estimation.problem import Problem
from lagwise._estimation.replicates import no_nugget, repeated_rows
from lagwise._inference.uncertainty import Uncertainty
from lagwise._inference.uncertainty.bootstrap import bootstrap_uncertainty
from . import covariance, weights
from .curve import Curve
from .for_model import variogram_for
from .options import Options
from .result import Variogram
from .reweighting import Found, Term, Weighted

if TYPE_CHECKING:
    from lagwise._estimation import Fit

# Pooled weights have settled when renewing them is worth less than this share of the objective.
SETTLED, MOST_ROUNDS = 1e-10, 30


@dataclass(frozen=True, repr=False)
class LeastSquares(Method):
    """(γ̂ − γ)' V⁻¹ (γ̂ − γ) over the bins of `variogram`, whose options it takes.

    With N pairs at the mean distance h, `weights` is "equal", "pairs" (N), "pairs/distance2"
    (N / h², gstat's default), "cressie" (N / γ²), "relative" (1 / γ²), "gls" (V is the covariance
    of the estimates), "genton" (their correlation for independent data, with Cressie's variances),
    or a model whose covariance gives V.

    Weights that depend on the fit are frozen, updated and frozen again until they settle.
    "cressie-direct" minimises through them instead, as Cressie (1985) does, which biases the sill
    upward. A model that depends on direction gets directions, if none are given. Each of a list
    of data sets has its own bins, and their criteria are added.
    """

    weights: str | Model = "pairs/distance2"
    _: KW_ONLY
    bins: Any = None
    max_distance: float | None = None
    time_lags: Any = None
    time_tolerance: Any = None
    azimuths: Any = None
    dips: Any = None
    tolerance: float = 22.5
    estimator: str = "matheron"
    anisotropy: Any = None
    _title = "least squares"
    _uses_residuals = True
    _is_likelihood = False
    _weighted_at: ClassVar[list[float]] = []  # set on a copy, for one round of a pooled fit

    def __post_init__(self) -> None:
        if not isinstance(self.weights, Model):
            check_choice("weights, if not a model,", self.weights, weights.NAMES)
        vars(self).update(self._options()._asdict())

    def _options(self) -> Options:
        return Options.of({name: getattr(self, name) for name in Options._fields})

    def _variogram(self, problem: Problem) -> Variogram:
        """The estimates that the model is fitted to."""
        model, along_axes = problem.layout.model, self.weights == "genton"
        return variogram_for(model, problem.data, self._options(), problem.trend_option, along_axes)

    def _optimum(self, problem: Problem) -> Optimum:
        variogram, free = self._variogram(problem), len(problem.layout.free)
        if (count := len(variogram)) < free:
            raise DataError(
                f"only {count} bin{' has' if count == 1 else 's have'} pairs, and the model has "
                f"{free} free parameters. Use more bins or a longer max_distance, or hold some"
            )
        if not np.any(variogram.gamma > 0):
            raise DataError("the semivariance is nowhere above zero. Raise max_distance")
        weighted = Weighted(problem, variogram, self.weights)
        found, root = weighted.solve()
        optimum = _optimum_of(found, weighted)
        empty = [note for note in variogram.notes if "bins are empty" in note]
        return replace(optimum, notes=(*empty, *optimum.notes), details={"root": root})

    def _pooled(self, fit_by: Callable[[Method], "Fit"]) -> "Fit":
        """Weights that depend on the fit are frozen at the pooled one, and renewed."""
        if self.weights not in weights.REWEIGHTED:
            return fit_by(self)
        values = np.array(fit_by(replace(self, weights="pairs/distance2"))._optimum.values)
        for done in range(MOST_ROUNDS):
            vars(frozen := copy(self))["_weighted_at"] = values.tolist()
            fit = fit_by(frozen)
            step = fit._optimum.values - values
            if step @ fit._optimum.information @ step <= SETTLED * fit.objective:
                return fit
            values += step if done < MOST_ROUNDS // 4 else step / 2  # they may swing to and fro
        doubt = f"The weights did not settle in {MOST_ROUNDS} rounds. Try weights='pairs'."
        unsettled = replace(fit, _optimum=replace(fit._optimum, converged=False))
        return replace(unsettled, notes=[*fit.notes, doubt], _doubts=(*fit._doubts, doubt))

    def _criterion(self, problem: Problem) -> Term:
        weighted = Weighted(problem, self._variogram(problem), self.weights)
        return Term(weighted, weighted.regression(self._weighted_at))

    def _report(self, found: Found, problem: Problem, term: Term) -> Optimum:
        return _optimum_of(term.weighted.with_information(found), term.weighted)

    def _uncertainty(
        self, fit: "Fit", method: str, window: float | None, replicates: int | None, seed: int
    ) -> Uncertainty:
        """The sandwich, in which the gradient −2 D'V⁻¹(γ̂ − γ) varies as the estimates γ̂ do."""
        check_choice(
            "with LeastSquares, method", method, ("auto", "exact", "simulation", "bootstrap")
        )
        if window is not None:
            raise ModelError("window= is for subsampling, which LeastSquares does not offer")
        if method == "exact" and replicates is not None:
            raise ModelError("replicates apply to 'simulation' and 'bootstrap', not to 'exact'")
        if method == "bootstrap":
            return bootstrap_uncertainty(fit, replicates, seed)
        if not fit.free:
            return Uncertainty._unestimated(fit)
        variogram = self._variogram(fit._problem)
        slow = method == "auto" and not covariance.is_quick(variogram)
        if replicates is None and (slow or method == "simulation"):
            replicates = covariance.REPLICATES
        if replicates is not None:
            replicates = check_replicates(replicates, len(fit.free) + 2)
        matrix = covariance.covariance(variogram, fit.model, replicates, seed)
        slopes = _slopes(fit._optimum, Weighted(fit._problem, variogram, self.weights))
        how = ("exact", "exact covariance of the bins")
        if replicates is not None:
            how = ("simulation", f"variograms of {replicates:,} simulated Gaussian fields")
        found = Uncertainty._sandwich(fit, slopes @ matrix @ slopes.T, *how, composite=False)
        return (
            found
            if replicates is None
            else replace(found, replicates=replicates, _df=replicates - 1)
        )


def _optimum_of(found: Found, weighted: Weighted) -> Optimum:
    problem, variogram, notes = weighted.problem, weighted.variogram, []
    if weighted.replicates:
        notes.append(
            f"The weights come from the variograms of {weighted.replicates:,} simulated fields, "
            "as exact ones are out of reach here."
        )
    pairs, longest = int(variogram.count.sum()), float(variogram.distance.max())
    optimum = Optimum.of(found, problem, n_pairs=pairs, longest=longest, notes=tuple(notes))
    _check_replicates(problem, variogram, optimum)
    return optimum


def _check_replicates(problem: Problem, variogram: Variogram, optimum: Optimum) -> None:
    """Refuse replicates that differ, if no parameter can lift the curve from zero in their bin."""
    layers = Curve.of(variogram, problem.layout).at(optimum.values, gradient=True)
    if np.any((variogram.distance == 0) & (variogram.gamma > 0) & ~layers.any(axis=0)):
        timed = variogram.time_lag is not None
        if groups := repeated_rows(problem.data, problem.sites, timed):
            raise no_nugget(problem.data, problem.layout.model, groups)


def _slopes(optimum: Optimum, weighted: Weighted) -> Floats:
    """2 D'V⁻¹, with D the derivatives of the curve. A pooled fit has not kept its weights."""
    root = optimum.details["root"] if "root" in optimum.details else weighted.root(optimum.values)
    derivatives = weighted.curve.at(optimum.values, gradient=True)[1:]
    return 2 * weights.whiten(root.T, weights.whiten(root, derivatives))
