"""`MIVQ`: minimum variance quadratic unbiased estimation (Kitanidis, 1983)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._base.types import Floats, Found
from lagwise._core import search
from lagwise._descriptions.models import Layout, Model
from lagwise._descriptions.models.combined import ProductSum
from lagwise._estimation.criterion import Criterion, Evaluation
from lagwise._estimation.estimate import solve
from lagwise._estimation.likelihood.dense import layers_between
from lagwise._estimation.method import Method
from lagwise._estimation.optimum import Optimum
from lagwise._estimation.pairwise.method import Pairwise
from lagwise._estimation.penalised import fit_varying
from lagwise._estimation.problem import Problem
from lagwise._estimation.replicates import no_nugget, repeated_rows
from lagwise._estimation.score import Score
from lagwise._gaussian import dense as dense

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
    title = "minimum variance quadratic unbiased estimation"
    is_likelihood = False
    restricted = True

    def __post_init__(self) -> None:
        if self.prior is not None and not isinstance(self.prior, Model):
            raise ModelError(f"prior must be a model with every value given, not {self.prior!r}")

    def optimum(self, problem: Problem) -> Optimum:
        _check(problem)
        if problem.layout.marks:
            return fit_varying(self, problem)
        pairwise, native = solve(problem, Pairwise()), problem.layout.native
        start, tolerance = pairwise.optimum.values, TOLERANCE * len(problem.data)
        criterion = Equations(problem, self.prior or pairwise.model, start)
        found = search.minimise(native, problem.scales, criterion, [start], tolerance)
        return criterion.optimum(found)

    def pool(self, fit_by: Callable[[Method], tuple[Optimum, Model]]) -> None:
        """One prior serves all the data sets, so it is the pooled pairwise fit."""
        fit_by(self if self.prior else MIVQ(fit_by(Pairwise())[1]))

    def criterion(self, problem: Problem) -> "Equations":
        _check(problem)
        start = search.starts(problem.layout.native, problem.scales)[0]
        return Equations(problem, self._prior(problem), start)

    def _prior(self, problem: Problem) -> Model:
        return self.prior or solve(problem, Pairwise()).model

    @property
    def uses_default_pairs(self) -> bool:
        return self.prior is None

    def score(self, problem: Problem, optimum: Optimum) -> "FormScore":
        pilot = Pairwise().choosing(self.choice, hold=self.choice is not None)
        return FormScore(problem, optimum, self.prior or solve(problem, pilot).model)


@dataclass(frozen=True)
class FormScore(Score):
    """The gradient is a constant less 2 z'P ∂C P z, so J = 8 tr(A C B C)."""

    prior: Model
    exactly = "exact covariance of the quadratic forms"

    def exact(self) -> Floats:
        products = (
            _layers(self.problem, self.optimum.values) @ _precision(self.problem, self.prior)[0]
        )
        return 8 * _traces(products[1:] @ products[0])


class Equations(Criterion):
    """The objective tr((P (C − z z'))²) without its constant, whose gradient is the equations."""

    def __init__(self, problem: Problem, prior: Model, start: list[float]) -> None:
        self.problem, self._start = problem, np.array(start)
        self.precision, self.jitter = _precision(problem, prior)
        self._at_start = self._evaluate(self._start) if _is_linear(problem.layout) else None

    def __call__(self, free: Floats) -> Evaluation:
        """In the sills alone it is exactly quadratic, so one evaluation gives all others."""
        if self._at_start is None:
            return self._evaluate(free)
        (value, gradient, curvature), step = self._at_start, free - self._start
        moved = curvature @ step
        return float(value + step @ (gradient + moved / 2)), gradient + moved, curvature

    def optimum(self, found: Found) -> Optimum:
        doubts = (dense.jitter_note(self.jitter),) if self.jitter else ()
        return Optimum.of(found, self.problem, doubts=doubts)

    def _evaluate(self, free: Floats) -> Evaluation:
        layers = _layers(self.problem, free)
        weights = self.precision @ self.problem.observations.values
        traces, forms = _traces(layers @ self.precision), layers @ weights @ weights
        return traces[0, 0] - 2 * forms[0], 2 * (traces[0, 1:] - forms[1:]), 2 * traces[1:, 1:]


def _check(problem: Problem) -> None:
    matrices = 4 + 2 * len(problem.layout.free)
    dense.check_size(len(problem.data), "MIVQ()", "Use Vecchia() or Pairwise()", matrices)
    if len(problem.data) <= len(problem.trend.terms):
        raise DataError("the trend has a term for every row. Use a simpler one")


def _precision(problem: Problem, prior: Model) -> tuple[Floats, float]:
    """P = Q (Q'CQ)⁻¹ Q', where the columns Q span the contrasts that are free of the trend."""
    data, bounded = problem.data, prior._bounded and problem.layout.model._bounded
    layout = Layout.for_data(prior, data).specified("the prior of MIVQ")
    if not bounded and problem.trend.known_mean is not None:
        raise ModelError("Power says nothing of the mean. Use trend='constant'")
    sites = replace(problem, layout=layout).sites
    if not layout.nugget() and (repeats := repeated_rows(data, sites, prior._temporal)):
        raise no_nugget(data, prior, repeats, " in the prior")
    design = problem.trend.design(data.coords, data.covariates)
    contrasts = np.linalg.qr(design, mode="complete")[0][:, design.shape[1] :]
    matrix = dense.covariance(layout, sites, data.error_variance)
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


def _is_linear(layout: Layout) -> bool:
    scales = all(p.domain.role in ("sill", "nugget", "slope") for p in layout.free)
    return scales and not any(isinstance(part, ProductSum) for part in layout.model._walk())
