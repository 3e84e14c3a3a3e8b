"""The likelihood of limits and counts, by expectation propagation or by Laplace's method.

Once the pseudo-observations have settled, the gradient is that of their Gaussian likelihood.
Laplace's method adds a term, since its determinant moves with the peak (Rasmussen and Williams,
2006, section 5.5.1). The trend is profiled out within the sweeps.
"""

from dataclasses import replace
from math import isfinite

import numpy as np

from lagwise._base.types import Floats, Found
from lagwise._descriptions.margins.evidence import Counts, Pseudo, evidence_of
from lagwise._estimation.criterion import Criterion, Evaluation, impossible
from lagwise._estimation.joint import curvature, joint_optimum, margin_at, sought_for
from lagwise._estimation.optimum import Optimum
from lagwise._estimation.problem import Problem
from lagwise._estimation.pseudo import UNSETTLED, rows_of
from lagwise._gaussian.hidden import Hidden
from lagwise._gaussian.propagation import Posterior, propagate

# How far the sweeps' misfit must fall: in a search, and for differences of the gradient.
ROUGHLY, CLOSELY = 1e-5, 1e-9


class Latent(Criterion):
    def __init__(
        self, problem: Problem, hidden: Hidden, restricted: bool, laplace: bool, cost: float
    ) -> None:
        self.problem, self.hidden, self.laplace, self.cost = problem, hidden, laplace, cost
        self.rows, self.extra = rows_of(problem, restricted), sought_for(problem)
        units = np.log(np.abs(problem.trend.to_user().diagonal())).sum()
        self.constant, self.shrink, self.settled = -2 * units * restricted, ROUGHLY, True
        self.latest: Pseudo | None = None

    def __call__(self, free: Floats) -> Evaluation:
        problem, p = self.problem, len(self.problem.layout.free)
        prior = self.hidden.at(free[:p].tolist())
        evidence = evidence_of(problem.data, margin_at(problem, free), self.laplace)
        found = propagate(prior, self.rows, evidence, self.latest, self.shrink)
        if prior is None or found is None:
            return impossible(len(free))
        self.latest, self.settled = found.renewed, found.settled
        working = prior.moved(found.solved)
        pulls = found.seen.solve(found.shift[None])[0] if self.laplace else 0 * found.shift
        gradient = found.seen.traces() - working @ (found.solved + 2 * pulls)
        if self.rows.integrated:
            for own, other in zip(
                found.solved_design, found.covariance @ found.solved_design, strict=True
            ):
                gradient -= prior.moved(own) @ other
        scores = np.zeros((0, problem.rows))
        if isinstance(evidence, Counts) and self.extra:
            parts = [_by_own(evidence, name, found, pulls) for name in problem.margin._free]
            slopes, scores, shifts = map(np.array, zip(*parts, strict=True))
            gradient, working = np.r_[gradient, slopes], np.vstack([working, shifts])
        information = working @ found.projected(working).T
        # A family's own parameters also show in the shape of each row's distribution.
        sizes, axes = np.linalg.eigh(2 * scores @ scores.T - information[p:, p:])
        information[p:, p:] += axes * np.maximum(sizes, 0) @ axes.T
        return found.deviance + self.constant, gradient, (information + information.T) / 2

    def optimum(self, found: Found) -> Optimum:
        """With the observed information, from differences of the gradient."""
        at, size = np.array(found["parameters"]), len(found["parameters"])
        information, self.shrink = np.reshape(found["information"], (size, size)), CLOSELY
        if isfinite(found["value"]):
            value, gradient, _ = self(at)
            found, latest = found | {"value": value, "gradient": gradient.tolist()}, self.latest

            def slope_at(k: int, step: float) -> Floats:
                self.latest, self.shrink = latest, ROUGHLY / 10
                return self(at + step * np.eye(size)[k])[1]

            information = curvature(slope_at, found, size)
        optimum = joint_optimum(found, self.problem, information, loglik=-found["value"] / 2)
        return replace(optimum, doubts=(UNSETTLED,) * (not self.settled))


def _by_own(
    counts: Counts, name: str, found: Posterior, pulls: Floats
) -> tuple[float, Floats, Floats]:
    """For a family's parameter: the slope, each row's own score, and a like shift of the values."""
    (*ends, step), (means, variances) = counts.nudged(name), found.cavity
    low, high = (end.pseudo(means, variances) for end in ends)
    scores = (high.log_chances - low.log_chances) / step
    before, after = ((x.values - means) / (variances + x.variances) for x in (low, high))
    shifts = (before - after) / step * (variances + found.variances)
    if not counts.laplace:
        return -2 * scores.sum(), scores, shifts
    # Each score has the move of its own peak alone. This is the rest: that of all the others.
    own = found.seen.precisions * found.shift
    return -2 * float(scores.sum() + (pulls - own) @ shifts), scores, shifts
