"""`cross_validate`, and the `CrossValidation` that it returns."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lagwise._base.blas import few_threads
from lagwise._base.errors import require
from lagwise._base.types import DataFrame, Panels
from lagwise._data import Data
from lagwise._descriptions.coregionalization import AnyModel
from lagwise._descriptions.margins import MarginOption, margin_of
from lagwise._inference.prediction.columns import by_variable, place_columns
from lagwise._inference.prediction.setting import Setting, TrendOption
from lagwise._inference.prediction.validation import Validated, validate
from lagwise._inference.uncertainty.intervals import critical_value
from lagwise._output.plots.prediction import plot_validation
from lagwise._output.report import Summary, Table
from .prediction import name_model, name_neighbourhood
from .result import Summarised


class CrossValidation(Validated, Summarised):
    """`mean` and `variance` for each row in use, from the rows outside its fold.

    The variance includes the row's nugget and error variance. With p variables the arrays are
    n x p, with NaN where a value is missing, and each score has an entry for each variable.
    `mean_z`, `rms_z` and `rmse` are CV1, CV2 and CV3 of Curriero and Lele (1999).
    """

    def summary(self) -> Summary:
        scores = {"mean z (CV1)": self.mean_z, "rms z (CV2)": self.rms_z, "RMSE (CV3)": self.rmse}
        scores |= {"MAE": self.mae, "CRPS": self.crps}
        if not self._margin._pointwise:
            scores["log score"] = self.log_score
        scores[f"coverage of {100 * self.level:g}%"] = self.coverage
        rows = [[name, *np.atleast_1d(score)] for name, score in scores.items()]
        facts = name_model(self)
        facts.append(("from", name_neighbourhood(self.neighbors, self._options)))
        title = f"Cross-validation of {len(self.mean):,} rows in {self.folds.max() + 1:,} folds"
        return Summary.of(title, facts, [Table(["", *self.variables], rows)], self.notes)

    def to_frame(self) -> DataFrame:
        """A pandas frame indexed by the caller's row numbers."""
        pandas = require("pandas", "to_frame()")
        arrays = {"observed": self.observed, "mean": self.mean, "variance": self.variance}
        arrays |= {"residual": self.residuals, "zscore": self.zscores}
        columns = place_columns(self._data, self._data.coords, self._data.time)
        columns |= by_variable(self.variables, **arrays, fold=self.folds)  # type: ignore[arg-type]
        return pandas.DataFrame(columns, index=pandas.Index(self.rows.copy(), name="row"))

    def plot(
        self,
        ax: Panels | None = None,
        *,
        kind: str | None = None,
        variable: str | int = 0,
        **style: Any,
    ) -> Panels:
        """Observed against predicted, a normal quantile plot, and a map of the z-scores.

        `kind` picks "scatter", "quantiles" or "map", or is "calibration": the share of the values
        under each predicted quantile.
        """

        return plot_validation(self, ax, kind, variable, style)

    def __repr__(self) -> str:
        return f"<CrossValidation of {len(self.mean):,} rows: RMSE {np.round(self.rmse, 6)}>"


@few_threads
def cross_validate(
    data: Data,
    model: AnyModel,
    *,
    folds: ArrayLike | None = None,
    trend: TrendOption = "constant",
    neighbors: int | None = None,
    level: float = 0.95,
    seed: int = 0,
    transform: MarginOption = None,
    family: MarginOption = None,
) -> CrossValidation:
    """Predict each row from the others, with the model held as it is.

    By default one row is left out at a time, with all its variables. `folds` may instead be a
    number of random folds, dealt by `seed`; a label for each row, or for each site of a network;
    "sites" or "times"; or "values", which leaves a row's other variables in. `trend` and
    `neighbors` are as in `krige`, and `level` is that of `coverage`.
    """
    critical_value(level)  # refuses a bad one before the work
    setting = Setting.of(data, model, trend, margin_of(transform, family))
    kind = "labels" if np.iterable(folds) and not isinstance(folds, str) else folds
    options = {"trend": trend, "neighbors": neighbors, "folds": kind, "seed": seed}
    return CrossValidation._from(validate(setting, folds, neighbors, level, seed, options))
