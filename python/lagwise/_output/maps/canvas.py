"""A prediction's targets as the cells of a raster, which is filled a strip of rows at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lagwise._base.errors import DataError
from lagwise._base.progress import Progress
from lagwise._base.types import CRS, Floats, Integers
from lagwise._data.gis.systems import as_system
from lagwise._data.grid import Grid
from lagwise._data.times import as_datetimes
from lagwise._inference.prediction.columns import map_columns
from lagwise._inference.prediction.kriging import Predicted
from .bands import Bands

SIDE = 256  # the rows of a strip, and the side of a file's tiles
OFF_CENTRE = 0.01  # the share of a cell by which rounding may have moved a target
SPARSEST = 0.01  # targets that fill less of a lattice are on it by chance
NOT_CELLS = (
    "a raster needs targets that are distinct cells of an even grid. Predict on "
    "lw.Grid.around(data), or write points to a .gpkg or .csv file"
)


class Strip(NamedTuple):
    time: int  # a position in the canvas's times
    layer: int
    row: int
    cells: NDArray[Any]  # bands x rows x columns


@dataclass(frozen=True)
class Canvas:
    grid: Grid
    system: Any  # that of the grid, if any is known
    times: NDArray[Any] | None  # in rising order
    order: Integers  # the position of each of those times among the targets'
    targets: Integers | None  # the target in each cell or -1, if the targets were not a `Grid`

    @classmethod
    def of(cls, result: Predicted) -> Self:
        if (cells := result._cells) is not None:
            if cells.times is None:
                return cls(cells.grid, cells.system, None, np.zeros(1, dtype=np.int64), None)
            return cls(cells.grid, cells.system, np.sort(cells.times), cells.times.argsort(), None)
        data = result._data
        if result._polygons is not None or data.coords.shape[1] == 1:
            raise DataError(NOT_CELLS)
        grid, flat = _lattice(np.column_stack([*map_columns(data, result.coords, None).values()]))
        when = np.zeros(len(flat)) if result.time is None else result.time
        times, steps = np.unique(when, return_inverse=True)
        if len(times) * len(grid) * SPARSEST > len(flat):
            raise DataError(NOT_CELLS)
        targets = np.full(len(times) * len(grid), -1)
        targets[steps * len(grid) + flat] = np.arange(len(flat))
        if np.count_nonzero(targets >= 0) < len(flat):
            raise DataError(NOT_CELLS)
        dates = None if result.time is None else as_datetimes(times, data._time_kind)
        return cls(grid, data._system, dates, np.arange(len(times)), targets)

    @property
    def crs(self) -> CRS | None:
        return None if self.system is None else as_system(self.system)

    @property
    def layers(self) -> int:
        return prod(self.grid.shape[:-2])

    @property
    def corner(self) -> tuple[float, float]:
        """West and north."""
        return self.grid.bounds[0], self.grid.bounds[len(self.grid.cell) + 1]

    def strips(self, bands: Bands, progress: Progress) -> Iterator[Strip]:
        grid, (height, width), count = self.grid, self.grid.shape[-2:], len(bands.meanings)
        whole = None if self.targets is None else bands.values(0, len(bands.result))
        for (time, step), layer in product(enumerate(self.order), range(self.layers)):
            for row in range(0, height, SIDE):
                ends = layer * height + np.array([row, min(row + SIDE, height)])
                start, stop = (grid._starts[ends] + step * len(grid)).tolist()
                cells = np.full((count, (ends[1] - ends[0]) * width), np.nan, dtype=bands.dtype)
                if whole is not None and self.targets is not None:
                    kept = self.targets[start:stop] >= 0
                    values = whole[:, self.targets[start:stop][kept]]
                else:
                    kept, values = self._kept(*ends), bands.values(start, stop)
                cells[:, kept] = values
                yield Strip(time, layer, row, cells.reshape(count, -1, width))
                progress.advance(values.shape[1])

    def _kept(self, first: int, last: int) -> Any:
        mask = self.grid.mask
        return slice(None) if mask is None else mask.reshape(-1, mask.shape[-1])[first:last].ravel()


def _lattice(points: Floats) -> tuple[Grid, Integers]:
    """The coarsest grid with the points at its centres, and the flat index of each."""
    low, spans = points.min(axis=0), np.ptp(points, axis=0)
    steps = np.array([_step(x) for x in points.T])
    if np.isnan(steps[:2]).all():
        raise DataError(NOT_CELLS)
    steps[np.isnan(steps)] = np.nanmin(steps)
    indices = np.round((points - low) / steps)
    off = np.abs(points - low - indices * steps) > OFF_CENTRE * steps
    if off.any() or (indices.max(axis=0) + 1).prod() * SPARSEST > len(points):
        raise DataError(NOT_CELLS)
    spans = indices.max(axis=0) * steps
    grid = Grid([*(low - steps / 2), *(low + spans + steps / 2)], steps)
    indices[:, 1] = grid.shape[-2] - 1 - indices[:, 1]
    return grid, np.asarray(np.ravel_multi_index(tuple(indices.astype(int).T[::-1]), grid.shape))


def _step(places: Floats) -> float:
    """The usual one of the least gaps, evened out over the span. NaN if the places do not vary."""
    gaps = np.diff(np.unique(places))
    if not len(gaps := gaps[gaps > 1e-12 * np.abs(places).max()]):
        return np.nan
    return float(gaps.sum() / np.round(gaps / gaps[gaps < 1.5 * gaps.min()].mean()).sum())
