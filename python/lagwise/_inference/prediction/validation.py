"""Cross-validation: each value predicted from the others."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lagwise._base.errors import ModelError
from lagwise._base.types import Floats, Integers
from lagwise._descriptions.margins.evidence import limits_of
from lagwise._descriptions.margins.families.mixture import Mixture
from lagwise._descriptions.margins.predictive import Bell
from .folds import check_rest, folds_of, members
from .global_kriging import GlobalKriging
from .local_kriging import LocalKriging, is_global
from .normal import Normal
from .predictor import finished
from .quantity import Quantity
from .setting import Setting
from .solver import Kriged

# A fold of more than this many times √n cells gets a search of its own, without them. For a smaller
# one it is quicker to pass over its cells.
LARGE_FOLD = 7


@dataclass(frozen=True, eq=False, repr=False)
class Validated(Normal):
    """The record beneath `CrossValidation`, which explains its fields."""

    folds: Integers
    level: float
    neighbors: int | None

    @property
    def rows(self) -> Integers:
        """The caller's own number for each row."""
        return self._data.rows

    @property
    def observed(self) -> Floats:
        return self._data.values.reshape(self._law.centre.shape)

    @property
    def residuals(self) -> Floats:
        """Observed minus predicted. With limits, a prediction is cut off as its row could be."""
        if self._data._limited is None:
            return self.observed - self.mean
        return self.observed - self._law.moments_within(*limits_of(self._data))[0]

    @cached_property
    def pit(self) -> Floats:
        """The predicted probability of less than each value, which is uniform if the model holds.

        For a count, a zero or a limit it is drawn from the span of that value, by the `seed`.
        """
        low, high = self._law.cdf_under(self.observed), self._law.cdf(self.observed)
        low = low if self._data.below is None else np.where(self._data.below, 0.0, low)
        high = high if self._data.above is None else np.where(self._data.above, 1.0, high)
        chance = np.random.default_rng(self._options["seed"]).random(low.shape)
        return low + chance * (high - low)

    @property
    def zscores(self) -> Floats:
        """The residuals over their standard errors, on the Gaussian scale.

        For limits and families they are the normal scores of `pit` (Dunn and Smyth, 1996).
        """
        if isinstance(self._law, Bell) and self._data._limited is None:
            return self.residuals / self.std
        return np.asarray(scipy.special.ndtri(self.pit.clip(1e-15, 1 - 1e-15)))

    @property
    def mean_z(self) -> Any:
        """Near 0 if the predictions are unbiased."""
        return self._average(self.zscores)

    @property
    def rms_z(self) -> Any:
        """Near 1 if the variances are right."""
        return self._average(self.zscores**2) ** 0.5

    @property
    def rmse(self) -> Any:
        return self._average(self.residuals**2) ** 0.5

    @property
    def mae(self) -> Any:
        return self._average(np.abs(self.residuals))

    @property
    def crps(self) -> Any:
        """The mean continuous ranked probability score."""
        if self._data._limited is None:
            return self._average(self._law.crps(self.observed))
        return self._average(self._law.crps_within(self.observed, *limits_of(self._data)))

    @property
    def log_score(self) -> float:
        """For a family, the mean of minus the logarithm of each value's probability or density."""
        if not isinstance(self._law, Mixture):
            raise ModelError("log_score is for a family. Use crps")
        return -self._average(self._law.log_density(self.observed))

    @property
    def coverage(self) -> Any:
        """The share of the values inside their prediction intervals at `level`."""
        low, high = self.interval(self.level)
        if self._data._limited is not None:
            low, high = (end.clip(*limits_of(self._data)) for end in (low, high))
        return self._average((low <= self.observed) & (self.observed <= high))

    def _average(self, scores: Any) -> Any:
        average = np.mean(scores, axis=0, where=~np.isnan(self.observed))
        return average if average.ndim else float(average)


