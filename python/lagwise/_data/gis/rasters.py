"""Rasters: where their cells lie, and their values at points, read a window at a time."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lagwise._base.errors import DataError, join_words, require
from lagwise._base.types import CRS, FilePath, Floats
from .systems import Box, SystemLike, as_system, placed, why_apart

# A file, an open data set of rasterio's, or either with the number or the name of a band.
Raster: TypeAlias = FilePath | tuple[FilePath, int | str] | Any

SUFFIXES = (".tif", ".tiff", ".vrt", ".asc", ".img", ".nc", ".grd", ".sdat", ".jp2", ".bil")
WINDOW = 1024  # cells along each side
CACHE = 32  # MB. GDAL would keep blocks up to a twentieth of the machine's memory.


def is_raster(given: object) -> bool:
    """Text must look like a file's name, as it may otherwise be the level of a factor."""
    if isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], int | str):
        return is_raster(given[0]) and not is_raster(given[1])
    if isinstance(given, str):
        suffix = os.path.splitext(given)[1].lower()
        return suffix in SUFFIXES or (bool(suffix) and os.path.isfile(given))
    return isinstance(given, os.PathLike) or hasattr(type(given), "read_masks")


def rasters_among(covariates: object) -> dict[str, Raster]:
    if not isinstance(covariates, Mapping):
        return {}
    return {name: given for name, given in covariates.items() if is_raster(given)}


@contextmanager
def opened(raster: Raster) -> Iterator[Any]:
    """rasterio's data set. What GDAL cannot read is a `DataError`."""
    rasterio = require("rasterio", "a raster")
    source = raster[0] if isinstance(raster, tuple) else raster
    try:
        with rasterio.Env(GDAL_CACHEMAX=CACHE << 20):
            if hasattr(source, "read_masks"):
                yield source
                return
            if not (path := Path(source).expanduser()).exists():
                raise DataError(f"there is no raster {os.fspath(source)}")
            with warnings.catch_warnings(action="ignore"):
                dataset = rasterio.open(path)
            with dataset:
                if dataset.transform.is_identity or not dataset.count:
                    raise DataError(f"{path.name} is not one raster with a place on a map")
                yield dataset
    except (rasterio.errors.RasterioError, OSError) as error:
        raise DataError(f"cannot read the raster {name_of(raster)}: {error}") from error


def name_of(raster: Raster) -> str:
    source = raster[0] if isinstance(raster, tuple) else raster
    return Path(getattr(source, "name", source)).name


def system_of(dataset: Any) -> CRS | None:
    return as_system(dataset.crs) if dataset.crs else None


def box_of(dataset: Any) -> Box:
    ends = np.array([[0, 0, 1, 1], [0, 1, 0, 1]]) * [[dataset.width], [dataset.height]]
    x, y = applied(dataset.transform, *ends)
    return x.min(), y.min(), x.max(), y.max()


def applied(affine: Any, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    return affine.a * x + affine.b * y + affine.c, affine.d * x + affine.e * y + affine.f


def band_values(dataset: Any, band: int, window: Any = None) -> Floats:
    """In the band's own unit, with NaN for no data."""
    cells = np.ma.filled(dataset.read(band, window=window, masked=True).astype(float), np.nan)
    cells[np.isinf(cells)] = np.nan
    return cells * dataset.scales[band - 1] + dataset.offsets[band - 1]


class Sample(NamedTuple):
    values: Floats  # of the cell that holds each point; NaN for no data, and off the raster
    apart: str | None  # a sentence, if every point is off it


def sample(raster: Raster, points: Floats, crs: SystemLike | None, name: str = "") -> Sample:
    """`name` chooses among several bands, if the raster does not come with its band."""
    if points.shape[1] < 2:
        raise DataError(f"the raster {name_of(raster)} needs places with two coordinates")
    values = np.full(len(points), np.nan)
    with opened(raster) as dataset:
        band, own, box = _band(dataset, raster, name), system_of(dataset), box_of(dataset)
        points = placed(points[:, :2], crs, own, box[0])
        with np.errstate(invalid="ignore"):
            places = np.floor(np.column_stack(applied(~dataset.transform, *points.T)))
        inside = np.flatnonzero(((places >= 0) & (places < dataset.shape[::-1])).all(axis=1))
        if not len(inside):
            reason = why_apart(points, box, crs is not None and own is not None)
            return Sample(values, f"none of the places is on {name_of(raster)}. {reason}")
        columns, rows = places[inside].astype(np.int64).T
        windows = rows // WINDOW * dataset.width + columns // WINDOW
        order = windows.argsort(kind="stable")
        for part in np.split(order, 1 + np.flatnonzero(np.diff(windows[order]))):
            i, j = rows[part], columns[part]
            cells = band_values(dataset, band, ((i.min(), i.max() + 1), (j.min(), j.max() + 1)))
            values[inside[part]] = cells[i - i.min(), j - j.min()]
    return Sample(values, None)


def _band(dataset: Any, raster: Raster, name: str) -> int:
    if not isinstance(raster, tuple) and dataset.count == 1:
        return 1
    wanted = raster[1] if isinstance(raster, tuple) else name
    if wanted in dataset.indexes:
        return int(wanted)
    if wanted in dataset.descriptions:
        return 1 + dataset.descriptions.index(wanted)
    bands = [repr(x or k + 1) for k, x in enumerate(dataset.descriptions[:12])]
    raise DataError(
        f"{name_of(raster)} has the band{'s' * (len(bands) > 1)} {join_words(bands)}. Choose one, "
        f"as in ({name_of(raster)!r}, {bands[0]})."
    )
