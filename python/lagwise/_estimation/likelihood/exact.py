"""`ML` and `REML`: the exact Gaussian likelihood, by the quickest route that the model allows."""

from dataclasses import dataclass
from math import isfinite
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from lagwise._base.errors import DataError, ModelError, check_choice
from lagwise._estimation.method import Method, Optimum
from lagwise._estimation.problem import Problem
from lagwise._gaussian.dense import SMALLEST_PIVOT, check_size
from .dense import Dense
from .gaussian import Criterion, Likelihood
from .lattice import OnLattice
from .search import Found, search
from .spectral import Spectral

if TYPE_CHECKING:
    from lagwise._estimation import Fit
    from lagwise._inference.uncertainty import Uncertainty

WAY_OUT = "Use Vecchia(), which is close to it, or Pairwise()"
# White noise seldom gives a model with a range so large a likelihood ratio statistic.
CLEAR = 10.0


@dataclass(frozen=True, repr=False)
class Exact(Method):
    """What `ML` and `REML` share."""

    _restricted: ClassVar[bool]

    def _criterion(self, problem: Problem) -> Likelihood:
        """Minus twice the log-likelihood as a function of the free parameters."""
        self._check(problem)
        if on_lattice := OnLattice.of(problem, self._restricted):
            return on_lattice
        check_size(len(problem.data), repr(self), WAY_OUT, matrices=5 + len(problem.layout.free))
        return Spectral.of(problem, self._restricted) or Dense(problem, self._restricted)

    def _optimum(self, problem: Problem) -> Optimum:
        criterion = self._criterion(problem)
        return self._report(search(problem, criterion), problem, criterion)

    def _report(self, found: Found, problem: Problem, criterion: Likelihood) -> Optimum:
        """The optimum where a search ended, with the expected information."""
        if isfinite(found["value"]):
            found = found | {"information": criterion.information(np.array(found["parameters"]))}
        value, doubts = found["value"], _singular_doubts(found, criterion)
        clear = problem.data.error_variance is None and criterion.white_noise() - value > CLEAR
        return Optimum.of(found, problem, loglik=-value / 2, doubts=doubts, clear_structure=clear)

    def _uncertainty(
        self, fit: "Fit", method: str, window: float | None, replicates: int | None, seed: int
    ) -> "Uncertainty":
        from lagwise._inference.uncertainty import Uncertainty

        check_choice(f"with {self!r}, method", method, ("auto", "exact", "bootstrap"))
        if window is not None:
            raise ModelError(f"window= is for subsampling, which {self!r} does not need")
        if method == "bootstrap":
            from lagwise._inference.uncertainty.bootstrap import bootstrap_uncertainty

            return bootstrap_uncertainty(fit, replicates, seed)
        variability = 2 * fit._optimum.information
        return Uncertainty._sandwich(
            fit, variability, "exact", "expected information", composite=False
        )

    def _check(self, problem: Problem) -> None:
        n, terms = len(problem.data), len(problem.trend.terms)
        if not problem.layout.model._bounded:
            if not self._restricted:
                raise ModelError("ML() needs a covariance, and Power has none. Use REML()")
            if problem.trend.known_mean is not None:
                raise ModelError(
                    "Power says nothing of the mean, so it cannot be known. Use trend='constant'"
                )
        if n <= terms:
            raise DataError(
                f"the {terms} terms of the trend leave nothing of {n} rows. Use a simpler trend"
            )


def _singular_doubts(found: Found, criterion: Criterion) -> tuple[str, ...]:
    """A doubt if the search ended where rounding is about to make the covariance singular."""
    if not isfinite(found["value"]):
        return ()
    if criterion.smallest_pivot(np.array(found["parameters"])) > 100 * SMALLEST_PIVOT:
        return ()
    return (
        "The covariance matrix is nearly singular at these values, so rounding may have decided "
        "them. No jitter was added. Give the model a small Nugget() with its value held.",
    )


@dataclass(frozen=True, repr=False)
class ML(Exact):
    """The exact Gaussian likelihood, with the trend estimated along with the model.

    The objective is minus twice the log-likelihood. Time grows as n³ and memory as n², except for
    `DoublyGeometric` on a full lattice, where both grow as n.
    """

    _title = "maximum likelihood"
    _restricted = False


@dataclass(frozen=True, repr=False)
class REML(Exact):
    """The exact likelihood of the contrasts that are free of the trend, with nlme's constants.

    It is less biased than `ML` and also fits `Power`. Its values are comparable only between fits
    with the same trend.
    """

    _title = "restricted maximum likelihood"
    _restricted = True
