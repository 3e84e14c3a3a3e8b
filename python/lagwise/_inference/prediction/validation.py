"""`cross_validate`: each value predicted from the others."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lagwise._base.errors import require
from lagwise._base.types import Floats, Integers
from lagwise._data import Data
from lagwise._inference.uncertainty.intervals import critical_value
from lagwise._output.report import Summary, Table
from .columns import by_variable, place_columns
from .field import AnyModel
from .folds import check_rest, folds_of, members
from .global_kriging import GlobalKriging
from .kriging import doubts, plain_options
from .local_kriging import LocalKriging, is_global
from .prediction import Normal, name_neighbourhood
from .quantity import Quantity
from .setting import Setting, TrendOption
from .solver import Kriged

# A fold of more than this many times √n cells gets a search of its own, without them. For a smaller
# one it is quicker to pass over its cells.
LARGE_FOLD = 7


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation(Normal):
    """`mean` and `variance` for each row in use, from the rows outside its fold.

    The variance includes the row's nugget and error variance. With p variables the arrays are
    n x p, with NaN where a value is missing, and each score has an entry for each variable.
    `mean_z`, `rms_z` and `rmse` are CV1, CV2 and CV3 of Curriero and Lele (1999).
    """

    folds: Integers
    level: float
    neighbors: int | None
    notes: list[str]
    _data: Data
    _model: AnyModel
    _options: dict[str, Any]

    @property
    def rows(self) -> Integers:
        """The caller's own number for each row."""
        return self._data.rows

    @property
    def variables(self) -> tuple[str, ...]:
        return self._data.variables

    @property
    def observed(self) -> Floats:
        return self._data.values.reshape(self.mean.shape)

    @property
    def residuals(self) -> Floats:
        """Observed minus predicted."""
        return self.observed - self.mean

    @property
    def zscores(self) -> Floats:
        """The residuals over their standard errors."""
        return self.residuals / self.std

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
        """The mean continuous ranked probability score, σ (z (2Φ(z) − 1) + 2φ(z) − 1/√π)."""
        from scipy.special import erf

        z = self.zscores / np.sqrt(2)
        unit = np.sqrt(2) * z * erf(z) + (np.sqrt(2) * np.exp(-z * z) - 1) / np.sqrt(np.pi)
        return self._average(self.std * unit)

    @property
    def coverage(self) -> Any:
        """The share of the values inside their prediction intervals at `level`."""
        return self._average(np.abs(self.zscores) <= critical_value(self.level))

    def summary(self) -> Summary:
        scores = {"mean z (CV1)": self.mean_z, "rms z (CV2)": self.rms_z, "RMSE (CV3)": self.rmse}
        scores |= {"MAE": self.mae, "CRPS": self.crps}
        scores[f"coverage of {100 * self.level:g}%"] = self.coverage
        rows = [[name, *np.atleast_1d(score)] for name, score in scores.items()]
        facts = [("model", repr(self._model)), ("trend", self._options["trend"])]
        facts.append(("from", name_neighbourhood(self.neighbors, self._options)))
        title = f"Cross-validation of {len(self.mean):,} rows in {self.folds.max() + 1:,} folds"
        return Summary.of(title, facts, [Table(["", *self.variables], rows)], self.notes)

    def to_frame(self) -> Any:
        """A pandas frame indexed by the caller's row numbers."""
        pandas = require("pandas", "to_frame()")
        arrays = {"observed": self.observed, "mean": self.mean, "variance": self.variance}
        arrays |= {"residual": self.residuals, "zscore": self.zscores}
        columns = place_columns(self._data, self._data.coords, self._data.time)
        columns |= by_variable(self.variables, **arrays, fold=self.folds)  # type: ignore[arg-type]
        return pandas.DataFrame(columns, index=pandas.Index(self.rows.copy(), name="row"))

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Observed against predicted, a normal quantile plot, and a map of the z-scores."""
        from lagwise._output.plots.prediction import plot_validation

        return plot_validation(self, ax, **options)

    def _average(self, scores: Any) -> Any:
        average = np.mean(scores, axis=0, where=~np.isnan(self.observed))
        return average if average.ndim else float(average)

    def __repr__(self) -> str:
        return f"<CrossValidation of {len(self.mean):,} rows: RMSE {np.round(self.rmse, 6)}>"


def cross_validate(
    data: Data,
    model: AnyModel,
    *,
    folds: Any = None,
    trend: TrendOption = "constant",
    neighbors: int | None = None,
    level: float = 0.95,
    seed: int = 0,
) -> CrossValidation:
    """Predict each row from the others, with the model held as it is.

    By default one row is left out at a time, with all its variables. `folds` may instead be a
    number of random folds, dealt by `seed`; a label for each row, or for each site of a network;
    "sites" or "times"; or "values", which leaves a row's other variables in. `trend` and
    `neighbors` are as in `krige`, and `level` is that of `coverage`.
    """
    critical_value(level)  # refuses a bad one before the work
    setting = Setting.of(data, model, trend)
    cells, labels = setting.cells, folds_of(setting, folds, seed)
    groups = members(labels)
    check_rest(setting, groups)
    if is_global(cells, neighbors, 0):
        size, (mean, variance, jitter) = None, _globally(setting, groups)
    else:
        local = LocalKriging(setting, cells, neighbors)
        size, (mean, variance, jitter) = local.neighbors, _locally(local, labels, groups, neighbors)

    def in_rows(values: Any, missing: float) -> Any:
        table = np.full((len(data), len(cells.spans)), missing)
        table[cells.rows, cells.variables] = values
        return table.reshape(-1, *setting.shape)

    mean = in_rows(mean + setting.means[cells.variables], np.nan)
    notes = doubts(setting, jitter, mean.reshape(len(data), -1))
    kind = "labels" if np.iterable(folds) and not isinstance(folds, str) else folds
    options = plain_options({"trend": trend, "neighbors": neighbors, "folds": kind, "seed": seed})
    variance, labels = in_rows(variance, np.nan), in_rows(labels, -1)
    return CrossValidation(mean, variance, labels, float(level), size, notes, data, model, options)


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
    kriged = Kriged(np.empty_like(cells.columns), np.empty(len(cells)))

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
