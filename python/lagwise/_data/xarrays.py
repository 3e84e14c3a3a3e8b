"""xarray's labelled arrays as columns, one row for each cell."""

import re
from typing import Any

import numpy as np

from lagwise._base.errors import DataError, join_words
from .containers import is_xarray, xarray_cells
from .frames import Columns, as_list, offer
from .gis.systems import WGS84
from .stations import labels

# The usual names of coordinates, and whether they are degrees.
AXES = (
    (("x", "y", "z"), False),
    (("x", "y"), False),
    (("lon", "lat"), True),
    (("longitude", "latitude"), True),
    (("easting", "northing"), False),
    (("x",), False),
)
MAPPING_ATTRIBUTES = ("crs_wkt", "spatial_ref", "grid_mapping_name")
SYSTEM_ATTRIBUTES = ("crs_wkt", "spatial_ref", "crs")
SYSTEM = re.compile(r"\s*([A-Z_]+\[|\+(proj|init)=|(EPSG|ESRI|OGC):)", re.I)
# A geographic system, in WKT or by its usual codes.
GEOGRAPHIC = re.compile(
    r"\s*GEOGC|.*(epsg:(4326|4269|4258|4283)\b|CRS84|proj=(longlat|latlong))", re.I
)


def frame_arguments(
    array: Any,
    coords: Columns | None,
    value: Columns | None,
    time: str | None,
    others: list[str],
    lonlat: bool | None,
) -> dict[str, Any]:
    """The arguments of `Data.from_frame`, with what the caller left out taken from the labels."""
    if not is_xarray(array):
        raise DataError(f"expected an xarray DataArray or Dataset, not {type(array).__name__}")
    if not hasattr(array, "data_vars"):
        own = "value" if array.name is None or array.name in array.coords else array.name
        array = array.to_dataset(name=value if isinstance(value, str) else own)
    named = [*others, *as_list(coords), time]
    variables = [n for n, x in array.data_vars.items() if n not in named and not _system(x.attrs)]
    values = variables if value is None else as_list(value)
    if not values or (value is None and len(values) > 1):
        raise DataError(f"name the variable in value=. {offer('', list(array.data_vars))}")
    cells = _find(array, values[0])
    coords = _usual_coords(array, cells) if coords is None else as_list(coords)
    if time is None:
        time = _usual_time(cells, coords)
    if lonlat is None:
        lonlat = _in_degrees([_find(array, name) for name in coords], array, cells)
    placing = [*coords, *([] if time is None else [time])]
    spanned = {dim for name in placing for dim in _find(array, name).dims}
    if loose := [repr(dim) for dim in cells.dims if dim not in spanned and cells.sizes[dim] > 1]:
        raise DataError(
            f"the values also vary along {join_words(loose)}. Name that in coords= or time=, "
            "or choose one slice with .sel()."
        )
    frame = {name: _spread(_find(array, name), cells) for name in (*placing, *values, *others)}
    station = _station(array, cells, coords)
    frame |= {} if station is None else {station: _spread(array[station], cells)}
    return {
        "frame": frame,
        "station": station,
        "coords": coords,
        "value": values,
        "time": time,
        "lonlat": lonlat,
    }


def raster_names(array: Any) -> list[Any]:
    """The names of x and y."""
    cells = next(iter(array.data_vars.values()), array) if hasattr(array, "data_vars") else array
    names = _usual_coords(array.coords.to_dataset(), cells.rename(None))[:2]
    if len(names) < 2 or any(array[name].ndim != 1 for name in names):
        raise DataError("the array needs x and y, or lon and lat, as two of its dimensions")
    return names


def raster_axes(array: Any) -> tuple[list[Any], str | None]:
    """The centres along x and y, and the system."""
    names = raster_names(array)
    degrees = str(names[0]).lower().startswith("lon") or _cf_name(array[names[0]])
    axes = [xarray_cells(array[name]).astype(float) for name in names]
    return axes, stated_system(array) or (WGS84 if degrees else None)


def system_of_axes(array: Any, coords: list[Any], lonlat: bool) -> str | None:
    """The array's system, if these are the coordinates that it describes."""
    crs = stated_system(array)
    if crs is None or len(coords) < 2 or bool(GEOGRAPHIC.match(crs)) != lonlat:
        return None
    return crs if lonlat or tuple(str(x).lower() for x in coords[:2]) in dict(AXES) else None


