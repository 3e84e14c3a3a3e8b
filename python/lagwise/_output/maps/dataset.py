"""A prediction as an xarray Dataset."""

from typing import Any

from lagwise._base.errors import DataError, require
from lagwise._base.types import Dataset, Floats
from lagwise._inference.prediction.columns import find_grid, map_columns, on_grid
from lagwise._inference.prediction.kriging import Predicted
from .canvas import Canvas
from .netcdf import MAPPING, grid_mapping, space_axes


def as_dataset(result: Predicted, columns: dict[str, Floats]) -> Dataset:
    xarray, crs = require("xarray", "to_xarray()"), result.crs
    coords: dict[str, Any]
    if result.grid is None:
        places = dict(reversed(map_columns(result._data, result.coords, result.time).items()))
        if (lattice := find_grid(list(places.values()))) is None:
            raise DataError("the targets are not distinct cells of a grid. Use to_frame()")
        coords = dict(zip(places, lattice[0], strict=True))
        arrays = {name: on_grid(x, *lattice) for name, x in columns.items()}
    else:
        canvas, crs = Canvas.of(result), result.grid.crs or crs
        coords = {name: (name, *axis) for name, axis in space_axes(canvas).items()}
        arrays = {name: result.grid.to_array(x) for name, x in columns.items()}
        if canvas.times is not None:
            coords, shape = {"time": canvas.times} | coords, (-1, *result.grid.shape)
            arrays = {name: x.reshape(shape)[canvas.order] for name, x in arrays.items()}
    variables = {name: (list(coords), x) for name, x in arrays.items()}
    dataset = xarray.Dataset(variables, coords, {"model": repr(result._model)})
    if crs is not None:
        dataset.coords[MAPPING] = ((), 0, grid_mapping(crs))
        for name in variables:
            dataset[name].encoding["grid_mapping"] = MAPPING
    return dataset
