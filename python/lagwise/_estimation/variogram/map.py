"""The variogram map: the semivariance over the plane of lags."""

from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from lagwise._base.errors import DataError, ModelError, require
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats, Integers
from lagwise._core import variogram as core
from lagwise._data import Data
from lagwise._estimation.problem import check_one_variable
from lagwise._output.report import Summarised, Summary
from .bins import place
from .table import Table

if TYPE_CHECKING:
    from .result import Variogram

MOST_PIXELS = 500


@dataclass(frozen=True, eq=False, repr=False)
class VariogramMap(Summarised):
    """`gamma[i, j]` is for the pixel centred on the lag (`x[j]`, `y[i]`), and NaN without pairs.

    It holds the pairs at the same time and, in three dimensions, within half a pixel in height.
    """

    x: Floats
    y: Floats
    gamma: Floats
    count: Integers
    _data: Data

    @classmethod
    def _of(cls, variogram: "Variogram", pixels: int) -> Self:
        data, bins = variogram._data, variogram._bins
        check_one_variable(data, "map()")
        if not isinstance(pixels, Integral) or not 1 <= pixels <= MOST_PIXELS:
            raise ModelError(
                f"pixels must be a whole number from 1 to {MOST_PIXELS}, not {pixels!r}"
            )
        if data.coords.shape[1] < 2 or bins.edges[-1] == 0:
            raise DataError("a variogram map needs sites that differ in two or three coordinates")
        if bins.windows and bins.windows[0][0] >= 0:
            raise DataError("a variogram map is of the time lag 0, so time_lags must include it")
        sites = place(data, True, bins.stretch)
        width, half = _pixels(sites, bins.edges[-1], int(pixels))
        time = bins.windows[0][1] if bins.windows else None
        sums = core.map_sums(sites, variogram._values, width, half, min(width) / 2, time)
        table, steps = Table(sums, 1, variogram._table.robust), np.arange(-half, half + 1)
        with np.errstate(divide="ignore"):
            gamma, count = (x.reshape(len(steps), -1) for x in (table.gamma, table.pairs))
        return cls(width[0] * steps, width[1] * steps, gamma, count, data)

    def plot(self, ax: Any = None, *, fewest: int = 5, **style: Any) -> Any:
        """The pixels with at least `fewest` pairs."""
        from lagwise._output.plots.variogram_map import plot_map

        return plot_map(self, ax, fewest, style)

    def summary(self) -> Summary:
        facts = [
            ("pixels", f"{len(self.x)} x {len(self.y)}"),
            ("each", f"{self.x[1] - self.x[0]:.6g} x {self.y[1] - self.y[0]:.6g}"),
            ("with pairs", int(np.count_nonzero(self.count))),
        ]
        return Summary.of("Variogram map", facts)

    def to_frame(self) -> Any:
        """A pandas frame with a row for each pixel that has pairs."""
        i, j = np.nonzero(self.count)
        columns = {"x": self.x[j], "y": self.y[i], "count": self.count[i, j]}
        return require("pandas", "to_frame()").DataFrame(columns | {"gamma": self.gamma[i, j]})

    def __repr__(self) -> str:
        return f"<Variogram map of {len(self.x)} x {len(self.y)} pixels>"


def _pixels(sites: Sites, reach: float, half: int) -> tuple[list[float], int]:
    """Their widths and their number to each side. On a grid, a width is an odd number of steps."""
    lattice = sites.lattice()
    if lattice is None or lattice.grid is None or min(lattice.grid.shape[:2]) < 2:
        return [reach / half] * 2, half
    steps = lattice.grid.step[:2]
    width = [step * (2 * (reach / half / step // 2) + 1) for step in steps]
    return width, max(1, round(reach / max(width)))
