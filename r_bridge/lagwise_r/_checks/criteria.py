"""Each method's criterion, as a function that R evaluates. The formulas are in R/criteria.R."""

from typing import Any

import numpy as np

import lagwise as lw
from lagwise._estimation.estimate import solve
from lagwise._estimation.likelihood.search import search
from lagwise._estimation.likelihood.vecchia import FEW_ROWS, ByNeighbours
from lagwise._estimation.problem import Problem
from lagwise._estimation.variogram.curve import Curve
from lagwise._estimation.variogram.weights import stand_ins
from .. import _session as r
from .findings import Findings, UncheckableError, within
from .inputs import MOST_DENSE_ROWS, for_evaluation, sample
from .variograms import check_variogram

MOST_PAIRS = 5_000_000
OWN_WEIGHTS = ("equal", "pairs", "pairs/distance2", "cressie", "relative")


def criterion_of(fit: Any, problem: Problem, findings: Findings) -> Any:
    """An R function from a model to the objective, for one data set."""
    method = fit.method
    if isinstance(method, lw.LeastSquares):
        if problem is not fit._problem:
            raise UncheckableError("R has no least squares for several data sets. Check each alone")
        return _least_squares(fit, findings)
    rows = sample(problem.data, problem.sites, problem.trend, findings)
    if isinstance(method, lw.Pairwise):
        return r.hold(
            "pairwise_criterion", rows, _pairs(method, problem, rows, findings), method.kind
        )
    if isinstance(method, lw.Vecchia):
        return r.hold("vecchia_criterion", rows, _neighbours(fit, problem, findings))
    if isinstance(method, lw.TimeBlocks):
        times = len(np.unique(rows["time"]))
        within(times * (len(problem.data) / times * method.length) ** 2, 2 * MOST_PAIRS, "pairs")
        return r.hold("blocks_criterion", rows, method.length)
    within(len(problem.data), MOST_DENSE_ROWS, "rows")
    if isinstance(method, lw.MIVQ):
        if method.prior is None:
            findings.notes.append("The prior is lagwise's pairwise fit.")
        prior = method.prior or solve(problem, lw.Pairwise()).model
        return r.hold("mivq_criterion", rows, for_evaluation(prior))
    if isinstance(method, lw.REML):
        return r.hold("reml_criterion", rows, problem.trend.to_user())
    if isinstance(method, lw.ML):
        return r.hold("ml_criterion", rows)
    raise UncheckableError(f"R has no criterion for {method!r}")


def _pairs(method: lw.Pairwise, problem: Problem, rows: dict[str, Any], findings: Findings) -> Any:
    limited = method.max_distance is not None and (
        rows["time"] is None or method.max_time is not None
    )
    plain = limited and method.neighbors is None and method.anisotropy is None
    if plain and len(problem.data) <= MOST_DENSE_ROWS:
        return r.hold("pairs_within", rows, method.max_distance, method.max_time)
    findings.notes.append("R was given lagwise's choice of pairs.")
    pairs = method._pairs(problem.data, problem)
    return np.column_stack([pairs.rows() + 1.0, pairs.weights()])


def _neighbours(fit: Any, problem: Problem, findings: Findings) -> list[Any]:
    """For each row in Vecchia's order, its neighbours and then itself."""
    model, n, count = problem.layout.model, len(problem.data), fit.method.neighbors
    within(n * min(count, n) ** 2, MOST_PAIRS, "pairs of neighbours")
    if not model._bounded:
        raise UncheckableError("R has no Vecchia likelihood for a model with no sill")
    criterion = fit.method.criterion(problem)
    renewed = (model._directional or model._temporal) and problem.layout.free and count < n - 1
    if renewed and n <= FEW_ROWS and problem is fit._problem:
        criterion = ByNeighbours(problem, count, search(problem, criterion)["parameters"])
    findings.notes.append("R was given lagwise's ordering and neighbours.")
    order = criterion.prepared.order() + 1.0
    return [order[[*criterion.prepared.neighbours(k), k]] for k in range(n)]


def _least_squares(fit: Any, findings: Findings) -> Any:
    variogram, weights = fit.method._variogram(fit._problem), fit.method.weights
    with findings.attempt("variogram"):
        check_variogram(variogram, findings)
    nodes = Curve.of(variogram, fit._problem.layout).lags
    if nodes.shape[1] > 1:
        findings.notes.append("R was given the directions that stand for each bin's pairs.")
    bins = {"gamma": variogram.gamma, "count": variogram.cross_count[:, 0, 0]}
    bins |= {"nodes": nodes.swapaxes(0, 1).reshape(-1, nodes.shape[2])}
    bins |= {"distance": variogram.distance, "stand_in": stand_ins(variogram) + 1}
    if weights == "cressie-direct" or (weights in OWN_WEIGHTS and variogram.time_lag is None):
        return r.hold("least_squares_criterion", bins, weights, for_evaluation(fit.model))
    findings.notes.append("R was given lagwise's final weights.")
    return r.hold("whitened_criterion", bins, fit._optimum.weights_root)
