"""What a robust fit needs beside its bounded terms: a resistant trend, and the rows to doubt."""

import numpy as np
import scipy

from lagwise._base.geometry import Observations
from lagwise._base.types import Floats
from lagwise._core import terms as core
from lagwise._descriptions.models import Layout

MAD = 1.4826  # takes a median absolute deviation to a normal standard deviation
HUBER = 1.5
ROUNDS = 12
# Gaussian data have this many doubted rows on average, and none is nearer than `NEAREST` errors.
FALSE_ALARMS, NEAREST = 0.2, 3.3


def resistant_residuals(values: Floats, design: Floats) -> Floats:
    """From the trend by Huber's weights."""
    residuals, roots = values, np.ones(len(values))
    for _ in range(ROUNDS * bool(design.shape[1])):
        slopes = np.linalg.lstsq(design * roots[:, None], values * roots, rcond=None)[0]
        residuals = values - design @ slopes
        if not (reach := HUBER * MAD * np.median(np.abs(residuals))):
            break
        roots = np.sqrt(reach / np.maximum(np.abs(residuals), reach))
    return residuals


def pulled_in(residuals: Floats) -> Floats:
    """With the wildest at three resistant standard deviations, for a start."""
    reach = 3 * MAD * np.median(np.abs(residuals)) or np.inf
    return np.clip(residuals, -reach, reach)


def doubted(layout: Layout, values: list[float], data: Observations) -> list[int]:
    """The positions of the rows that lie far from what their neighbours predict.

    An outlier drags its neighbours' predictions along, so the doubted rows are silenced in turn.
    """
    n = len(data.values)
    limit = max(-float(scipy.special.ndtri(FALSE_ALARMS / 2 / n)), NEAREST)
    known = np.zeros(n) if data.errors is None else data.errors
    added, silence = np.zeros(n), 1e4 * float(pulled_in(data.values).var())
    for _ in range(3):
        table = core.left_out(layout.native, values, data._replace(errors=known + added))
        errors, variances = table.reshape(n, 2).T
        far = errors**2 > limit**2 * (variances - added)
        if np.array_equal(far, added > 0):
            break
        added[:] = silence * far
    return np.flatnonzero(far).tolist()
