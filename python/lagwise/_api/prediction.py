"""`krige`, and the `Prediction` that it returns."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lagwise._base.blas import few_threads
from lagwise._base.errors import DataError, ModelError, require
from lagwise._base.types import DataFrame, Dataset, FilePath, Floats, Panels, Tabular
from lagwise._data import Data
from lagwise._data.decluster import means_of
from lagwise._data.gis.shapes import Polygons, is_shapes
from lagwise._data.grid import Grid
from lagwise._data.tiles import Tiles
from lagwise._descriptions.coregionalization import AnyModel
from lagwise._descriptions.margins import IDENTITY, MarginOption, margin_of
from lagwise._descriptions.margins.choice import effort_of
from lagwise._inference.prediction.box import USUAL_POINTS
from lagwise._inference.prediction.columns import by_variable, place_columns
from lagwise._inference.prediction.kriging import Predicted, predict, predict_over
from lagwise._inference.prediction.normal import Normal
from lagwise._inference.prediction.polygons import PolygonMeans
from lagwise._inference.prediction.quantity import Quantity
from lagwise._inference.prediction.setting import Setting, TrendOption
from lagwise._inference.simulation.totals import covariance_of, joint_of, total_of
from lagwise._output.maps import Bands, write_map
from lagwise._output.maps.dataset import as_dataset
from lagwise._output.plots.prediction import plot_prediction
from lagwise._output.report import Summary, Table
from lagwise._output.tables import joined
from .result import Summarised

MOST_DECLUSTERED = 100_000  # rows, so that a summary stays quick


def name_neighbourhood(neighbors: int | None, options: dict[str, Any]) -> str:
    if neighbors is None:
        return "all the data"
    return f"the {neighbors} nearest" + ", and more across gaps" * (options["neighbors"] is None)


def name_model(result: Normal) -> list[tuple[str, object]]:
    count = result._options.get("combined", 1)
    others = [("combined", f"{count} fits, of which this is the best")] * (count > 1)
    return [*others, ("model", repr(result._model)), ("trend", result._options["trend"])]


class Prediction(Predicted, Summarised):
    """`mean` and `variance` at m targets: m x p for a `Coregionalization`.

    `neighbors` is the size of the local set, or None if all the data were used.
    """

    def summary(self) -> Summary:
        facts = name_model(self)
        facts.append(("from", name_neighbourhood(self.neighbors, self._options)))
        facts += [(k, x) for k in ("block", "structure") if (x := self._options[k]) is not None]
        if self._margin != IDENTITY:
            facts.append((self._margin._keyword, repr(self._margin)))
        signal = ("nugget", "filtered") if self._margin._pointwise else ("of", "the rate")
        facts += [signal] * self._options["signal"]
        if len(self._data) <= MOST_DECLUSTERED and (means := means_of(self._data)):
            facts.append(("data", "mean {:.6g}, or {:.6g} declustered".format(*means)))
        columns = by_variable(self.variables, mean=self.mean, std=self.std)
        rows = [[name, *np.nanquantile(x, [0, 0.5, 1])] for name, x in columns.items()]
        table = Table(["", "least", "median", "greatest"], rows)
        return Summary.of(f"Kriging at {len(self):,} targets", facts, [table], self.notes)

    @few_threads
    def covariance(self) -> Floats:
        """The m x m covariance of the errors, in the units of the data."""
        return covariance_of(self)

    @few_threads
    def total(self, weights: ArrayLike = 1.0) -> "Total":
        """The sum of the targets times `weights`, such as each cell's area, with its error."""
        return Total._from(total_of(self, weights))

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each target: its place, the mean and the variance."""
        columns = place_columns(self._data, self.coords, self.time) | self._columns()
        theirs = {} if self._polygons is None else self._polygons.columns
        return require("pandas", "to_frame()").DataFrame(joined(theirs, columns))

    def to_xarray(self) -> Dataset:
        """An xarray Dataset on the targets' grid, with x last. Cells with no target are NaN."""
        return as_dataset(self, self._columns())

    def to_file(
        self,
        path: FilePath,
        *,
        quantiles: ArrayLike = (),
        exceedances: ArrayLike = (),
        layer: str | None = None,
        progress: bool | None = None,
    ) -> None:
        """Write a GeoTIFF (.tif), NetCDF (.nc), GeoPackage (.gpkg) or CSV file, by the suffix.

        It has `mean` and `std`, then the `quantiles` at those probabilities, then the probability
        of a value above each of the `exceedances`. The first two formats need targets on a grid.
        An old file stays whole until the new one is. A GeoPackage keeps its layers other than
        `layer`, which is "prediction" by default. `progress` forces the bar on or off.
        """
        write_map(Bands.of(self, quantiles, exceedances), path, layer, progress)

    def plot(
        self,
        ax: Panels | None = None,
        *,
        kind: str | None = None,
        variable: str | int = 0,
        **style: Any,
    ) -> Panels:
        """Maps of the prediction and its standard error. `kind` or `variable` picks one."""

        return plot_prediction(self, ax, kind, variable, style)

    def _columns(self) -> dict[str, Floats]:
        return by_variable(self.variables, mean=self.mean, variance=self.variance)

    def __repr__(self) -> str:
        return f"<Prediction of {', '.join(self.variables)} at {len(self):,} targets>"