def stated_system(array: Any) -> str | None:
    """The system of a grid mapping, or of the attribute `crs`."""
    parts = [*array.coords.values(), *getattr(array, "data_vars", {}).values(), array]
    found = (str(x.attrs[name]) for name in SYSTEM_ATTRIBUTES for x in parts if name in x.attrs)
    return next(filter(SYSTEM.match, found), None)


def _find(dataset: Any, name: Any) -> Any:
    if name not in dataset.variables and name not in dataset.dims:
        raise DataError(f"there is no variable {name!r}. {offer(name, list(dataset.variables))}")
    return dataset[name]


def _usual_coords(dataset: Any, cells: Any) -> list[Any]:
    """Coordinates with the usual names. Labelled ones come before bare dimensions."""
    labelled = [name for name, variable in dataset.variables.items() if variable.ndim]
    for available in (labelled, list(cells.dims)):
        spelled = {_cf_name(dataset[x]): x for x in available} | {
            str(x).lower(): x for x in available
        }
        for names, _ in AXES:
            if all(name in spelled for name in names) and cells.name not in names:
                return [spelled[name] for name in names]
    raise DataError(f"name the coordinates in coords=. {offer('', [*cells.coords] or cells.dims)}")


def _usual_time(cells: Any, coords: list[Any]) -> Any:
    dated = [name for name, c in cells.coords.items() if c.ndim and c.dtype.kind in "Mm"]
    varying = [*cells.dims, *(name for name, c in cells.coords.items() if c.ndim)]
    if "time" in varying and "time" not in coords:
        return "time"
    return dated[0] if len(dated) == 1 else None


def _in_degrees(axes: list[Any], dataset: Any, cells: Any) -> bool:
    """By the axes' names or CF attributes, or by the reference system of a raster."""
    spelled = tuple(str(axis.name).lower() for axis in axes)
    names = (spelled, tuple(map(_cf_name, axes)))
    if any((pair[::-1], True) in AXES for pair in names):
        raise DataError(
            f"the order of coords is longitude, latitude. Put {axes[1].name!r} before "
            f"{axes[0].name!r}."
        )
    systems = [_system(x.attrs) for x in dataset.variables.values()]
    systems += [str(x.attrs.get("crs", "")) for x in (dataset, cells)]
    placed = spelled == ("x", "y") and all(axis.name in dataset.variables for axis in axes)
    raster = placed and all(map(GEOGRAPHIC.match, stated := [x for x in systems if x])) and stated
    if not (raster or any((pair, True) in AXES for pair in names)):
        return False
    if any(np.any(abs(xarray_cells(axis)) > 360) for axis in axes if axis.dtype.kind in "fiu"):
        raise DataError(
            "the coordinates are labelled as degrees, but go beyond 360. If they are projected, "
            "give lonlat=False to Data.from_xarray."
        )
    return True


def _cf_name(axis: Any) -> str:
    """The name that the CF conventions give to an axis by its attributes, if it is in degrees."""
    unit = re.fullmatch(r"degrees?[_ ]?(e|east|n|north)", str(axis.attrs.get("units")).lower())
    if unit:
        return "longitude" if unit[1][0] == "e" else "latitude"
    name = str(axis.attrs.get("standard_name"))
    return name if name in ("longitude", "latitude") else ""


def _system(attributes: Any) -> str:
    """The reference system that the attributes of a grid mapping state, if they are of one."""
    if attributes.get("grid_mapping_name") == "latitude_longitude":
        return "+proj=longlat"
    return str(next(filter(None, map(attributes.get, MAPPING_ATTRIBUTES)), ""))


def _station(dataset: Any, cells: Any, coords: list[Any]) -> Any:
    """The coordinate of distinct names along the one dimension of the places, if there is one."""
    dims = {dataset[name].dims for name in coords}
    for name, x in cells.coords.items():
        if x.ndim == 1 and dims == {x.dims} and x.dtype.kind in "OUT" and name not in coords:
            names = labels(x)
            if all(names) and len(set(names)) == len(names):
                return name
    return None


def _spread(variable: Any, cells: Any) -> Any:
    if not set(variable.dims) <= set(cells.dims):
        raise DataError(f"{variable.name!r} has dimensions that {cells.name!r} has not")
    return spread(variable, dict(cells.sizes))


def spread(variable: Any, sizes: dict[Any, int]) -> Any:
    """A decoded number for each cell of an array with these dimensions."""
    decoded = variable.variable.to_base_variable().copy(data=xarray_cells(variable))
    return np.ravel(decoded.set_dims(sizes).values)
