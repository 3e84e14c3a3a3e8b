"""NetCDF by the CF conventions: a variable for each statistic, over (time,) (z,) y and x."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lagwise._base.atomic import drafted
from lagwise._base.errors import require
from lagwise._base.progress import Progress
from lagwise._base.types import CRS, FilePath
from .bands import Bands
from .canvas import SIDE, Canvas

Attributes = dict[str, Any]

MAPPING = "spatial_ref"  # the name that rioxarray looks for
UNITS = {"days": "D", "hours": "h", "minutes": "m", "seconds": "s", "milliseconds": "ms"}


def write_netcdf(bands: Bands, path: FilePath, progress: Progress) -> None:
    netcdf, canvas = require("netCDF4", "a NetCDF file"), Canvas.of(bands.result)
    axes, timed, deep = space_axes(canvas), canvas.times is not None, len(canvas.grid.shape) == 3
    if canvas.times is not None:
        axes = {"time": _time_axis(canvas.times)} | axes
    with drafted(path, (".aux.xml",)) as draft, netcdf.Dataset(draft, "w") as file:
        title = f"Prediction of {', '.join(bands.result.variables)}"
        file.setncatts({"Conventions": "CF-1.8", "title": title} | bands.about)
        for name, (values, attributes) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,)).setncatts(attributes)
            file[name][:] = values
        if canvas.crs is not None:
            file.createVariable(MAPPING, "i4").setncatts(grid_mapping(canvas.crs, canvas))
            file[MAPPING].assignValue(0)
        variables = [_variable(file, bands, name, canvas) for name in bands.meanings]
        for time, layer, row, cells in canvas.strips(bands, progress):
            where = (*[time] * timed, *[layer] * deep, slice(row, row + cells.shape[1]))
            for variable, values in zip(variables, cells, strict=True):
                variable[where] = values


def space_axes(canvas: Canvas) -> dict[str, tuple[NDArray[Any], Attributes]]:
    """The centres and the attributes of each axis, with x last."""
    crs, axes = canvas.crs, {}
    unit = {} if crs is None or crs.is_geographic else {"units": _length_unit(crs)}
    for letter, centres in zip("xyz", canvas.grid.axes, strict=False):
        name, attributes = letter, {"axis": letter.upper(), "long_name": letter} | unit
        if letter == "z":
            attributes["positive"] = "up"
        elif crs is not None and crs.is_geographic:
            word, way = ("longitude", "east") if letter == "x" else ("latitude", "north")
            name = word[:3]
            attributes |= {"standard_name": word, "long_name": word, "units": f"degrees_{way}"}
        else:
            attributes["standard_name"] = f"projection_{letter}_coordinate"
        axes[name] = (centres, attributes)
    return dict(reversed(axes.items()))


def grid_mapping(crs: CRS, canvas: Canvas | None = None) -> Attributes:
    """CF's description of a system. GDAL needs its own transform only for one row or column."""
    attributes: Attributes = crs.to_cf()
    if canvas is not None:
        (west, north), (dx, dy) = canvas.corner, canvas.grid.cell[:2]
        attributes["GeoTransform"] = f"{west!r} {dx!r} 0 {north!r} 0 {-dy!r}"
    return attributes | {"spatial_ref": attributes["crs_wkt"]}


def _length_unit(crs: CRS) -> str:
    metres = crs.axis_info[0].unit_conversion_factor
    return "m" if metres == 1 else f"{metres!r} m"


def _time_axis(times: NDArray[Any]) -> tuple[NDArray[Any], Attributes]:
    """Dates and durations count the longest unit that holds them exactly."""
    if times.dtype.kind not in "Mm":
        return times, {"long_name": "time"}
    elapsed = times - np.datetime64(0, "ms") if times.dtype.kind == "M" else times
    counts = {word: elapsed / np.timedelta64(1, x) for word, x in UNITS.items()}  # type: ignore[call-overload]
    unit = next(word for word, x in counts.items() if not (x % 1).any())
    if times.dtype.kind == "m":
        return counts[unit], {"long_name": "time", "units": unit}
    since = {"units": f"{unit} since 1970-01-01 00:00:00", "calendar": "proleptic_gregorian"}
    return counts[unit], {"standard_name": "time", "axis": "T"} | since


def _variable(file: Any, bands: Bands, band: str, canvas: Canvas) -> Any:
    """CF allows only letters, digits and underscores, so quantile_0.05 becomes quantile_0p05."""
    name = re.sub(r"(?<=[_e])-(?=\d)", "m", re.sub(r"(?<=\d)\.(?=\d)", "p", band))
    name = re.sub(r"^(?![A-Za-z])", "v", re.sub(r"\W", "_", name, flags=re.ASCII))
    while name in file.variables:
        name += "_"
    sizes = [len(axis) for axis in file.dimensions.values()]
    chunks = [*[1] * (len(sizes) - 2), *(min(SIDE, size) for size in sizes[-2:])]
    packing = {"compression": "zlib", "complevel": 1, "chunksizes": chunks, "fill_value": np.nan}
    variable = file.createVariable(name, bands.dtype, tuple(file.dimensions), **packing)
    variable.set_var_chunk_cache(1 << 20)
    variable.long_name = bands.meanings[band]
    if variable.long_name.startswith("probability"):
        variable.units = "1"
    if canvas.system is not None:
        variable.grid_mapping = MAPPING
    return variable
