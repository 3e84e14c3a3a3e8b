"""The parametric bootstrap: simulate from the fitted model, and fit each field afresh."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.progress import Progress
from lagwise._base.types import Floats
from lagwise._estimation.fields import MANY_FAILED, Fields, check_replicates
from lagwise._estimation.pairwise.method import Pairwise
from lagwise._estimation.pairwise.score import Score
from .result import Uncertainty, inverse_information

if TYPE_CHECKING:
    from lagwise._estimation import Fit

REPLICATES = 199


def bootstrap_uncertainty(fit: "Fit", replicates: int | None, seed: int) -> Uncertainty:
    """The covariance of the estimates over simulated data sets, for a fit by any method."""
    from lagwise._estimation.batch.refit import refit

    count = check_replicates(REPLICATES if replicates is None else replicates, 3)
    if not fit.free:
        return Uncertainty._unestimated(fit, "bootstrap")
    problem, values = fit._problem, fit._optimum.values
    fields, found, scores = Fields(problem, values, seed), [], []
    score = Score.of(fit) if isinstance(fit.method, Pairwise) else None
    with Progress(count, "fits") as progress:
        for batch in fields.batches(count, batch_size(fit)):
            refits = refit(problem, fit.method, batch)
            found.append(refits.estimates[refits.converged])
            scores += [score.of_fields(batch)] if score else []
            progress.advance(len(batch))
    draws = _near_estimates(fit, np.concatenate(found))
    if (failed := count - len(draws)) > count - 3:
        raise DataError(
            f"{failed} of {count} bootstrap fits failed. Use uncertainty('auto') instead"
        )
    description = f"parametric bootstrap, {len(draws):,} Gaussian fields"
    covariance, clic = np.atleast_2d(np.cov(draws.T)), None
    if score:
        penalty = np.cov(np.concatenate(scores).T) * inverse_information(fit)
        clic = fit.objective + float(penalty.sum())
    result = Uncertainty._of(fit, covariance, "bootstrap", description, clic)
    notes = result.notes + fields.notes
    result = replace(result, notes=notes, replicates=len(draws), failed=failed, draws=draws)
    if not failed:
        return result
    note = f"{failed} of {count} bootstrap fits failed and were left out."
    many = failed > MANY_FAILED * count
    return result._doubting(note) if many else replace(result, notes=[*notes, note])


def batch_size(fit: "Fit") -> int:
    """Enough fields to keep the threads busy, and few enough for the progress bar to move."""
    return 200_000 // len(fit.data) if isinstance(fit.method, Pairwise) else 1


def _near_estimates(fit: "Fit", draws: Floats) -> Floats:
    """The draws, with each angle within a quarter turn of its estimate: 179° is next to 1°."""
    estimates = np.array(fit._optimum.values)
    angles = [p.domain.role == "angle" for p in fit._problem.layout.free]
    return np.where(angles, estimates + (draws - estimates + 90) % 180 - 90, draws)
