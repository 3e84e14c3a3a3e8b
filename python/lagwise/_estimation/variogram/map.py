"""The variogram map: the semivariance over the plane of lags."""

from dataclasses import dataclass
from numbers import Integral
from typing import Self

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats, Integers
from lagwise._core import variogram as core
from lagwise._data import Data
from lagwise._estimation.problem import check_one_variable
from .binned import Binned
from .bins import place
from .table import Table

PIXELS, MOST_PIXELS = 10, 500


@dataclass(frozen=True, eq=False, repr=False)
class LagMap:
    """The record beneath `VariogramMap`, which explains its fields."""

    x: Floats
    y: Floats
    gamma: Floats
    count: Integers
    _data: Data

    @classmethod
    def _of(cls, variogram: Binned, pixels: int = PIXELS) -> Self:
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


def _pixels(sites: Sites, reach: float, half: int) -> tuple[list[float], int]:
    """Their widths and their number to each side. On a grid, a width is an odd number of steps."""
    lattice = sites.lattice()
    if lattice is None or lattice.grid is None or min(lattice.grid.shape[:2]) < 2:
        return [reach / half] * 2, half
    steps = lattice.grid.step[:2]
    width = [step * (2 * (reach / half / step // 2) + 1) for step in steps]
    return width, max(1, round(reach / max(width)))
