"""`Grid`: the cells of a map, as targets."""

from collections.abc import Iterator
from copy import copy
from functools import cached_property
from math import prod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from lagwise._base.errors import DataError, warn
from lagwise._base.types import CRS, Floats, Integers, Mask
from .data import Data
from .extents import checked_bounds, checked_cell, raster_frame, snapped_frame
from .gis.rasters import Raster, is_raster, sample
from .gis.shapes import Polygons, Shapes, is_shapes
from .gis.systems import SystemLike, as_system, system_doubt, why_apart

TILE = 1 << 17  # cells that are handled at a time
MOST_CELLS = 2**31


class Grid:
    """The cells of a map: targets for `predict`, `krige` and `simulate`.

    `bounds` are the outer edges (west, south, east, north), or in three dimensions (west, south,
    bottom, east, north, top). `cell` is one side, or one for each axis. The east, south and top
    edges move out to make whole cells. Without `crs` the grid is in the data's system.

    `mask` keeps the cells whose centres lie in some polygons, or on a raster's cells that are
    neither zero nor no-data, or where an array of the grid's `shape` is true.

    A result has one entry for each cell that is kept, in rows from north to south as in an image.
    `to_array` lays them out again.
    """

    bounds: tuple[float, ...]
    cell: tuple[float, ...]
    shape: tuple[int, ...]  # ([layers,] rows, columns)
    crs: CRS | None
    mask: Mask | None

    def __init__(
        self,
        bounds: ArrayLike,
        cell: ArrayLike,
        *,
        crs: SystemLike | None = None,
        mask: ArrayLike | Shapes | Raster | None = None,
    ) -> None:
        mask = Polygons.of(mask, "mask") if is_shapes(mask) else mask
        crs = mask.crs if crs is None and isinstance(mask, Polygons) else crs
        self.crs = None if crs is None else as_system(crs)
        low, high = checked_bounds(bounds, self.crs)
        sides = checked_cell(cell, len(low))
        counts = np.maximum(np.ceil((high - low) / sides - 1e-6), 1)
        if counts.prod() > MOST_CELLS:
            raise DataError(
                f"that grid would have {counts.prod():.3g} cells. Is the cell in the unit of the "
                "bounds? Make it larger."
            )
        low[1] = high[1] - counts[1] * sides[1]
        high = np.where(np.arange(len(low)) == 1, high, low + counts * sides)
        self.bounds, self.cell = (*low.tolist(), *high.tolist()), tuple(sides.tolist())
        self.shape, self.mask = tuple(int(count) for count in counts[::-1]), None
        middle = (low + high)[None] / 2
        if self.crs is not None and (doubt := system_doubt(middle, self.crs, "The grid's bounds")):
            warn(doubt)
        if mask is not None:
            self.mask = np.ascontiguousarray(self._kept(mask))
            self.mask.flags.writeable = False

    @classmethod
    def around(
        cls,
        data: Data,
        cell: ArrayLike | None = None,
        *,
        crs: SystemLike | None = None,
        mask: Shapes | Raster | None = None,
    ) -> Self:
        """A grid that holds the data's places or, if `mask` is polygons, holds those.

        Edges are multiples of the cell, which by default is a round number that gives some 200
        columns or rows. Data on a lattice get the lattice's own cells. `mask="hull"` keeps the
        cells in the convex hull of the places. `crs` is for a map in another system than theirs.
        """
        if not isinstance(data, Data):
            raise DataError(f"Grid.around needs lw.Data(coords, values), not {type(data).__name__}")
        bounds, sides, system, mask = snapped_frame(data, cell, crs, mask)
        return cls(bounds, sides, crs=system, mask=mask)

    @classmethod
    def like(cls, raster: Raster, *, mask: ArrayLike | Shapes | Raster | None = None) -> Self:
        """The cells and the system of a raster: a file, an open data set, or an xarray."""
        bounds, sides, crs = raster_frame(raster)
        return cls(bounds, sides, crs=crs, mask=mask)

    @property
    def axes(self) -> tuple[Floats, ...]:
        """The centres along x, along y from north to south, and along any z."""
        d = len(self.cell)
        steps = [(np.arange(n) + 0.5) * x for n, x in zip(self.shape[::-1], self.cell, strict=True)]
        return tuple(
            self.bounds[d + 1] - x if j == 1 else self.bounds[j] + x for j, x in enumerate(steps)
        )

    @property
    def coords(self) -> Floats:
        """The centres of the cells that are kept."""
        return self._centres(self._cells(np.arange(len(self))))

    def to_array(self, values: ArrayLike) -> Floats:
        """Values along their last axis, in the grid's `shape` and with NaN outside the mask.

        Values for several times get an axis for those, before the grid's.
        """
        values = np.atleast_1d(np.asarray(values, dtype=float))
        times, rest = divmod(values.shape[-1], len(self))
        if rest or not times:
            raise DataError(
                f"the last axis must have a value for each of the grid's {len(self):,} cells, but "
                f"the shape is {values.shape}"
            )
        before = (*values.shape[:-1], *[times] * (times > 1))
        array = np.full((*before, prod(self.shape)), np.nan)
        array[..., self._cells(np.arange(len(self)))] = values.reshape(*before, -1)
        return array.reshape(*before, *self.shape)

    def __len__(self) -> int:
        return int(self._starts[-1])

    def __repr__(self) -> str:
        size = " x ".join(f"{count:,}" for count in self.shape[::-1])
        sides = " x ".join(dict.fromkeys(f"{side:.10g}" for side in self.cell))
        kept = f", {len(self):,} in the mask" * (self.mask is not None)
        return f"<Grid: {size} cells of {sides}{kept}{f'; {self.crs.name}' if self.crs else ''}>"

    @cached_property
    def _starts(self) -> Integers:
        """The number of kept cells before each row, and after the last."""
        if self.mask is None:
            return np.arange(prod(self.shape[:-1]) + 1) * self.shape[-1]
        return np.r_[0, np.cumsum(self.mask.sum(axis=-1))]

    def _cells(self, positions: Integers) -> Integers:
        """The flat index in `shape` of the kept cells at these positions."""
        if self.mask is None:
            return positions
        first, last = self._starts.searchsorted([positions.min(), positions.max()], "right") - 1
        kept = np.flatnonzero(self.mask.reshape(-1, self.shape[-1])[first : last + 1])
        return first * self.shape[-1] + kept[positions - self._starts[first]]

    def _centres(self, cells: Integers) -> Floats:
        indices = np.unravel_index(cells, self.shape)[::-1]
        return np.column_stack([axis[i] for axis, i in zip(self.axes, indices, strict=True)])

    def _plan(self) -> Iterator[Floats]:
        """The x and y of every cell of one layer, a tile at a time."""
        count = prod(self.shape[-2:])
        for start in range(0, count, TILE):
            yield self._centres(np.arange(start, min(start + TILE, count)))[:, :2]

    def _kept(self, mask: Any) -> Mask:
        reason = ""
        if isinstance(mask, Polygons):
            whole = mask.merged()
            kept = np.concatenate([whole.hold(points, self.crs) for points in self._plan()])
            if not kept.any():
                low, high = np.reshape(self.bounds, (2, -1))[:, :2]
                known = mask.crs is not None and self.crs is not None
                reason = why_apart(whole.outline(self.crs), (*low, *high), known)
        elif is_raster(mask):
            tiles = [sample(mask, points, self.crs) for points in self._plan()]
            kept = np.concatenate([np.abs(tile.values) > 0 for tile in tiles])
            reason = (tiles[0].apart or "").partition(". ")[2]
        else:
            kept = np.array(mask)
            if kept.dtype.kind != "b" or kept.shape not in (self.shape, self.shape[-2:]):
                raise DataError(
                    f"mask must be polygons, a raster, or booleans of the shape {self.shape}, "
                    f"not {f'{kept.dtype} of shape {kept.shape}' if kept.ndim else repr(mask)}"
                )
        if not kept.any():
            raise DataError(f"the mask leaves no cell of the grid. {reason}".strip())
        return np.broadcast_to(
            kept.reshape(self.shape[-2:]) if kept.ndim == 1 else kept, self.shape
        )

    def _for(self, data: Data) -> Self:
        """With the data's system, if it has none of its own."""
        if len(self.cell) != data.coords.shape[1]:
            raise DataError(
                f"the data have {data.coords.shape[1]} coordinates, but the grid {len(self.cell)}"
            )
        if self.crs is not None or data._crs is None:
            return self
        grid = copy(self)
        grid.crs = data.crs
        return grid
