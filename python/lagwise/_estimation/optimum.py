"""Where searches end: one in full, one of a batch in brief, or many as columns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from lagwise._base.pairs import Choice
from lagwise._base.types import Floats, Found, Mask
from lagwise._descriptions.margins import Margin
from lagwise._descriptions.models import Layout
from .problem import Problem


class MarginOptimum(NamedTuple):
    """The estimates of a margin's k free parameters, beside those of the model's p."""

    margin: Margin  # fully specified
    covariance: Floats  # k x k
    slopes: Floats  # p x k: how the model's estimates move with the margin's

    @classmethod
    def of_joint(cls, margin: Margin, covariance: Floats, p: int) -> Self:
        """From the covariance of all the estimates, with the model's p first."""
        own = covariance[p:, p:]
        return cls(margin, own, covariance[:p, p:] @ np.linalg.pinv(own, hermitian=True))

    def joint(self, held: Floats) -> Floats:
        """The covariance of all the estimates, from that of the model's with the margin held."""
        across = self.slopes @ self.covariance
        return np.block([[held + across @ self.slopes.T, across], [across.T, self.covariance]])


@dataclass(frozen=True)
class Optimum:
    """Where a search ended. Arrays run over the model's free parameters, with the margin held."""

    values: list[float]
    objective: float
    information: Floats  # the expected second derivatives of the objective
    converged: bool
    evaluations: int
    limits: list[tuple[float, float]]  # between which each was sought
    rates: list[float]  # what counts as a large change in each
    loglik: float | None = None
    n_pairs: int | None = None
    longest: float | None = None  # the longest distance that the criterion saw, if not all
    clear_structure: bool = False  # whether it is plain that the data are not white noise
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()  # notes that also warn
    weights_root: Floats | None = None  # the whitener of the bins, for least squares
    margin: MarginOptimum | None = None  # if it has free parameters
    log_jacobian: float = 0.0  # which takes `loglik` from the Gaussian scale to the data's
    outliers: tuple[int, ...] = ()  # the positions of the rows that a robust fit left out
    # Σ penalty θ² was minimised along with the objective. It is in `information` too.
    penalty: Floats | None = None
    choice: Choice | None = None  # of the default pairs, if the criterion is over them
    better_choice: Choice | None = None  # for a shard, if the optimum lies in another metric

    @property
    def shrinkage(self) -> float:
        """The number of parameters that the penalty takes away."""
        if self.penalty is None:
            return 0.0
        scale = np.sqrt(np.maximum(self.information.diagonal(), 1e-300))
        inverse = np.linalg.pinv(self.information / scale / scale[:, None], hermitian=True)
        return float(2 * self.penalty / scale**2 @ inverse.diagonal())

    def margin_values(self, problem: Problem) -> list[float]:
        """The estimates of what the problem's margin leaves out."""
        return [getattr(self.margin and self.margin.margin, x) for x in problem.margin._free]

    @property
    def plain_information(self) -> Floats:
        """Without the penalty."""
        if self.penalty is None:
            return self.information
        return self.information - 2 * np.diag(self.penalty)

    @classmethod
    def of(cls, found: Found, problem: Problem, **more: Any) -> Self:
        """From the dict that a search in the core returns."""
        raw, layout = found["parameters"], problem.layout
        values, p = layout.canonical(raw), len(raw)
        information = np.array(found["information"], dtype=float).reshape(p, p)
        if p > 1 and values != raw and layout.axes == 3:
            # Turning the ellipsoid into its usual form reverses or exchanges some parameters.
            nudged = np.array([layout.canonical(1e-9 * unit + raw) for unit in np.eye(p)])
            turn = np.sign(np.round((nudged - values) / 1e-9))
            information = turn.T @ information @ turn
        search = (found["converged"], found["evaluations"], found["limits"], found["rates"])
        return cls(values, found["value"], information, *search, **more)


class Searched(NamedTuple):
    """A search that converged. It holds no data, and its full optimum is made on demand."""

    layout: Layout
    estimates: list[float]
    objective: float
    n_pairs: int | None
    ran_away: bool  # whether an estimate ended at a limit of the search, short of its own bound
    optimum: Callable[[Problem], Optimum]

    @property
    def params(self) -> dict[str, float]:
        given = iter(self.estimates)
        parameters = self.layout.parameters
        return {p.name: next(given) if p.value is None else p.value for p in parameters if p.name}


class Refits(NamedTuple):
    """An entry for each field. One that could not be fitted has NaN, and has not converged."""

    estimates: Floats  # k x p, in the order of the layout's free parameters
    objectives: Floats
    converged: Mask
