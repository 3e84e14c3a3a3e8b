"""The weights of least squares, each as a variance or a covariance V of the estimates.

They are OLS, WLS1 to WLS4 and GLS1 to GLS3 of Pelletier and others (2004).
"""

import numpy as np

from lagwise._base.errors import ModelError
from lagwise._base.types import Floats, Integers, Mask
from lagwise._gaussian.dense import try_cholesky
from .binned import Binned

MODEL_FREE = ("equal", "pairs", "pairs/distance2")
REWEIGHTED = ("cressie", "relative", "gls", "genton")
NAMES = (*MODEL_FREE, *REWEIGHTED, "cressie-direct")
# A model's semivariance counts as at least this share of its largest, so no weight is infinite.
SMALLEST = 1e-8


def stand_ins(variogram: Binned) -> Integers:
    """The bin whose lag weights each bin: its own, but for replicates that of the nearest bin."""
    bins, replicates = np.arange(len(variogram)), _replicates(variogram)
    nearest = np.where(replicates, np.inf, _squared_lags(variogram)).argmin()
    return np.where(replicates, nearest, bins)


def unweighted(count: Floats) -> Floats:
    """1, except for a bin whose pairs are so noisy that they count for less than one pair."""
    return 1 / np.minimum(count, 1.0)


def model_free(name: str, variogram: Binned, count: Floats) -> Floats:
    """1, 1 / N or h² / N."""
    if name == "equal":
        return unweighted(count)
    squared = _squared_lags(variogram)[stand_ins(variogram)]
    return (squared if name == "pairs/distance2" and squared.all() else 1.0) / count


def model_based(name: str, gamma: Floats, count: Floats, correlation: Floats | None) -> Floats:
    """γ² / N for "cressie" and γ² for "relative". "genton" joins the first to a `correlation`."""
    spread = np.maximum(gamma, SMALLEST * gamma.max())
    spread = spread * np.sqrt(unweighted(count) if name == "relative" else 1 / count)
    return spread**2 if correlation is None else correlation * np.outer(spread, spread)


def whitener(variance: Floats) -> Floats:
    """R with R'R = V⁻¹: a vector if V is one."""
    sizes = variance if variance.ndim == 1 else variance.diagonal()
    if not np.all(sizes > 0):
        raise ModelError("the model gives some bins no variance to weight by. Add a Nugget()")
    scale = 1 / np.sqrt(sizes)
    if variance.ndim == 1:
        return scale
    if (factor := try_cholesky(variance * np.outer(scale, scale), [0.0])) is None:
        raise ModelError(
            "the covariance of the bins is singular, so it cannot weight them. Add a Nugget(), "
            "use fewer bins or sectors that do not overlap, or use weights='cressie'"
        )
    return factor.whiten(np.diag(scale))


def whiten(root: Floats, rows: Floats) -> Floats:
    """R times each row."""
    return rows * root if root.ndim == 1 else rows @ root.T


def _replicates(variogram: Binned) -> Mask:
    return np.asarray((variogram.distance == 0) & ~variogram._is_lagged)


def _squared_lags(variogram: Binned) -> Floats:
    """h², plus u² on a scale at which the longest time lag matches the longest distance."""
    distance, time = variogram.distance, variogram.time_lag
    if time is None or not time.any():
        return distance**2
    return np.asarray(distance**2 + (time * (distance.max() or 1.0) / time.max()) ** 2)
