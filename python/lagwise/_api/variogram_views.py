"""Other views of a variogram: its cloud, its map and its ellipse."""

from typing import Any

import numpy as np

from lagwise._base.errors import require
from lagwise._base.types import Axes, DataFrame
from lagwise._estimation.variogram.cloud import Cloud
from lagwise._estimation.variogram.ellipse import Ellipse
from lagwise._estimation.variogram.map import LagMap
from lagwise._output.plots.isotropy import plot_ellipse
from lagwise._output.plots.variogram_map import plot_cloud, plot_map
from lagwise._output.report import Summary, Table
from .result import Summarised

SHOWN = 10


class VariogramCloud(Cloud, Summarised):
    """For each pair: its two `rows`, the number of its `bin`, its lags, and `gamma` = Δz² / 2."""

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:

        return plot_cloud(self, ax, style)

    def summary(self) -> Summary:
        """The pairs that differ most."""
        columns, top = self._columns(), np.argsort(-self.gamma)[:SHOWN]
        rows = list(zip(*(column[top].tolist() for column in columns.values()), strict=True))
        table = Table(list(columns), rows, "The pairs that differ most")
        return Summary.of("Variogram cloud", [("pairs", len(self.gamma))], [table])

    def to_frame(self) -> DataFrame:
        return require("pandas", "to_frame()").DataFrame(self._columns())

    def __repr__(self) -> str:
        return f"<Variogram cloud of {len(self.gamma):,} pairs>"

    def _columns(self) -> dict[str, Any]:
        names = ("bin", "distance", "time_lag", "gamma")
        own = {name: column for name in names if (column := getattr(self, name)) is not None}
        return {"first": self.rows[:, 0], "second": self.rows[:, 1], **own}


class VariogramMap(LagMap, Summarised):
    """`gamma[i, j]` is for the pixel centred on the lag (`x[j]`, `y[i]`), and NaN without pairs.

    It holds the pairs at the same time and, in three dimensions, within half a pixel in height.
    """

    def plot(self, ax: Axes | None = None, *, fewest: int = 5, **style: Any) -> Axes:
        """The pixels with at least `fewest` pairs."""

        return plot_map(self, ax, fewest, **style)

    def summary(self) -> Summary:
        facts = [
            ("pixels", f"{len(self.x)} x {len(self.y)}"),
            ("each", f"{self.x[1] - self.x[0]:.6g} x {self.y[1] - self.y[0]:.6g}"),
            ("with pairs", int(np.count_nonzero(self.count))),
        ]
        return Summary.of("Variogram map", facts)

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each pixel that has pairs."""
        i, j = np.nonzero(self.count)
        columns = {"x": self.x[j], "y": self.y[i], "count": self.count[i, j]}
        return require("pandas", "to_frame()").DataFrame(columns | {"gamma": self.gamma[i, j]})

    def __repr__(self) -> str:
        return f"<Variogram map of {len(self.x)} x {len(self.y)} pixels>"


class RangeEllipse(Ellipse, Summarised):
    """The `ranges` at some `azimuths`, and the ellipse in the terms of `Anisotropic`."""

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:

        return plot_ellipse(self.range, self.azimuth, self.ratio, ax, style, self)

    def summary(self) -> Summary:
        facts = [(name, getattr(self, name)) for name in ("range", "azimuth", "ratio")]
        table = Table(["azimuth", "range"], list(zip(self.azimuths, self.ranges, strict=True)))
        return Summary.of("Ellipse through the directional ranges", facts, [table])

    def to_frame(self) -> DataFrame:
        columns = {"azimuth": self.azimuths, "range": self.ranges}
        return require("pandas", "to_frame()").DataFrame(columns)

    def __repr__(self) -> str:
        return f"<Ellipse: range {self.range:.4g} at {self.azimuth:.0f}°, ratio {self.ratio:.3g}>"
