"""xarray's labelled arrays as columns, one row for each cell."""

from typing import Any

import numpy as np

from lagwise._base.errors import DataError, join_words
from .frames import Columns, as_list, offer

# The usual names of coordinates, and whether they are degrees.
AXES = (
    (("x", "y", "z"), False),
    (("x", "y"), False),
    (("lon", "lat"), True),
    (("longitude", "latitude"), True),
    (("easting", "northing"), False),
    (("x",), False),
)


def is_xarray(array: object) -> bool:
    return hasattr(type(array), "dims") and hasattr(type(array), "coords")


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
    values = [n for n in array.data_vars if n not in named] if value is None else as_list(value)
    if not values or (value is None and len(values) > 1):
        raise DataError(f"name the variable in value=. {offer('', list(array.data_vars))}")
    cells = _find(array, values[0])
    coords = _usual_coords(array, cells) if coords is None else as_list(coords)
    if time is None:
        time = _usual_time(cells, coords)
    if lonlat is None:
        lonlat = _in_degrees([_find(array, name) for name in coords])
    placing = [*coords, *([] if time is None else [time])]
    spanned = {dim for name in placing for dim in _find(array, name).dims}
    if loose := [repr(dim) for dim in cells.dims if dim not in spanned and cells.sizes[dim] > 1]:
        raise DataError(
            f"the values also vary along {join_words(loose)}. Name that in coords= or time=, "
            "or choose one slice with .sel()."
        )
    frame = {name: _spread(_find(array, name), cells) for name in (*placing, *values, *others)}
    return {"frame": frame, "coords": coords, "value": values, "time": time, "lonlat": lonlat}


def _find(dataset: Any, name: Any) -> Any:
    if name not in dataset.variables and name not in dataset.dims:
        raise DataError(f"there is no variable {name!r}. {offer(name, list(dataset.variables))}")
    return dataset[name]


def _usual_coords(dataset: Any, cells: Any) -> list[Any]:
    """Coordinates with the usual names. Labelled ones come before bare dimensions."""
    labelled = [name for name, variable in dataset.variables.items() if variable.ndim]
    for available in (labelled, list(cells.dims)):
        spelled = {str(name).lower(): name for name in available}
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


def _in_degrees(axes: list[Any]) -> bool:
    names = tuple(str(axis.name).lower() for axis in axes)
    units = [str(axis.attrs.get("units", "")).replace("degrees", "degree") for axis in axes]
    if (names[::-1], True) in AXES or units == ["degree_north", "degree_east"]:
        raise DataError("the order of coords is longitude, latitude")
    return (names, True) in AXES or units == ["degree_east", "degree_north"]


def _spread(variable: Any, cells: Any) -> Any:
    if not set(variable.dims) <= set(cells.dims):
        raise DataError(f"{variable.name!r} has dimensions that {cells.name!r} has not")
    return np.ravel(variable.variable.set_dims(dict(cells.sizes)).values)
