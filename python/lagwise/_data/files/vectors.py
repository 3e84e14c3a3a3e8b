"""GeoPackage, Shapefile, GeoJSON and rasters as tables, whose points become columns."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagwise._base.errors import DataError, name_rows, require
from lagwise._base.types import CRS, Floats
from lagwise._data.gis import rasters, shapes
from lagwise._data.gis.systems import in_degrees
from .cells import Cells, key, number_or_text, tidy
from .options import Options

STARTS = (b"SQLite format 3\0", b"\0\0\x27\x0a")  # of a GeoPackage and of a Shapefile
RASTERS = (".tif", ".tiff", ".vrt", ".img", ".jp2")


class Points(NamedTuple):
    cells: Cells
    coords: dict[str, str]  # the column of each coordinate, by its usual name
    crs: CRS | None


def is_spatial(path: object) -> bool:
    """Whether this is a file that GDAL should read."""
    if not isinstance(path, str | os.PathLike) or not os.path.isfile(os.path.expanduser(path)):
        return False
    file = Path(path).expanduser()
    if file.name.lower().endswith((*shapes.SUFFIXES, *RASTERS, ".shp.zip")):
        return True
    return os.access(file, os.R_OK) and _start(file).startswith(STARTS)


def _start(file: Path) -> bytes:
    with file.open("rb") as opened:
        return opened.read(16)


def open_points(path: Any, options: Options, stated: bool) -> Points:
    """With `stated`, the caller has a system for points that cannot be in the file's own."""
    source, is_raster = Path(path).name, Path(path).suffix.lower() in RASTERS
    points, columns, crs = _raster(path) if is_raster else _features(path, options)
    present = points[~np.isnan(points).any(axis=1)]
    if crs is not None and crs.is_geographic and len(present) and not in_degrees(present):
        if not stated:
            raise DataError(
                f"{source} claims to be in {crs.name!r}, but its points are not in degrees. State "
                f"their true system with {options.spell('crs')}."
            )
        crs = None
    names = ["lon", "lat"] if crs is not None and crs.is_geographic else ["x", "y", "z"]
    coords, taken = {}, {key(name): column for name, column in columns.items()}
    for name, axis in zip(names, points.T, strict=False):
        if name == "z" and not np.ptp(present[:, 2]) > 0:
            break
        label = name
        while label in taken and not _equal(taken[label], axis):
            label += "_"
        coords[name] = label
        columns |= {} if label in taken else {label: axis}
    arrays = list(columns.values())
    cells = Cells(
        source,
        list(map(tidy, columns)),
        lambda j: _cells(arrays[j]),
        1 + np.arange(len(points)),
        "cell" if is_raster else "feature",
    )
    return Points(cells, coords, crs)


def _equal(column: NDArray[Any], axis: Floats) -> bool:
    return column.dtype.kind in "fiu" and np.array_equal(column, axis, equal_nan=True)


def _cells(column: NDArray[Any]) -> Any:
    if column.dtype.kind in "fiub":
        return column.astype(float)
    return column if column.dtype.kind == "M" else [number_or_text(x) for x in column.tolist()]


def _features(path: Any, options: Options) -> tuple[Floats, dict[str, Any], CRS | None]:
    geometries, columns, crs = shapes.read_layer(path, options.layer, options.spell("layer"))
    shapely = require("shapely", "a vector file")
    absent = shapely.is_missing(geometries) | shapely.is_empty(geometries)
    single = shapely.get_num_coordinates(geometries) == 1
    if len(others := np.flatnonzero(~(single | absent))):
        where = name_rows(1 + others).replace("row", "feature", 1)
        raise DataError(f"{Path(path).name} must hold points, but has other shapes in {where}")
    high = bool(shapely.has_z(geometries).any())
    points = np.full((len(geometries), 2 + high), np.nan)
    points[~absent] = shapely.get_coordinates(geometries[~absent], include_z=high)
    return points, columns, crs


def _raster(path: Any) -> tuple[Floats, dict[str, Any], CRS | None]:
    """A row for each cell. A band with no name is "value", or "band_2" if there are several."""
    with rasters.opened(path) as dataset:
        names = [name or f"band_{k + 1}" for k, name in enumerate(dataset.descriptions)]
        names = ["value"] if dataset.descriptions == (None,) else names
        bands = {name: rasters.band_values(dataset, k + 1).ravel() for k, name in enumerate(names)}
        rows, columns = np.indices(dataset.shape).reshape(2, -1) + 0.5
        centres = rasters.applied(dataset.transform, columns, rows)
        return np.column_stack(centres), bands, rasters.system_of(dataset)
