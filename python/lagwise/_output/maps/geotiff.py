"""GeoTIFF: tiled and compressed, with a named band for each statistic, time and layer."""

from itertools import product

import numpy as np

from lagwise._base.atomic import COMPANIONS, drafted
from lagwise._base.errors import DataError, require
from lagwise._base.progress import Progress
from lagwise._base.types import FilePath
from lagwise._data.gis.rasters import CACHE
from lagwise._output.tables import dated
from .bands import Bands
from .canvas import SIDE, Canvas

MOST_BANDS = 65_535


def write_geotiff(bands: Bands, path: FilePath, progress: Progress) -> None:
    rasterio, canvas = require("rasterio", "a GeoTIFF"), Canvas.of(bands.result)
    names, count = _band_names(bands, canvas), len(bands.meanings)
    if len(names) > MOST_BANDS:
        raise DataError(f"a GeoTIFF cannot hold {len(names):,} bands. Write a .nc file")
    (height, width), (dx, dy) = canvas.grid.shape[-2:], canvas.grid.cell[:2]
    west, north = canvas.corner
    profile = {"driver": "GTiff", "width": width, "height": height, "count": len(names)}
    profile |= {"crs": canvas.crs and canvas.crs.to_wkt(), "dtype": bands.dtype, "nodata": np.nan}
    profile |= {"transform": rasterio.Affine(dx, 0, west, 0, -dy, north), "bigtiff": "if_safer"}
    profile |= {"tiled": True, "blockxsize": SIDE, "blockysize": SIDE, "interleave": "band"}
    profile |= {"compress": "deflate", "predictor": 3, "zlevel": 1}
    with drafted(path, COMPANIONS) as draft, rasterio.Env(GDAL_CACHEMAX=CACHE << 20):
        with rasterio.open(draft, "w", **profile) as file:
            file.update_tags(**bands.about)
            file.descriptions = names
            for time, layer, row, cells in canvas.strips(bands, progress):
                first = 1 + (time * canvas.layers + layer) * count
                window = ((row, row + cells.shape[1]), (0, width))
                file.write(cells, list(range(first, first + count)), window=window)
        # GDAL writes its last tiles on closing, where a full disk raises no error.
        with rasterio.open(draft) as file:
            for band, (_, window) in product(file.indexes, file.block_windows(1)):
                file.read(band, window=window)


def _band_names(bands: Bands, canvas: Canvas) -> list[str]:
    """Such as "mean", or "mean 2020-03-31" and "mean z=12.5" where there are several."""
    times, layers = [""], [""]
    if canvas.times is not None and len(canvas.times) > 1:
        times = [
            f" {x}" if isinstance(x, str) else f" time={x:.12g}"
            for x in dated(canvas.times).tolist()
        ]
    if canvas.layers > 1:
        layers = [f" z={z:.12g}" for z in canvas.grid.axes[2]]
    return [name + time + layer for time, layer, name in product(times, layers, bands.meanings)]
