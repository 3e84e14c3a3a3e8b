"""`MIVQ`: minimum variance quadratic unbiased estimation (Kitanidis, 1983)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .. import _dense as dense
from .._core import search
from .._errors import DataError, ModelError, check_choice
from .._fitting.fitting import solve
from .._fitting.method import Method, Optimum
from .._fitting.pairwise import Pairwise
from .._fitting.problem import Problem
from .._likelihood.dense import layers_between
from .._models import Model, ProductSum
from .._models.layout import Layout
from .._types import Floats
from .regression import Evaluation

if TYPE_CHECKING:
    from .._fitting import Fit
    from .._uncertainty import Uncertainty

TOLERANCE = 1e-13  # on the criterion, for each row


@dataclass(frozen=True, repr=False)
class MIVQ(Method):
    """Solves tr(P ∂C P C) = z'P ∂C P z, where P is the REML precision under a `prior` model.

    The equations are linear in the sills. Their solution is unbiased for any given prior, until a
    sill is cut off at zero, and has the least variance if the prior is right. Other parameters make
    them Kitanidis's generalised equations. They mark the minimum of the objective,
    tr(P C P C) − 2 z'P C P z. By default the prior is the pairwise fit. Time grows as n³.
    """

    prior: Model | None = None
    _title = "minimum variance quadratic unbiased estimation"

    def __post_init__(self) -> None:
        if self.prior is not None and not isinstance(self.prior, Model):
            raise ModelError(f"prior must be a model with every value given, not {self.prior!r}")

    def _optimum(self, problem: Problem) -> Optimum:
        layout, data = problem.layout, problem.observations
        start, precision, jitter = self._begin(problem)
        criterion = _criterion(problem, precision)
        if _is_linear(layout):
            criterion = _expanded(criterion, np.array(start))
        found = search.minimise(layout.native, data, criterion, [start], TOLERANCE * len(precision))
        return Optimum.of(found, problem, notes=(dense.jitter_note(jitter),) if jitter else ())

    def _begin(self, problem: Problem) -> tuple[list[float], Floats, float]:
        """The start, the prior's P, and any jitter that P needed."""
        data, layout = problem.data, problem.layout
        matrices = 4 + 2 * len(layout.free)
        dense.check_size(len(data), "MIVQ()", "Use Vecchia() or Pairwise()", matrices)
        if len(data) <= len(problem.trend.terms):
            raise DataError("the trend has a term for every row. Use a simpler one")
        pairwise = solve(problem, Pairwise())
        prior = Layout.for_data(self.prior or pairwise.model, data).specified("the prior of MIVQ")
        bounded = layout.model._bounded and prior.model._bounded
        if not bounded and problem.trend.known_mean is not None:
            raise ModelError("Power says nothing of the mean. Use trend='constant'")
        return pairwise._optimum.values, *_precision(Problem(data, prior, problem.trend_option))

    def _uncertainty(
        self, fit: "Fit", method: str, window: float | None, replicates: int | None, seed: int
    ) -> "Uncertainty":
        """The sandwich. The gradient is a constant less 2 z'P ∂C P z, so J = 8 tr(A C B C)."""
        from .._uncertainty import Uncertainty
        from .._uncertainty.bootstrap import bootstrap_uncertainty

        check_choice("with MIVQ, method", method, ("auto", "exact", "bootstrap"))
        if method == "bootstrap" and window is None:
            return bootstrap_uncertainty(fit, replicates, seed)
        if (window, replicates) != (None, None):
            raise ModelError("MIVQ takes no window, and takes replicates only with 'bootstrap'")
        products = _layers(fit._problem, fit._optimum.values) @ self._begin(fit._problem)[1]
        variability = 8 * _traces(products[1:] @ products[0])
        description = "exact covariance of the quadratic forms"
        return Uncertainty._sandwich(fit, variability, "exact", description, composite=False)


def _precision(prior: Problem) -> tuple[Floats, float]:
    """P = Q (Q'CQ)⁻¹ Q', where the columns Q span the contrasts that are free of the trend."""
    data = prior.data
    design = prior.trend.design(data.coords, data.covariates)
    contrasts = np.linalg.qr(design, mode="complete")[0][:, design.shape[1] :]
    matrix = dense.covariance(prior.layout, prior.sites, data.error_variance)
    factor = dense.cholesky(contrasts.T @ matrix @ contrasts)
    root = factor.whiten(contrasts.T)
    return root.T @ root, factor.jitter


def _layers(problem: Problem, free: Iterable[float]) -> Floats:
    """C, and then its derivative by each free parameter."""
    layers = layers_between(problem.layout, free, problem.sites, problem.sites)
    if (errors := problem.data.error_variance) is not None:
        layers[0][np.diag_indices(len(errors))] += errors
    return layers


def _traces(matrices: Floats) -> Floats:
    """tr(M_a M_b) for each two of them."""
    flat = matrices.reshape(len(matrices), matrices.shape[1] ** 2)
    return np.array([flat @ matrix.T.ravel() for matrix in matrices]).reshape(len(flat), len(flat))


def _criterion(problem: Problem, precision: Floats) -> Callable[[Floats], Evaluation]:
    """tr((P (C − z z'))²), without its constant."""
    weights = precision @ problem.observations.values

    def evaluate(free: Floats) -> Evaluation:
        layers = _layers(problem, free)
        traces, forms = _traces(layers @ precision), layers @ weights @ weights
        return traces[0, 0] - 2 * forms[0], 2 * (traces[0, 1:] - forms[1:]), 2 * traces[1:, 1:]

    return evaluate


def _is_linear(layout: Layout) -> bool:
    scales = all(p.domain.role in ("sill", "nugget", "slope") for p in layout.free)
    return scales and not any(isinstance(part, ProductSum) for part in layout.model._walk())


def _expanded(
    criterion: Callable[[Floats], Evaluation], centre: Floats
) -> Callable[[Floats], Evaluation]:
    """A criterion that is exactly quadratic, from one evaluation."""
    value, gradient, curvature = criterion(centre)

    def evaluate(free: Floats) -> Evaluation:
        step = free - centre
        moved = curvature @ step
        return float(value + step @ (gradient + moved / 2)), gradient + moved, curvature

    return evaluate
