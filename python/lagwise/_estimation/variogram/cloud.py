"""The variogram cloud: a point for each pair."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from lagwise._base.errors import require
from lagwise._base.types import Floats, Integers
from lagwise._data import Data
from lagwise._estimation.problem import check_one_variable
from lagwise._output.report import Summarised, Summary, Table

if TYPE_CHECKING:
    from .result import Variogram

SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False)
class VariogramCloud(Summarised):
    """For each pair: its two `rows`, the number of its `bin`, its lags, and `gamma` = Δz² / 2."""

    rows: Integers
    bin: Integers
    distance: Floats
    time_lag: Floats | None
    gamma: Floats
    _data: Data

    @classmethod
    def _of(cls, variogram: "Variogram") -> Self:
        data = variogram._data
        check_one_variable(data, "cloud()")
        pairs, bins = variogram._pairs()
        order = np.lexsort(pairs.T[::-1])
        (i, j), z = pairs[order].T, variogram._values.columns[0]
        coords, time = variogram._bins.sites(data)
        distance = np.linalg.norm(coords[i] - coords[j], axis=1)
        lag = None if time is None else np.abs(time[i] - time[j])
        return cls(
            data.rows[pairs[order]], bins[order], distance, lag, (z[i] - z[j]) ** 2 / 2, data
        )

    def plot(self, ax: Any = None, **style: Any) -> Any:
        from lagwise._output.plots.variogram_map import plot_cloud

        return plot_cloud(self, ax, style)

    def summary(self) -> Summary:
        """The pairs that differ most."""
        columns, top = self._columns(), np.argsort(-self.gamma)[:SHOWN]
        rows = list(zip(*(column[top].tolist() for column in columns.values()), strict=True))
        table = Table(list(columns), rows, "The pairs that differ most")
        return Summary.of("Variogram cloud", [("pairs", len(self.gamma))], [table])

    def to_frame(self) -> Any:
        return require("pandas", "to_frame()").DataFrame(self._columns())

    def __repr__(self) -> str:
        return f"<Variogram cloud of {len(self.gamma):,} pairs>"

    def _columns(self) -> dict[str, Any]:
        names = ("bin", "distance", "time_lag", "gamma")
        own = {name: column for name in names if (column := getattr(self, name)) is not None}
        return {"first": self.rows[:, 0], "second": self.rows[:, 1], **own}
