"""The Meuse survey as a GIS would hold it, and small rasters."""

import geopandas as gpd
import numpy as np
import pyproj
import rasterio

import lagwise as lw

RD = "EPSG:28992"
MEUSE = lw.datasets.meuse()
XY = np.column_stack([MEUSE["x"], MEUSE["y"]])
ZINC = np.log(MEUSE["zinc"])
MODEL = lw.Nugget(0.05) + lw.Spherical(0.59, 900)
BOUNDS = (178_400, 329_600, 181_600, 333_800)


def survey(**options):
    return lw.Data(XY, {"zinc": ZINC}, **{"crs": RD} | options)


def frame():
    columns = {"zinc": ZINC, "dist": MEUSE["dist"]}
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(*XY.T), crs=RD)


def moved(points, source, target):
    transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    return np.column_stack(transformer.transform(*np.transpose(points)))


def write_raster(path, function, bounds=BOUNDS, cell=100, crs=RD, **profile):
    """Each cell has the function's values, one for each band, at its centre."""
    west, south, east, north = bounds
    x, y = np.arange(west + cell / 2, east, cell), np.arange(north - cell / 2, south, -cell)
    bands = np.reshape(function(*np.meshgrid(x, y)), (-1, len(y), len(x)))
    transform = rasterio.Affine(cell, 0, west, 0, -cell, north)
    size = {"count": len(bands), "height": len(y), "width": len(x), "dtype": bands.dtype}
    with rasterio.open(path, "w", crs=crs, transform=transform, **size, **profile) as file:
        file.write(bands)
    return path
