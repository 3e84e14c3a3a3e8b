"""Forecasts: each time of a network, kriged from a window of earlier times."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from lagwise._base.errors import ModelError
from lagwise._base.types import Floats, Integers
from lagwise._data import Data
from lagwise._descriptions.margins import Transform
from lagwise._gaussian.dense import check_size
from .cells import Cells
from .global_kriging import GlobalKriging
from .local_kriging import slopes_of
from .network import Network
from .normal import Normal
from .predictor import finished
from .quantity import Quantity
from .setting import Setting
from .solver import Kriged

# The numbers in the windows that are held at a time.
TABLE = 1 << 21


@dataclass(frozen=True, eq=False, repr=False)
class Forecasts(Normal):
    """The record beneath `Forecast`, which explains its fields."""

    observed: Floats
    sites: Floats
    time: Floats

    @property
    def latent(self) -> Self:
        """The same result on the Gaussian scale."""
        if not isinstance(self._margin, Transform):
            return super().latent
        return replace(super().latent, observed=self._margin._forward(self.observed))

    @property
    def site_names(self) -> tuple[str, ...]:
        return self._data.site_names or tuple(f"site {s}" for s in range(len(self.sites)))

    @property
    def residuals(self) -> Floats:
        """Observed minus forecast."""
        return self.observed - self.mean

    @property
    def rmse(self) -> Floats:
        """For each site, over the times with both a value and a forecast."""
        return self._average(self.residuals**2) ** 0.5

    def _average(self, scores: Any) -> Floats:
        checked = np.isfinite(self.residuals)
        counts = checked.sum(axis=0)
        return np.sum(scores, axis=0, where=checked) / np.where(counts, counts, np.nan)


def forecast_all(
    setting: Setting, network: Network, history: int, horizon: int, options: dict[str, Any]
) -> Forecasts:
    check_temporal(setting)
    data = setting.data
    shape = (len(network.times), len(network.sites))
    check_size(min(history, shape[0]) * shape[1], "a forecast", "Use a shorter history", 4)
    observed, terms = (
        network.table(setting.measured.values),
        network_terms(setting, network)[:, :, 0],
    )
    columns = np.dstack([network.table(setting.values[:, 0]), terms])
    kriged = Kriged(np.full(columns.shape, np.nan), np.full(shape, np.nan))
    errors, (slopes, jitter) = _errors(data, network), slopes_of(setting)
    for rows, back in alike(network.times, errors, int(history), int(horizon)):
        window = Window(setting, network, errors, rows[0], back)
        jitter = max(jitter, window.jitter)
        for some in np.array_split(rows, 1 + len(rows) * len(back) * columns[0].size // TABLE):
            past = columns[some[:, None] - back].reshape(len(some), -1, columns.shape[2])
            kriged.columns[some], kriged.variances[some] = window.krige(past)
    mean, variance = slopes.applied(kriged, terms)
    own: dict[str, Any] = {"observed": observed, "sites": network.sites, "time": network.times}
    effort = setting.measured._effort
    if effort is not None:
        effort = np.nan_to_num(network.filled(effort), nan=1.0)
    found = finished(Forecasts, setting, mean, variance, jitter, options, effort=effort, **own)
    return replace(found, notes=found.notes + explained(kriged.variances, variance))


def check_temporal(setting: Setting) -> None:
    model = setting.model
    if not setting.field.temporal:
        raise ModelError(f"a forecast needs a model in space and time, and {model!r} ignores time")


class Window:
    """The weights of a complete window, which serve every window with the same time lags.

    Gaps G need no new factor. With Q the window's precision, they are kriged from the rest as
    −Q_GG⁻¹ Q_G· z, and λ_Gᵀ Q_GG⁻¹ λ_G joins the variance.
    """

    def __init__(
        self, setting: Setting, network: Network, errors: Floats, row: int, back: Integers
    ) -> None:
        count, times = len(network.sites), network.times
        sites = setting.sites(
            np.tile(network.sites, (len(back), 1)), times[row - back].repeat(count)
        )
        n, marks = count * len(back), _marks(setting, network)
        sites = sites if marks is None else sites._replace(marks=np.tile(marks, (len(back), 1)))
        rows, variables = np.arange(n, dtype=np.uint32), np.zeros(n, dtype=np.int64)
        shared, columns = np.zeros((n, 1), dtype=bool), np.zeros((n, 1))
        cells = Cells(sites, rows, variables, errors[row - back].ravel(), shared, columns)
        solver = GlobalKriging(setting.field, cells)
        targets = setting.sites(network.sites, np.full(count, times[row]))._replace(marks=marks)
        self.weights, self.variances = solver.weights(targets, Quantity.of(setting))
        self.precision, self.jitter = solver.precision(), solver.jitter
        self.ordinary = setting.field.ordinary

    def krige(self, past: Floats) -> Kriged:
        """From windows x cells x columns, where a NaN value marks a gap."""
        gaps = np.isnan(past[:, :, 0])
        # Weights that sum to 1 let a window be centred on one of its values, which saves digits.
        centres = past[np.arange(len(past)), gaps.argmin(axis=1), None] * self.ordinary
        past = np.where(gaps[:, :, None], 0.0, past - centres)
        variances = np.tile(self.variances, (len(past), 1))
        variances[gaps.all(axis=1)] = np.nan
        for k in np.flatnonzero(gaps.any(axis=1) & ~gaps.all(axis=1)):
            precision, weights = self.precision[gaps[k]], self.weights[gaps[k]]
            solved = np.linalg.solve(
                precision[:, gaps[k]], np.hstack([precision @ past[k], weights])
            )
            past[k, gaps[k]] = -solved[:, : past.shape[2]]
            variances[k] += (weights * solved[:, past.shape[2] :]).sum(axis=0)
        return Kriged(np.tensordot(past, self.weights, (1, 0)).swapaxes(1, 2) + centres, variances)


def alike(
    times: Floats, errors: Floats, history: int, horizon: int
) -> Iterator[tuple[Integers, Integers]]:
    """The rows whose windows have the same lags and error variances, and how far back they look."""
    kinds = np.unique(errors, axis=0, return_inverse=True)[1].ravel() if errors.any() else None
    steps = np.diff(times)
    if len(steps):  # Steps that differ by the rounding of the times are the same.
        usual = np.median(steps)
        steps[np.abs(steps - usual) <= 4 * np.spacing(np.abs(times).max())] = usual
    groups: dict[tuple[bytes, bytes], list[int]] = {}
    for row in range(horizon, len(times)):
        first, end = max(0, row - horizon - history + 1), row - horizon + 1
        key = (steps[first:row].tobytes(), b"" if kinds is None else kinds[first:end].tobytes())
        groups.setdefault(key, []).append(row)
    for rows in groups.values():
        yield np.array(rows), np.arange(horizon, min(rows[0] + 1, horizon + history))


def network_terms(setting: Setting, network: Network) -> Floats:
    """The trend's terms as times x sites x p x q, with NaN where a covariate is not known."""
    given, count = setting.data.covariates, len(network.times)
    covariates = None
    if given is not None:
        covariates = np.column_stack([network.filled(column).ravel() for column in given.T])
    terms = setting.terms(np.tile(network.sites, (count, 1)), covariates)
    return terms.reshape(count, len(network.sites), *terms.shape[1:])


