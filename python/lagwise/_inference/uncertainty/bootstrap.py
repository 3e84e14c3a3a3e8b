"""The parametric bootstrap: simulate from the fitted model, and fit each field afresh."""

from dataclasses import replace

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.progress import Progress
from lagwise._base.types import Floats
from lagwise._estimation.estimate import Estimate
from lagwise._estimation.fields import MANY_FAILED, Fields, check_replicates
from lagwise._estimation.score import Score
from .errors import Errors, errors_from, inverse_information

REPLICATES = 199


def bootstrap(estimate: Estimate, score: Score, replicates: int | None, seed: int) -> Errors:
    """The covariance of the estimates over simulated data sets, for a fit by any method."""
    count = check_replicates(REPLICATES if replicates is None else replicates, 3)
    problem, values = score.problem, estimate.optimum.values
    fields, found, scores = Fields(estimate.settled, values, seed), [], []
    with Progress(count, "fits") as progress:
        for batch in fields.batches(count, batch_size(estimate)):
            refits = estimate.method.refit(problem, batch)
            found.append(refits.estimates[refits.converged])
            scores += [score.of_fields(batch)] if estimate.is_composite else []
            progress.advance(len(batch))
    draws = _near_estimates(estimate, np.concatenate(found))
    if (failed := count - len(draws)) > count - 3:
        raise DataError(
            f"{failed} of {count} bootstrap fits failed. Use uncertainty('auto') instead"
        )
    description = f"parametric bootstrap, {len(draws):,} Gaussian fields"
    covariance, clic = np.atleast_2d(np.cov(draws.T)), None
    if scores:
        penalty = np.cov(np.concatenate(scores).T) * inverse_information(estimate, len(scores[0].T))
        clic = estimate.optimum.objective + float(penalty.sum())
    result = errors_from(estimate, covariance, "bootstrap", description, clic)
    notes = result.notes + fields.notes
    result = replace(result, notes=notes, replicates=len(draws), failed=failed, draws=draws)
    if not failed:
        return result
    note = f"{failed} of {count} bootstrap fits failed and were left out."
    many = failed > MANY_FAILED * count
    return result._doubting(note) if many else replace(result, notes=[*notes, note])


def batch_size(estimate: Estimate) -> int:
    """Enough fields to keep the threads busy, and few enough for the progress bar to move."""
    return 200_000 // len(estimate.data) if estimate.method.in_core else 1


def _near_estimates(estimate: Estimate, draws: Floats) -> Floats:
    """The draws, with each angle within a quarter turn of its estimate: 179° is next to 1°."""
    estimates = np.array([estimate.params[name] for name in estimate.all_free])[: len(draws.T)]
    angles = [domain.role == "angle" for domain in estimate.domains][: len(draws.T)]
    return np.where(angles, estimates + (draws - estimates + 90) % 180 - 90, draws)
