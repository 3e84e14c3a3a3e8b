"""A grid's cells at some times as ordinary targets, any run of them at a time."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lagwise._base.errors import DataError, warn
from lagwise._base.types import Floats, Integers
from .arrays import labels_of, plain
from .containers import is_xarray
from .data import Data
from .extents import far_reason
from .gis.rasters import is_raster, rasters_among, sample
from .gis.systems import SystemLike, reprojected
from .grid import Grid
from .times import as_datetimes, as_times
from .xarrays import raster_names

ALL = slice(None)


@dataclass(frozen=True)
class GridTargets:
    """Every kept cell at the first time, then at the next."""

    data: Data
    grid: Grid
    times: NDArray[Any] | None  # numbers, or NumPy's dates or durations

    @classmethod
    def of(cls, data: Data, grid: Grid, time: Any, covariates: Any) -> Self:
        grid, times = grid._for(data), None if time is None else np.ravel(plain(time, "time"))
        if times is not None:
            times = as_datetimes(*as_times(times, len(times)))
            if not 0 < len(np.unique(times)) == len(times):
                raise DataError("a grid takes one time, or several that differ, for all its cells")
        targets = cls(data, grid, times)
        some = targets.coords(slice(0, len(grid), 1 + len(grid) // 1000))
        known = data._system is not None and grid.crs is not None
        if reason := far_reason(data.coords, some, data.lonlat, known):
            warn(f"The grid lies far from the data. {reason}")
        for name, raster in rasters_among(covariates).items():
            for points in grid._plan():
                if not (apart := sample(raster, points, targets.system, name).apart):
                    break
            else:
                raise DataError(f"for the covariate {name!r}, {apart}")
        return targets

    def __len__(self) -> int:
        return len(self.grid) * (1 if self.times is None else len(self.times))

    @property
    def system(self) -> SystemLike | None:
        return self.grid.crs or self.data._system

    def centres(self, part: slice = ALL) -> Floats:
        """In the grid's own system."""
        return self.grid._centres(self.grid._cells(self._positions(part) % len(self.grid)))

    def coords(self, part: slice = ALL) -> Floats:
        """In the data's system."""
        points = reprojected(self.centres(part), self.grid.crs, self.data._system)
        if not np.isfinite(points).all():
            raise DataError("part of the grid is beyond the reach of the data's system. Mask it")
        if self.data.lonlat:
            points[:, 0] -= 360 * (points[:, 0] > 360)
        return points

    def time(self, part: slice = ALL) -> NDArray[Any] | None:
        return None if self.times is None else self.times[self._positions(part) // len(self.grid)]

    def covariates(self, given: Any, needed: Collection[str] | None, part: slice = ALL) -> Any:
        if given is None:
            return None
        if is_xarray(given) and hasattr(given, "data_vars"):
            given = dict(given.data_vars)
        names = self.data.covariate_names
        if (labels := labels_of(given)) is None:
            wanted = [name for name in names if needed is None or name in needed]
            if len(wanted) != 1:
                raise DataError('for a grid, name the covariates, as in {"elevation": "dem.tif"}')
            given, labels = {wanted[0]: given}, wanted
        used = [x for x in labels if str(x) in (names if needed is None else needed)] or labels
        return {name: self.column(given[name], str(name), part) for name in used}

    def column(self, given: Any, name: str, part: slice = ALL) -> Any:
        """From a raster, one value, an array of the grid's shape, or one for each kept cell."""
        if given is None or is_raster(given):
            return given and sample(given, self.centres(part), self.system, name).values
        if is_xarray(given) and given.indexes:
            given = self._aligned(given, name)
        cells, grid, positions = plain(given, repr(name)), self.grid, self._positions(part)
        if cells.ndim == 0:
            return np.full(len(positions), cells)
        shapes = [grid.shape, grid.shape[-2:], (len(self) // len(grid), *grid.shape)]
        if cells.shape in shapes:
            flat = grid._cells(positions % len(grid)) + positions // len(grid) * np.prod(grid.shape)
            return cells[np.unravel_index(flat % cells.size, cells.shape)]
        if cells.shape in ((len(grid),), (len(self),)):
            return cells[positions % len(cells)]
        if cells.shape == shapes[-1][:1]:
            return cells[positions // len(grid)]
        raise DataError(
            f"{name!r} must be a raster, one value, an array of the grid's shape {grid.shape}, or "
            f"have a value for each of its {len(grid):,} cells, not the shape {cells.shape}"
        )

    def _aligned(self, array: Any, name: str) -> Any:
        """An xarray with the grid's cells, turned so that its rows run from north to south."""
        own, (x, y) = Grid.like(array), raster_names(array)
        tolerance = min(self.grid.cell) / 20
        if own.shape != self.grid.shape or not np.allclose(
            own.bounds, self.grid.bounds, 0, tolerance
        ):
            raise DataError(
                f"the array {name!r} has other cells than the grid. Use Grid.like(array), or give "
                "its file, which is sampled"
            )
        array = array.squeeze([dim for dim in array.dims if array.sizes[dim] == 1])
        return array.sortby(x).sortby(y, ascending=False).transpose(..., y, x)

    def _positions(self, part: slice) -> Integers:
        return np.arange(*part.indices(len(self)))


def every_cell(grid: Grid, time: Any) -> tuple[Floats, Any]:
    """The places and times of the same targets, where there are no data."""
    if time is None:
        return grid.coords, None
    times = np.ravel(plain(time, "time"))
    return np.tile(grid.coords, (len(times), 1)), times.repeat(len(grid))


def sampled_at(data: Data, points: Floats, covariates: Any) -> Any:
    """The covariates of scattered targets, with each raster's values in its place."""
    columns = {}
    for name, raster in rasters_among(covariates).items():
        columns[name], apart = sample(raster, points, data._system, name)
        if apart:
            raise DataError(f"for the covariate {name!r}, {apart}")
    return {**covariates, **columns} if columns else covariates
