"""The errors of a coregionalization that a likelihood fitted, for standardised variables."""

import numpy as np

from lagwise._base.progress import Progress
from lagwise._base.types import Floats
from lagwise._descriptions.models import Layout
from lagwise._estimation.multivariate.by_likelihood import JointEstimate
from lagwise._estimation.multivariate.differences import OfDifferences
from lagwise._estimation.multivariate.sandwich import inverted, sandwich
from lagwise._estimation.pairwise.method import Pairwise
from lagwise._inference.simulation.draws import Draws

# J comes from the scores of this many fields, or the second number if the rows are many.
FIELDS, MANY_ROWS, VALUES_AT_ONCE = (1000, 128), 1000, 5_000_000


def joint_errors(estimate: JointEstimate) -> tuple[Floats, float | None]:
    """The covariance of the estimates, and the CLIC if the likelihood is a composite one."""
    method, information = estimate.method, estimate._information
    if information is None:
        size = estimate._places.max() + 1
        return np.zeros((size, size)), estimate.objective if isinstance(method, Pairwise) else None
    if not isinstance(method, Pairwise):
        return sandwich(information, 2 * information), None
    variability = _variability(estimate, method)
    penalty = np.sum(inverted(information)[0] * variability)
    return sandwich(information, variability), estimate.objective + float(penalty)


def _variability(estimate: JointEstimate, method: Pairwise) -> Floats:
    joint, n = estimate._joint(), len(estimate.data)
    criterion, sills = OfDifferences.of(joint, method), estimate.sills / estimate._units
    layouts = [Layout.for_data(part, estimate.data) for part in estimate.structures]
    count = int(np.clip(FIELDS[0] * MANY_ROWS // n, *FIELDS[::-1]))
    draws = Draws.of(int(np.clip(VALUES_AT_ONCE // joint.values.size, 8, count)), 0, "auto", None)
    free, scores = np.array(list(estimate._estimates.values())), list[Floats]()
    with Progress(count, "fields") as progress:
        while len(scores) < count:
            fields = draws.joint(layouts, sills, joint.sites)
            if joint.errors is not None:
                fields += np.sqrt(joint.errors) * draws.rng.standard_normal(fields.shape)
            scores += [criterion.score(sills, free, field) for field in fields]
            progress.advance(len(fields))
    return np.atleast_2d(np.cov(np.transpose(scores)))