class Total(Normal, Summarised):
    """A sum over targets. It is taken as lognormal if the values have a floor, or else normal."""

    def summary(self) -> Summary:
        return Summary.of(f"Total of {self.variables[0]}", (), [self._table()], self.notes)

    def to_frame(self) -> DataFrame:
        """A pandas frame with one row: the mean, its error and the 95% interval."""
        return self._table().to_frame()

    def _table(self) -> Table:
        row = [float(x) for x in (self.mean, self.std, *self.interval())]
        return Table(["mean", "std", "2.5%", "97.5%"], [row])

    def __repr__(self) -> str:
        return f"<Total of {self.variables[0]}: {self.mean:.6g} ± {self.std:.3g}>"


@few_threads
def krige(
    data: Data,
    model: AnyModel,
    coords: Tabular | Grid | None = None,
    *,
    time: ArrayLike | None = None,
    covariates: Tabular | None = None,
    trend: TrendOption = "constant",
    neighbors: int | None = None,
    signal: bool = False,
    block: ArrayLike | None = None,
    block_points: int = USUAL_POINTS,
    structure: int | Sequence[int] | None = None,
    transform: MarginOption = None,
    family: MarginOption = None,
    exposure: ArrayLike | None = None,
    trials: ArrayLike | None = None,
) -> Prediction:
    """Predict at `coords` (and `time`), with the variance of each prediction's error.

    `trend` is "constant" for ordinary kriging, "linear" or "quadratic" for universal kriging, or
    the known mean for simple kriging. The data's covariates join it as an external drift, and are
    then needed at the targets. With a `Coregionalization` this is cokriging: results are m x p,
    and `trend` may be a list with an entry for each variable.

    `neighbors=k` uses the k nearest values of each variable in the model's own metric, and all of
    them if there are no more. By default all are used while that is cheap, and otherwise the 30
    nearest, with farther ones where those lie to one side. A local set estimates its own
    constant, while slopes come from all the data.

    At a site observed once the prediction is the datum. `signal=True` filters the nugget out, and
    known error variances always are. `block` predicts the average over a box with those sides,
    from `block_points` Gauss points along each, or over an array of offsets. Unless they are
    given, the points and the neighbours grow with the size of the block. `structure` predicts
    one term of the model's sum, or a list of them, by position and without the mean.

    `block` may also be polygons, which need no `coords`. With a `transform` or a `family` the
    results are in the units of the data. A family predicts a new value with this `exposure` or
    these `trials`, or with `signal=True` the rate itself.
    """
    setting = Setting.of(data, model, trend, margin_of(transform, family))
    options: dict[str, Any] = {"trend": trend, "neighbors": neighbors, "signal": signal}
    options |= {"block": block, "block_points": block_points, "structure": structure}
    if is_shapes(block):
        if structure is not None:
            raise ModelError("structure= cannot be used with polygons")
        polygons = Polygons.of(block, "block")
        means = PolygonMeans(joint_of(setting), polygons, neighbors, coords, time, covariates)
        effort = effort_of(setting.margin, exposure, trials, means.count)
        return Prediction._from(predict_over(means, effort, options | {"block": "polygons"}))
    if coords is None:
        raise DataError("say where to predict: give coords, a lw.Grid, or polygons as block=")
    tiles = Tiles.of(data, coords, time, covariates, setting.needed)
    tiles = replace(tiles, effort=effort_of(setting.margin, exposure, trials, len(tiles)))
    quantity = Quantity.of(setting, signal, block, block_points, structure)
    return Prediction._from(predict(setting, tiles, quantity, neighbors, options))
