"""The cells of an xarray as places to predict at, in the order of their flat index."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from lagwise._base.errors import DataError
from .arrays import labels_of
from .axes import by_direction, quoted
from .containers import is_xarray
from .data import Data
from .frames import offer
from .xarrays import AXES, spread


def is_raster(given: Any, d: int | None = None) -> bool:
    """Whether this xarray places its cells, and is not just a table of `d` coordinates."""
    if not is_xarray(given) or hasattr(given, "data_vars"):
        return is_xarray(given)
    names = [str(name) for name in (*given.coords, *given.dims)]
    usual = (axes for axes, _ in AXES if len(axes) > 1 or d == 1)
    return any(by_direction(axes, list(dict.fromkeys(names))) for axes in usual)


def raster_arguments(
    data: Data, raster: Any, time: Any, covariates: Any, needed: Collection[str] | None
) -> tuple[Any, Any, Any]:
    """The coordinates, the time and the covariates of each cell."""
    timed = (data._time_name or "time") if data.time is not None and time is None else None
    named = covariates if is_xarray(covariates) or isinstance(covariates, dict) else None
    wanted = [x for x in data.covariate_names if needed is None or x in needed]
    places, times, columns = raster_columns(raster, data.coord_names, timed, wanted, named)
    time, n = time if times is None else times, len(next(iter(places.values())))
    if covariates is not named:
        flat = labels_of(covariates) is None and np.size(covariates) == n
        return places, time, np.ravel(covariates) if flat else covariates
    if lacking := [name for name in wanted if name not in columns]:
        raise DataError(f"the trend needs {quoted(lacking)} in the xarray too, or in covariates=")
    return places, time, columns or covariates


def raster_columns(
    raster: Any, coords: Sequence[str] | None, time: str | None, wanted: Sequence[str], more: Any
) -> tuple[dict[str, Any], Any, dict[str, Any]]:
    """A number for each cell: the coordinates, any time, and any of the `wanted` covariates.

    They are the raster's own variables, or are in `more`: other xarrays on the same cells.
    """
    variables = _variables(raster)
    places = _places(raster, variables, coords)
    dated = [x for x in (time, "time") if x in variables] if time is not None else []
    given = _variables(raster if more is None else more)
    covariates = {name: given[name] for name in wanted if name in given}
    if len(wanted) == 1 and not covariates and is_xarray(more) and hasattr(more, "dtype"):
        covariates = {wanted[0]: more}
    used = [*(variables[x] for x in [*places, *dated[:1]]), *covariates.values()]
    used = [x for x in used if is_xarray(x)]
    fullest = [raster] if hasattr(raster, "dtype") else [*raster.data_vars.values()]
    order = [dim for x in sorted(fullest, key=lambda x: -x.ndim) for dim in x.dims]
    order += [dim for x in reversed(used) for dim in x.dims]
    sizes = {dim: size for x in used for dim, size in x.sizes.items()}
    sizes = {dim: sizes[dim] for dim in order if dim in sizes}

    def column(name: str, array: Any) -> Any:
        if is_xarray(array):
            return spread(_aligned(name, array, raster), sizes)
        return np.ravel(array) if np.shape(array) == tuple(sizes.values()) else array

    return (
        {name: column(name, variables[name]) for name in places},
        column(dated[0], variables[dated[0]]) if dated else None,
        {name: column(name, array) for name, array in covariates.items()},
    )


def _variables(given: Any) -> dict[str, Any]:
    if not is_xarray(given):
        return dict(given)
    found = {str(name): given[name] for name in (*getattr(given, "data_vars", ()), *given.coords)}
    return found | ({str(given.name): given} if hasattr(given, "dtype") else {})


def _places(raster: Any, variables: dict[str, Any], coords: Sequence[str] | None) -> list[str]:
    labelled = [str(name) for name in raster.coords]
    for names in [coords] if coords else [axes for axes, _ in AXES]:
        if set(names) <= set(variables):
            return list(names)
        for labels in (labelled, list(variables) if coords else []):
            if (found := by_direction(names, labels)) and (coords or variables[found[-1]].ndim):
                return found
    if coords and len(columns := list(getattr(raster, "data_vars", ()))) == len(coords):
        return [str(name) for name in columns]
    raise DataError(
        f"the xarray needs coordinates called {quoted(coords or ('x', 'y'))}. "
        f"{offer('', list(variables))} Use .rename() or .assign_coords()."
    )


def _aligned(name: str, array: Any, raster: Any) -> Any:
    """With its cells in the raster's order, which their labels tell."""
    for dim in array.dims:
        if dim in array.indexes and dim in raster.indexes:
            own, theirs = array.indexes[dim], raster.indexes[dim]
            if own.equals(theirs):
                continue
            order = own.get_indexer(theirs) if own.is_unique else np.array([-1])
            if order.min() >= 0:
                array = array.isel({dim: order})
                continue
        elif raster.sizes.get(dim) == array.sizes[dim]:
            continue
        raise DataError(
            f"the xarray of {name!r} has other cells along {dim!r} than the targets. Bring it to "
            "theirs with .interp_like()."
        )
    return array
