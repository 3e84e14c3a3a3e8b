"""`LeastSquares`: fitting a model to the empirical variogram."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from lagwise._base.errors import DataError, check_choice
from lagwise._base.types import Duration
from lagwise._descriptions.models import Model
from lagwise._estimation.method import Method
from lagwise._estimation.optimum import Optimum
from lagwise._estimation.penalised import fit_varying
from lagwise._estimation.problem import Problem
from . import weights
from .binned import Binned
from .bins import unseen_lags
from .for_model import variogram_for
from .options import Options
from .reweighting import Weighted
from .split import CLASSES_FOR_EACH_MARK, Split
from .squares import BinScore, Squares, optimum_of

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
    of data sets has its own bins, and their criteria are added. For `Varying`, each bin is split
    by the covariates or the places of its pairs.
    """

    weights: str | Model = "pairs/distance2"
    _: KW_ONLY
    bins: ArrayLike | None = None
    max_distance: float | None = None
    time_lags: ArrayLike | None = None
    time_tolerance: Duration | None = None
    azimuths: ArrayLike | None = None
    dips: ArrayLike | None = None
    tolerance: float = 22.5
    estimator: str = "matheron"
    anisotropy: Any = None
    title = "least squares"
    uses_residuals = True
    is_likelihood = False
    _weighted_at: ClassVar[list[float]] = []  # set on a copy, for one round of a pooled fit

    def __post_init__(self) -> None:
        if not isinstance(self.weights, Model):
            check_choice("weights, if not a model,", self.weights, weights.NAMES)
        vars(self).update(self._options()._asdict())

    def _options(self) -> Options:
        return Options.of({name: getattr(self, name) for name in Options._fields})

    def _variogram(self, problem: Problem) -> Binned:
        """The estimates that the model is fitted to."""
        model, along_axes = problem.layout.model, self.weights == "genton"
        whole = variogram_for(
            model, problem.data, self._options(), problem.trend_option, along_axes
        )
        if (marks := problem.sites.marks) is None:
            return whole
        tilted = any(p.domain.role == "tilt" for p in problem.layout.free)
        return Split.of(whole, marks, CLASSES_FOR_EACH_MARK * marks.shape[1] if tilted else 1)

    def stages(self, problem: Problem, first: Optimum, start: list[float]) -> list[Squares]:
        return [Squares(Weighted(problem, self._variogram(problem), self.weights), start)]

    def optimum(self, problem: Problem) -> Optimum:
        if problem.layout.marks:
            return fit_varying(self, problem)
        variogram, free = self._variogram(problem), len(problem.layout.free)
        if (count := len(variogram)) < free:
            cure = "Use more bins or a longer max_distance, or hold some"
            raise DataError(
                f"only {count} bin{' has' if count == 1 else 's have'} pairs, and the model has "
                f"{free} free parameters. {next(self.doubts_on(problem), cure)}"
            )
        if not np.any(variogram.gamma > 0):
            raise DataError("the semivariance is nowhere above zero. Raise max_distance")
        weighted = Weighted(problem, variogram, self.weights)
        found, root = weighted.solve()
        optimum = optimum_of(found, weighted)
        empty = [note for note in variogram.notes if "bins are empty" in note]
        return replace(optimum, notes=(*empty, *optimum.notes), weights_root=root)

    def doubts_on(self, problem: Problem) -> Iterator[str]:
        return unseen_lags(problem.data, self._options().time_lags)

    def pool(self, fit_by: Callable[[Method], tuple[Optimum, Model]]) -> str | None:
        """Weights that depend on the fit are frozen at the pooled one, and renewed."""
        if self.weights not in weights.REWEIGHTED:
            return super().pool(fit_by)
        values = np.array(fit_by(replace(self, weights="pairs/distance2"))[0].values)
        for done in range(MOST_ROUNDS):
            vars(frozen := copy(self))["_weighted_at"] = values.tolist()
            optimum, _ = fit_by(frozen)
            step = optimum.values - values
            if step @ optimum.information @ step <= SETTLED * optimum.objective:
                return None
            values += step if done < MOST_ROUNDS // 4 else step / 2  # they may swing to and fro
        return f"The weights did not settle in {MOST_ROUNDS} rounds. Try weights='pairs'."

    def criterion(self, problem: Problem) -> Squares:
        return Squares(Weighted(problem, self._variogram(problem), self.weights), self._weighted_at)

    def score(self, problem: Problem, optimum: Optimum) -> BinScore:
        return BinScore(problem, optimum, Weighted(problem, self._variogram(problem), self.weights))
