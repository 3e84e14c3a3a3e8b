"""The covariance of a prediction's targets, and the distribution of a sum over them."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from lagwise._base.errors import DataError
from lagwise._base.types import Floats, Integers
from lagwise._data import Targets
from lagwise._descriptions.margins import IDENTITY
from lagwise._descriptions.margins.derived import Matched
from lagwise._inference.prediction.joint import TERMS, Joint, expanded
from lagwise._inference.prediction.kriging import Predicted
from lagwise._inference.prediction.normal import Normal
from lagwise._inference.prediction.setting import Setting
from .conditional import conditional
from .draws import Draws

MOST_TARGETS = 10_000


def joint_of(setting: Setting) -> Joint:
    return Joint(setting, _fields)


def _fields(
    setting: Setting, targets: Targets, size: int, rng: np.random.Generator, noisy: bool
) -> Floats:
    return conditional(setting, targets, Draws(size, rng, "auto", None, not noisy))[..., 0]


def covariance_of(result: Predicted) -> Floats:
    if len(result) > MOST_TARGETS:
        raise DataError(
            f"the covariance of {len(result):,} targets is too large. Use total() for a sum, or "
            f"predict at most {MOST_TARGETS:,} targets"
        )
    joint, (targets, known) = joint_of(result._setting), _known(result)
    law, matrix = result._law.take(known), np.full((len(result), len(result)), np.nan)
    matrix[np.ix_(known, known)] = expanded(
        law.series(TERMS), joint.correlation(targets, result._quantity)
    )
    np.fill_diagonal(matrix, result.variance)
    return matrix


def total_of(result: Predicted, given: ArrayLike) -> Normal:
    joint, (targets, known) = joint_of(result._setting), _known(result)
    try:
        weights = np.broadcast_to(np.asarray(given, dtype=float), len(result))[known]
    except (TypeError, ValueError):
        weights = np.array([np.nan])
    if not np.isfinite(weights).all():
        raise DataError(
            f"weights must be one number, or one for each of the {len(result):,} targets"
        )
    law, used = result._law.take(known[weights != 0]), np.flatnonzero(weights)
    weights, (means, variances), series = weights[used], law.moments, law.series(TERMS)
    latent = np.array([law.centre, law.spread])
    sums = [weights * np.sqrt(law.spread)[None], weights * series]
    spread, variance = (
        joint.of_sums(targets.take(used), result._quantity, sums, latent) if len(used) else (0, 0)
    )
    # What the series leaves out, such as the scatter of a count about its rate, is each one's own.
    variance += weights**2 @ np.maximum(variances - (series**2).sum(axis=0), 0.0)
    numbers = np.array([weights @ law.centre, spread, weights @ means, variance])
    found = Matched.under(result._margin, (numbers[0], numbers[1]), numbers[2], numbers[3])
    floor = found.floor * weights.sum() if len(used) and weights.min() > 0 else -np.inf
    found = replace(found, floor=floor, ceiling=np.inf)
    skipped = len(result) - len(known)
    notes = result.notes + [f"{skipped:,} targets with no prediction were left out."] * bool(
        skipped
    )
    return Normal(found, notes, result._data, result._model, IDENTITY, result._options)


def _known(result: Predicted) -> tuple[Targets, Integers]:
    """The targets that have a prediction, and their positions."""
    if result._polygons is not None:
        raise DataError("for a total over polygons, merge them, and multiply its mean by the area")
    if not isinstance(result._places, Targets) and result._setting.needed:
        raise DataError("with covariates a total takes a smaller grid. Use larger cells")
    known = np.flatnonzero(np.isfinite(result._law.centre))
    return Targets(result.coords, result.time, result._covariates).take(known), known
