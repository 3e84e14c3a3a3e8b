"""Pseudo-observations that agree with each other, by expectation propagation (Minka, 2001).

Each row that is a limit or a count is replaced by a Gaussian value with an error variance. Given
all the others, the field at its site is normal: its *cavity*. The row's evidence turns that into
a better pseudo-observation, and all are renewed at once until they settle. If the evidence uses
peaks in place of moments, they settle on Laplace's approximation.
"""

from dataclasses import dataclass
from math import inf, log, pi
from typing import Any

import numpy as np

from lagwise._base.types import Floats
from lagwise._descriptions.margins.evidence import Evidence, Pseudo
from .hidden import Prior, Seen

MOST_SWEEPS = 200


@dataclass(frozen=True)
class Rows:
    """What stays the same from one sweep to the next."""

    values: Floats  # of which the evidence replaces some
    errors: Floats  # the known variances
    design: Floats  # q x n
    known_mean: float
    integrated: bool  # whether the trend has a flat prior, as in REML, or is estimated, as in ML


@dataclass(frozen=True)
class Posterior:
    """Where the sweeps ended. Arrays that are not marked "some" run over all the rows."""

    seen: Seen
    values: Floats
    variances: Floats  # some: those that the pseudo-observations add
    coefficients: Floats
    covariance: Floats  # of the coefficients
    solved_design: Floats  # C⁻¹X, as q x n
    solved: Floats  # C⁻¹ times the residuals
    cavity: tuple[Floats, Floats]  # some: means and variances
    shift: Floats  # how Laplace's determinant pulls on each value
    renewed: Pseudo  # some
    deviance: float  # minus twice the log-likelihood
    settled: bool

    def projected(self, columns: Floats) -> Floats:
        """C⁻¹ times each of k x n columns, once their own trend is taken out."""
        trend = columns @ self.solved_design.T @ self.covariance @ self.solved_design
        return self.seen.solve(columns) - trend


def propagate(
    prior: Prior | None, rows: Rows, evidence: Evidence, start: Pseudo | None, shrink: float
) -> Posterior | None:
    """Sweep until the squared misfit has fallen by `shrink`. None if C turns out singular."""
    if prior is None:
        return None
    some = evidence.rows
    now = start or Pseudo(*evidence.start(prior.variance), np.empty(0))
    goal, last, step = None, inf, 1.0
    for sweep in range(MOST_SWEEPS):
        values, errors = rows.values.copy(), rows.errors.copy()
        values[some], errors[some] = now.values, errors[some] + now.variances
        if (found := prior.seen_through(errors)) is None:
            return None
        seen: Seen = found
        precisions, shift = seen.precisions[some], np.zeros(len(values))
        if now.leans is not None:
            shift[some] = -0.5 * now.leans * now.variances * (1 - now.variances * precisions)
        centred = values - rows.known_mean
        solved = seen.solve(np.vstack([rows.design, centred]))
        by_design, normal = solved[:-1], solved[:-1] @ rows.design.T
        covariance: Any = np.linalg.inv((normal + normal.T) / 2)
        coefficients = covariance @ (by_design @ (centred + shift))
        pulls = solved[-1] - coefficients @ by_design
        if rows.integrated:
            precisions = precisions - (covariance @ by_design * by_design).sum(axis=0)[some]
        precisions = np.maximum(precisions, 1e-9 * seen.precisions[some])
        means = now.values - pulls[some] / precisions
        variances = np.maximum(1 / precisions - now.variances, 1e-12 * (prior.variance or 1.0))
        renewed = evidence.pseudo(means, variances)

        spreads = variances + renewed.variances
        misfit = float(np.sum(((renewed.values - means) / spreads - pulls[some]) ** 2 * spreads))
        matters = np.minimum((variances + evidence.unit) / spreads, 1.0)
        misfit += float(np.sum(matters * (1 - 2 / (1 + spreads * precisions)) ** 2))
        if not np.isfinite(misfit):
            return None
        goal = goal or min(max(shrink * misfit, 1e-16 * len(means)), 100 * shrink)
        if (settled := misfit <= goal or last <= misfit < 1e-9) or sweep == MOST_SWEEPS - 1:
            break
        step = max(step / 2, 0.1) if misfit > 0.8 * last else min(1.15 * step, 1.0)
        now, last = _towards(now, renewed, step), misfit

    # Written with the cavities, so that no large terms cancel where a row says next to nothing.
    levels = values.copy()
    levels[some] = means
    deviance = seen.log_determinant + (len(values) - len(means)) * log(2 * pi)
    deviance += pulls @ (levels - rows.known_mean - coefficients @ rows.design)
    deviance += np.log(precisions).sum() - 2 * renewed.log_chances.sum()
    if rows.integrated:
        deviance -= np.linalg.slogdet(covariance)[1] + len(covariance) * log(2 * pi)
    trend, cavity = (coefficients, covariance, by_design), (means, variances)
    return Posterior(
        seen, values, now.variances, *trend, pulls, cavity, shift, renewed, deviance, settled
    )


def _towards(old: Pseudo, new: Pseudo, step: float) -> Pseudo:
    """Part of the way, in precisions and weighted values."""
    kept, taken = (1 - step) / old.variances, step / new.variances
    values = (kept * old.values + taken * new.values) / (kept + taken)
    return new._replace(values=values, variances=1 / (kept + taken))
