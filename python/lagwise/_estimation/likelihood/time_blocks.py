"""`TimeBlocks`: a composite likelihood of whole stretches of a network, and its errors."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from lagwise._base.errors import DataError, ModelError, check_count
from lagwise._base.types import Floats
from lagwise._descriptions.models.layout import Layout
from lagwise._estimation.method import Method, Optimum
from lagwise._estimation.problem import Problem
from lagwise._gaussian import quadratic as _quadratic
from lagwise._inference.uncertainty.godambe import chosen_method
from .blocks import Blocks
from .search import TOLERANCE, search

if TYPE_CHECKING:
    from lagwise._estimation import Fit
    from lagwise._inference.uncertainty import Uncertainty

# "auto" finds the errors of a short series exactly up to this many operations, or else simulates.
QUICK = 2e10


@dataclass(frozen=True, repr=False)
class TimeBlocks(Method):
    """The joint likelihoods of every `length` consecutive times of a network, added up.

    The objective is minus twice their logarithms, for the residuals of the trend. Gaps, uneven
    times and error variances are allowed. The blocks overlap, so the errors are a sandwich and fits
    are compared by CLIC.
    """

    length: int
    _title = "the likelihoods of time blocks"
    _uses_residuals = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "length", check_count("length", self.length))

    def _criterion(self, problem: Problem) -> Blocks:
        if not problem.layout.model._bounded:
            raise ModelError("TimeBlocks needs a covariance, and Power has none. Use Pairwise()")
        return Blocks(problem, self.length)

    def _optimum(self, problem: Problem) -> Optimum:
        criterion = self._criterion(problem)
        return Optimum.of(search(problem, criterion, tolerance=TOLERANCE * self.length), problem)

    def _uncertainty(
        self, fit: "Fit", method: str, window: float | None, replicates: int | None, seed: int
    ) -> "Uncertainty":
        from lagwise._inference.uncertainty import Uncertainty
        from lagwise._inference.uncertainty.bootstrap import bootstrap_uncertainty
        from lagwise._inference.uncertainty.result import inverse_information
        from lagwise._inference.uncertainty.windows import PLENTY, in_time

        method = chosen_method(method, window, replicates)
        if not fit.free:
            return Uncertainty._unestimated(fit, clic=fit.objective)
        if method == "bootstrap":
            return bootstrap_uncertainty(fit, replicates, seed)
        blocks, free = self._criterion(fit._problem), np.array(fit._optimum.values)
        if method in ("auto", "subsample"):
            try:
                windows = in_time(*blocks.scores(free), inverse_information(fit), window)
                if method == "subsample" or windows.count >= PLENTY:
                    return Uncertainty._subsampled(fit, windows)
            except DataError:
                if method == "subsample":
                    raise
            operations = len(fit.data) * len(free) * _pairs(blocks)
            method = "exact" if operations <= QUICK else "simulation"
        if method == "simulation":
            return self._simulated(fit, replicates, seed)
        return Uncertainty._exact(fit, _exact_variability(fit, blocks))

    def _simulated(self, fit: "Fit", replicates: int | None, seed: int) -> "Uncertainty":
        """With J as the variance of the gradient over fields from the fitted model."""
        from lagwise._estimation.fields import Fields, check_replicates
        from lagwise._inference.uncertainty import Uncertainty
        from lagwise._inference.uncertainty.godambe import REPLICATES

        problem, free = fit._problem, np.array(fit._optimum.values)
        count = check_replicates(REPLICATES if replicates is None else replicates, len(free) + 2)
        fields = Fields(problem, fit._optimum.values, seed)
        scores = [
            self._criterion(replace(problem, data=fit.data._with_values(values)))(free)[1]
            for batch in fields.batches(count)
            for values in batch
        ]
        return Uncertainty._simulated(fit, np.array(scores), fields.notes)


def _pairs(blocks: Blocks) -> int:
    return sum(len(group.firsts) * len(group.cells) ** 2 // 2 for group in blocks.groups)


def _exact_variability(fit: "Fit", blocks: Blocks) -> Floats:
    """J = 2 tr(A C B C), with y'Ay written as −Σ A_ij (y_i − y_j)² + Σ (row sum)_i y_i²."""
    data, free = fit.data, np.array(fit._optimum.values)
    way_out = "Use uncertainty('subsample') or 'simulation'"
    _quadratic.check_size(len(data), len(free) * _pairs(blocks), len(free), way_out=way_out)
    pairs, weights, diagonal = [], [], np.zeros((len(free), len(data)))
    for rows, forms in blocks.forms(free):
        i, j = np.triu_indices(len(rows), 1)
        pairs.append(np.column_stack([rows[i], rows[j]]))
        weights.append(-forms[:, i, j])
        diagonal[:, rows] += forms.sum(axis=2)
    layout = Layout.for_data(fit.model, data)
    covariances = [_quadratic.Covariance.of(layout, len(data), data.error_variance)]
    traces = _quadratic.weighted_traces(
        fit._problem.sites, np.vstack(pairs), np.hstack(weights), covariances, diagonal
    )
    return 2 * traces[0, 0]
