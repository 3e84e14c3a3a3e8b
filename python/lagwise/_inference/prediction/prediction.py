"""`Prediction`: what `krige` returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lagwise._base.errors import DataError, require
from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._inference.uncertainty.intervals import critical_value
from lagwise._output.report import Summarised, Summary, Table
from .columns import by_variable, find_grid, on_grid, place_columns
from .field import AnyModel


def name_neighbourhood(neighbors: int | None, options: dict[str, Any]) -> str:
    if neighbors is None:
        return "all the data"
    return f"the {neighbors} nearest" + ", and more across gaps" * (options["neighbors"] is None)


@dataclass(frozen=True, eq=False, repr=False)
class Normal(Summarised):
    """Predictions whose errors are taken to be normal."""

    mean: Floats
    variance: Floats

    @property
    def std(self) -> Floats:
        """The standard error of each prediction."""
        return np.sqrt(self.variance)

    def interval(self, level: float = 0.95) -> tuple[Floats, Floats]:
        """The lower and the upper limits of the prediction intervals."""
        reach = critical_value(level) * self.std
        return self.mean - reach, self.mean + reach


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Normal):
    """`mean` and `variance` at m targets: m x p for a `Coregionalization`.

    `neighbors` is the size of the local set, or None if all the data were used.
    """

    coords: Floats
    time: Floats | None
    neighbors: int | None
    notes: list[str]
    _covariates: Floats | None
    _data: Data
    _model: AnyModel
    _options: dict[str, Any]

    @property
    def variables(self) -> tuple[str, ...]:
        return self._data.variables

    def summary(self) -> Summary:
        facts = [("model", repr(self._model)), ("trend", self._options["trend"])]
        facts.append(("from", name_neighbourhood(self.neighbors, self._options)))
        facts += [(k, x) for k in ("block", "structure") if (x := self._options[k]) is not None]
        facts += [("nugget", "filtered")] * self._options["signal"]
        columns = by_variable(self.variables, mean=self.mean, std=self.std)
        rows = [[name, *np.quantile(x, [0, 0.5, 1])] for name, x in columns.items()]
        table = Table(["", "least", "median", "greatest"], rows)
        return Summary.of(f"Kriging at {len(self):,} targets", facts, [table], self.notes)

    def to_frame(self) -> Any:
        """A pandas frame with a row for each target: its place, the mean and the variance."""
        columns = place_columns(self._data, self.coords, self.time) | self._columns()
        return require("pandas", "to_frame()").DataFrame(columns)

    def to_xarray(self) -> Any:
        """An xarray Dataset on the targets' grid, with x last. Cells with no target are NaN."""
        xarray = require("xarray", "to_xarray()")
        places = dict(reversed(place_columns(self._data, self.coords, self.time).items()))
        if (grid := find_grid(list(places.values()))) is None:
            raise DataError("the targets are not distinct cells of a grid. Use to_frame()")
        axes, cells = grid
        arrays = {k: (list(places), on_grid(x, axes, cells)) for k, x in self._columns().items()}
        coords = dict(zip(places, axes, strict=True))
        return xarray.Dataset(arrays, coords, {"model": repr(self._model)})

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Maps of the prediction and its standard error. `kind` or `variable` picks one."""
        from lagwise._output.plots.prediction import plot_prediction

        return plot_prediction(self, ax, **options)

    def _columns(self) -> dict[str, Floats]:
        return by_variable(self.variables, mean=self.mean, variance=self.variance)

    def __len__(self) -> int:
        return len(self.mean)

    def __repr__(self) -> str:
        return f"<Prediction of {', '.join(self.variables)} at {len(self):,} targets>"
