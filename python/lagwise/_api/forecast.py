"""`forecast`, and the `Forecast` that it returns."""

from typing import Any

import numpy as np

from lagwise._base.blas import few_threads
from lagwise._base.errors import ModelError, check_count, is_count, require
from lagwise._base.types import Axes, DataFrame, Dataset, Floats
from lagwise._data import Data
from lagwise._data.times import as_datetimes
from lagwise._descriptions.coregionalization import AnyModel, Coregionalization
from lagwise._descriptions.margins import MarginOption, margin_of
from lagwise._estimation.problem import check_one_variable
from lagwise._inference.prediction.coforecasting import coforecast_all
from lagwise._inference.prediction.columns import by_variable, place_columns
from lagwise._inference.prediction.forecasting import Forecasts, forecast_all
from lagwise._inference.prediction.network import Network
from lagwise._inference.prediction.setting import Setting
from lagwise._output.plots.prediction import plot_forecast
from lagwise._output.report import Summary, Table
from .result import Summarised


class Forecast(Forecasts, Summarised):
    """`mean`, `variance` and `observed`, as times x sites. `notes` explains any NaN forecast."""

    def summary(self) -> Summary:
        low, high = self.interval()
        inside = (low <= self.observed) & (self.observed <= high)
        counts = np.isfinite(self.residuals).sum(axis=0)
        scores = (self._average(self.residuals), self.rmse, self._average(inside))
        header, tables = ["site", "checked", "mean error", "RMSE", "coverage of 95%"], []
        for j, name in enumerate(self.variables):
            count, *own = (x.reshape(len(x), -1)[:, j] for x in (counts, *scores))
            rows: list[Any] = list(zip(self.site_names, count, *own, strict=True))
            if count.any():
                rows.append(("mean", None, *map(np.nanmean, own)))
            tables.append(Table(header, rows, name) if counts.ndim > 1 else Table(header, rows))
        title = f"Forecasts for {len(self.time):,} times at {len(self.sites):,} sites"
        facts = [("model", repr(self._model)), *self._options.items()]
        return Summary.of(title, facts, tables, self.notes)

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each time and site."""
        return require("pandas", "to_frame()").DataFrame(self._columns())

    def _columns(self) -> dict[str, Any]:
        count = len(self.time)
        coords, time = np.tile(self.sites, (count, 1)), self.time.repeat(len(self.sites))
        columns = {"site": self.site_names * count} | place_columns(self._data, coords, time)
        arrays = {k: self._by_row(getattr(self, k)) for k in ("observed", "mean", "variance")}
        return columns | by_variable(self.variables, **arrays)

    def _by_row(self, table: Floats) -> Floats:
        return table.reshape(-1, *table.shape[2:])

    def to_xarray(self) -> Dataset:
        """An xarray Dataset over time and site."""
        axes = ("time", "site", "variable")[: self.mean.ndim]
        arrays = {k: (axes, getattr(self, k)) for k in ("observed", "mean", "variance")}
        coords = {k: ("site", x) for k, x in place_columns(self._data, self.sites, None).items()}
        labels = {
            "time": as_datetimes(self.time, self._data._time_kind),
            "site": [*self.site_names],
        } | ({"variable": [*self.variables]} if len(axes) > 2 else {})
        return require("xarray", "to_xarray()").Dataset(arrays, coords | labels)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        site: str | int = 0,
        last: int = 100,
        level: float = 0.95,
        variable: str | int = 0,
        **style: Any,
    ) -> Axes:
        """One `site` over the `last` times: the values, the forecasts and their band at `level`."""

        return plot_forecast(self, ax, site, last, level, style, variable)

    def __repr__(self) -> str:
        return f"<Forecast for {len(self.time):,} times at {len(self.sites):,} sites>"


@few_threads
def forecast(
    data: Data,
    model: AnyModel,
    *,
    history: int,
    horizon: int = 1,
    ahead: int = 0,
    trend: str | float = "constant",
    transform: MarginOption = None,
    family: MarginOption = None,
) -> Forecast:
    """Forecast every time of a network at every site, from the times before it.

    Row t is kriged from the `history` times up to t − `horizon`, or from as many of their values
    as there are, and is NaN where there are none. Both count rows of the table, while the model
    sees the true time lags. To look past the data, add rows of NaN, or give the number of steps
    `ahead`. An unknown constant is estimated from each window, and any slopes from all the data.
    With a `Coregionalization` every variable is cokriged, and the results are times x sites x p.
    """
    several = isinstance(model, Coregionalization)
    if not (several and isinstance(data, Data)):
        check_one_variable(data, "forecast")
    for name, value in (("history", history), ("horizon", horizon)):
        if not is_count(value):
            raise ModelError(f"{name} must be a whole number of times from 1 up, not {value!r}")
    network = Network.of(data).extended(check_count("ahead", ahead, 0))
    setting = Setting.of(data, model, trend, margin_of(transform, family))
    options = {"history": history, "horizon": horizon, "trend": trend}
    work = coforecast_all if several else forecast_all
    return Forecast._from(work(setting, network, history, horizon, options))
