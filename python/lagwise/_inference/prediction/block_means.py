"""The mean of the values over a block, where they are not the Gaussian field itself.

Its mean is that of the predictions at the block's points. For its variance, the errors at two of
them are given the correlation exp(−t γ), with the t at which they have the block's own variance on
the Gaussian scale, and Hermite's series takes that to the units of the data.
"""

import numpy as np

from lagwise._base.types import Floats
from lagwise._data import Targets
from lagwise._descriptions.margins import Predictive
from .predictor import in_batches
from .quantity import Quantity
from .setting import Setting
from .solver import Solver

TERMS = 6
RATES = np.geomspace(1e-3, 300, 48)  # the values of t, for γ with a mean of 1
POINTS_AT_ONCE = 1 << 17
# The points grow until they add no more than this share to the variance of the usual block.
EXCESS = 0.1


def block_moments(
    setting: Setting, solver: Solver, targets: Targets, block: Quantity, latent: Floats
) -> Floats:
    """Means and variances as 2 x m, for blocks with these variances on the Gaussian scale."""
    usual = np.nanmedian(latent) if np.isfinite(latent).any() else np.inf
    while block.excess[0] > EXCESS * usual and block.finer is not None:
        block = block.finer
    weights, native = block.weights, setting.field.layouts[0].native
    gamma = native.between([], block.offsets, block.offsets)[0] - setting.field.nuggets[0]
    gamma = np.maximum(gamma, 0) / max(weights @ gamma @ weights, 1e-300)
    some = slice(None, None, 1 + len(weights) // 200)
    levels = [np.average(np.exp(-t * gamma[some]) @ weights, None, weights[some]) for t in RATES]
    found, step = np.empty((2, len(latent))), max(1, POINTS_AT_ONCE // len(weights))
    for start in range(0, len(latent), step):
        part = np.arange(start, min(start + step, len(latent)))
        law, signal = _at_points(setting, solver, targets.take(part), block)
        shape = (len(part), len(weights))
        found[0, part] = law.moments[0].reshape(shape) @ weights
        sizes = np.sqrt(signal).reshape(shape) * weights
        share = np.sqrt(signal / np.maximum(law.spread, 1e-300))
        series = law.series(TERMS) * share ** np.arange(1, TERMS + 1)[:, None]
        series = series.reshape(TERMS, *shape) * weights
        wanted = np.nan_to_num(latent[part] / np.maximum(sizes.sum(axis=1), 1e-150) ** 2)
        rates = np.abs(wanted[:, None] - levels).argmin(axis=1)
        for rate in np.unique(rates):
            own, correlation = rates == rate, np.exp(-RATES[rate] * gamma)
            reached = (sizes[own] @ correlation * sizes[own]).sum(axis=1)
            parts = (x[own] @ correlation**k * x[own] for k, x in enumerate(series, 1))
            total = np.sum([x.sum(axis=1) for x in parts], axis=0)
            found[1, part[own]] = total * latent[part[own]] / np.maximum(reached, 1e-300)
    return found


def _at_points(
    setting: Setting, solver: Solver, targets: Targets, block: Quantity
) -> tuple[Predictive, Floats]:
    m, k = len(targets.coords), len(block.weights)
    points = targets.take(np.arange(m).repeat(k))
    points = points._replace(coords=points.coords + np.tile(block.offsets.coords, (m, 1)))
    return averaged_points(setting, solver, points)


def averaged_points(setting: Setting, solver: Solver, points: Targets) -> tuple[Predictive, Floats]:
    """The values at points that stand for an area, and the variance without the nugget."""
    mean, signal = np.empty((2, len(points.coords), 1))
    for part, kriged, terms in in_batches(setting, solver, points, Quantity.of(setting).filtered()):
        mean[part], signal[part] = solver.slopes.applied(kriged, terms)
    variance = signal[:, 0] + setting.field.nuggets_at(setting.marked(points))[:, 0]
    return setting.margin._predictive(setting.restored(mean)[:, 0], variance, None, True), signal[
        :, 0
    ]