def validate(
    setting: Setting,
    folds: ArrayLike | None,
    neighbors: int | None,
    level: float,
    seed: int,
    options: dict[str, Any],
) -> Validated:
    cells, labels = setting.cells, folds_of(setting, folds, seed)
    mean, variance, jitter, size = left_out(setting, labels, neighbors)

    def in_rows(values: Any, missing: float) -> Any:
        table = np.full((len(setting.data), len(cells.spans)), missing)
        table[cells.rows, cells.variables] = values
        return table.reshape(-1, *setting.shape)

    mean, variance = in_rows(mean, np.nan), in_rows(variance, np.nan)
    own = {"folds": in_rows(labels, -1), "level": float(level), "neighbors": size}
    effort = setting.measured._effort
    return finished(Validated, setting, mean, variance, jitter, options, effort=effort, **own)


def left_out(
    setting: Setting, labels: Integers, neighbors: int | None, some: Integers | None = None
) -> tuple[Floats, Floats, float, int | None]:
    """The mean and variance of each cell, or at least of `some`; any jitter; and the neighbours."""
    cells, groups = setting.cells, members(labels)
    check_rest(setting, groups)
    if is_global(cells, neighbors, 0):
        size, (mean, variance, jitter) = None, _globally(setting, groups)
    else:
        groups = groups if some is None else [some[:, None]]
        local = LocalKriging(setting, cells, neighbors)
        size, (mean, variance, jitter) = local.neighbors, _locally(local, labels, groups, neighbors)
    if setting.replaced:  # what a pseudo-observation adds is no part of the value
        variance = np.maximum(variance - setting.replaced.added[cells.rows], 0.0)
    return mean, variance, jitter, size


def _globally(setting: Setting, groups: list[Integers]) -> tuple[Floats, Floats, float]:
    """From one factor (Dubrule, 1983): a fold F has the errors Q_FF⁻¹ (Qz)_F, of covariance Q_FF⁻¹.

    Q is the precision, projected to be blind to the trend, so each fold estimates it afresh.
    """
    solver, columns = GlobalKriging(setting.field, setting.cells), setting.cells.columns
    precision, slopes = solver.precision(), solver.slopes
    weighted = precision @ solver.increments(columns.copy())
    terms = weighted[:, 1:]
    scores = weighted[:, 0] - terms @ slopes.estimates
    errors, variances = np.empty(len(columns)), np.empty(len(columns))
    for group in groups:
        blocks = precision[group[:, :, None], group[:, None, :]]
        blocks -= terms[group] @ slopes.covariance @ terms[group].swapaxes(1, 2)
        covariances = np.linalg.inv(blocks)
        errors[group] = np.einsum("fij,fj->fi", covariances, scores[group])
        variances[group] = covariances.diagonal(axis1=1, axis2=2)
    return columns[:, 0] - errors, variances, solver.jitter


def _locally(
    solver: LocalKriging, labels: Integers, groups: list[Integers], neighbors: int | None
) -> tuple[Floats, Floats, float]:
    """Each cell from its neighbours outside its fold. Slopes are those of all the data."""
    setting, cells = solver.setting, solver.cells
    quantity = Quantity.of(setting)
    kriged = Kriged(np.zeros_like(cells.columns), np.zeros(len(cells)))

    def predict(by: LocalKriging, some: Integers, folds: Integers | None) -> float:
        """The cells of one row in one fold are a single target."""
        keys = labels[some] * len(setting.data) + cells.rows[some]
        _, first, target = np.unique(keys, return_index=True, return_inverse=True)
        held = None if folds is None else (folds, some[first])
        found = by.krige(cells.sites.take(some[first]), quantity, held)
        for whole, part in zip(kriged, found, strict=True):
            whole[some] = part[target, cells.variables[some]]
        return by.jitter

    largest, jitters = LARGE_FOLD * len(cells) ** 0.5, []
    if small := [group.ravel() for group in groups if group.shape[1] <= largest]:
        jitters.append(predict(solver, np.concatenate(small), labels))
    for fold in (fold for group in groups if group.shape[1] > largest for fold in group):
        rest = cells.take(labels != labels[fold[0]])
        jitters.append(predict(LocalKriging(setting, rest, neighbors), fold, None))
    mean, variance = solver.slopes.applied(kriged, cells.columns[:, 1:])
    return mean, variance + cells.errors, max(solver.jitter, *jitters)
