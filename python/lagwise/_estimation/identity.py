"""Which parameters the data pin down, judged at the optimum."""

import numpy as np

from lagwise._base.types import Floats, Mask
from .optimum import Optimum

# An eigenvalue of the information, scaled to a unit diagonal, that counts as zero.
SINGULAR = 1e-10


def generalised_inverse(information: Floats) -> Floats:
    """Over the directions that the information sees, whatever the parameters' units."""
    diagonal = information.diagonal()
    scales = np.outer(*[np.sqrt(np.where(diagonal > 0, diagonal, 1.0))] * 2)
    return np.linalg.pinv(information / scales, SINGULAR, hermitian=True) / scales


def at_bound(optimum: Optimum) -> Mask:
    """Which free parameters ended at a limit of the search."""
    ends = zip(optimum.values, optimum.limits, strict=True)
    return np.array([value in limits for value, limits in ends], dtype=bool)


def without_effect(optimum: Optimum) -> Mask:
    """Which free parameters could change a great deal and leave the criterion as it is."""
    sizes = np.diag(optimum.information) * np.square(optimum.rates)
    return sizes <= 1e-9 * min(1.0, sizes.max(initial=0.0))


def confounded(optimum: Optimum, threshold: float = SINGULAR) -> Mask:
    """Which free parameters can be traded against others at no cost."""
    found = np.zeros(len(optimum.values), dtype=bool)
    keep = np.flatnonzero(~without_effect(optimum))
    if len(keep) > 1:
        information = optimum.information[keep][:, keep]
        scale = np.sqrt(np.diag(information))
        sizes, directions = np.linalg.eigh(information / scale / scale[:, None])
        if sizes[0] < threshold:
            found[keep] = np.linalg.norm(directions[:, sizes < threshold], axis=1) > 1e-3
    return found


def unidentified(optimum: Optimum) -> Mask:
    """Which free parameters the data say nothing about, alone or in a combination."""
    return without_effect(optimum) | confounded(optimum)
