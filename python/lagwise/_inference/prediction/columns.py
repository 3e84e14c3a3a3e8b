"""Results at some places, laid out as named columns or on a grid."""

from typing import Any

import numpy as np

from lagwise._base.types import Floats, Integers
from lagwise._data import Data
from lagwise._data.degrees import continuous
from lagwise._data.times import as_datetimes

# Targets are on a grid if they fill at least this share of it.
SPARSEST_GRID = 0.05


def by_variable(names: tuple[str, ...], **arrays: Floats) -> dict[str, Floats]:
    """Columns called "mean", or "zinc_mean" and so on where the arrays are m x p."""
    if all(array.ndim == 1 for array in arrays.values()):
        return arrays
    return {f"{name}_{k}": x[:, j] for j, name in enumerate(names) for k, x in arrays.items()}


def place_columns(data: Data, coords: Floats, time: Floats | None) -> dict[str, Any]:
    """Coordinates and times under the data's names for them."""
    columns: dict[str, Any] = dict(zip(data.coord_names, coords.T, strict=True))
    if time is not None:
        columns[data._time_name or "time"] = as_datetimes(time, data._time_kind)
    return columns


def map_columns(data: Data, coords: Floats, time: Floats | None) -> dict[str, Any]:
    """The same for a map, whose longitudes must not jump at the date line or at Greenwich."""
    columns = place_columns(data, coords, time)
    if data.lonlat:
        columns[data.coord_names[0]] = continuous(coords[:, 0])
    return columns


def find_grid(columns: list[Any]) -> tuple[list[Any], Integers] | None:
    """The axes of the grid that these points lie on, if any, and the flat index of each."""
    axes, indices = zip(*(np.unique(x, return_inverse=True) for x in columns), strict=True)
    shape = [len(axis) for axis in axes]
    if not 0 < SPARSEST_GRID * np.prod(shape, dtype=float) <= len(indices[0]):
        return None
    cells = np.asarray(np.ravel_multi_index(indices, shape))
    return (list(axes), cells) if np.bincount(cells).max() == 1 else None


def on_grid(values: Floats, axes: list[Any], cells: Integers) -> Floats:
    table = np.full([len(axis) for axis in axes], np.nan)
    table.flat[cells] = values
    return table
