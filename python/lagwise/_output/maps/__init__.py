"""A prediction as a file that a GIS opens. The suffix chooses the format."""

from pathlib import Path

from lagwise._base.errors import DataError, require
from lagwise._base.progress import Progress
from lagwise._base.types import FilePath
from .bands import Bands as Bands
from .features import write_csv, write_geopackage
from .geotiff import write_geotiff
from .netcdf import write_netcdf

# The packages that each suffix needs.
FORMATS = {
    ".tif": ("rasterio", "pyproj"),
    ".tiff": ("rasterio", "pyproj"),
    ".nc": ("netCDF4",),
    ".gpkg": ("pyogrio", "shapely"),
    ".csv": (),
}


def map_format(path: FilePath) -> str:
    """The suffix, once it is known that such a file can be written."""
    if (suffix := Path(path).suffix.lower()) not in FORMATS:
        raise DataError(
            "the name of a map must end in .tif (GeoTIFF), .nc (NetCDF), .gpkg (GeoPackage) or "
            f".csv, unlike {Path(path).name!r}"
        )
    for package in FORMATS[suffix]:
        require(package, f"a {suffix} file")
    return suffix


def write_map(bands: Bands, path: FilePath, layer: str | None, show: bool | None) -> None:
    suffix = map_format(path)
    if layer is not None and (suffix != ".gpkg" or not isinstance(layer, str) or not layer):
        raise DataError("layer= is the name of a layer in a GeoPackage, whose suffix is .gpkg")
    with Progress(len(bands.result), "written", show) as progress:
        if suffix == ".gpkg":
            write_geopackage(bands, path, layer or "prediction", progress)
        elif suffix == ".csv":
            write_csv(bands, path, progress)
        else:
            (write_netcdf if suffix == ".nc" else write_geotiff)(bands, path, progress)