def _marks(setting: Setting, network: Network) -> Floats | None:
    """Those of each site, if the model varies."""
    if (marks := setting.marked(setting.data).marks) is None:
        return None
    table = np.dstack([network.filled(column) for column in marks.T])
    if not (table == table[0]).all():
        raise ModelError(
            "a forecast needs the covariates of Varying to be known at every site, and the same at "
            "all times. Use krige with time= and covariates="
        )
    return np.ascontiguousarray(table[0])


def _errors(data: Data, network: Network) -> Floats:
    """Error variances as times x sites. Those of the gaps do not matter, so they match the rest."""
    if data.error_variance is None:
        return np.zeros((len(network.times), len(network.sites)))
    errors = network.filled(data.error_variance)
    return np.where(np.isnan(errors), np.median(data.error_variance), errors)


def explained(before_trend: Floats, variance: Floats) -> list[str]:
    empty = np.isnan(before_trend)
    count = empty.reshape(len(empty), -1).any(axis=1).sum()
    notes = [f"Times with no value in their history have NaN forecasts: {count:,} here."]
    if lacking := np.count_nonzero(np.isnan(variance) & ~empty):
        notes.append(
            f"Gaps whose covariates are not known have NaN forecasts: {lacking:,} here. Use krige "
            "with covariates= for them."
        )
    return notes
