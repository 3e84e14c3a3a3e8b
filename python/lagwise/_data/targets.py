"""The places to predict at, checked against the data that predict them."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from lagwise._base.errors import DataError, join_words
from lagwise._base.types import Floats, Integers
from .arrays import labels_of, matrix, plain
from .axes import by_direction, crossed, is_degrees, quoted
from .checks import check_coords, check_lonlat_order
from .containers import eager
from .data import Data
from .drifts import covariates_at
from .frames import select
from .geo import is_geo, point_columns
from .gis.rasters import rasters_among
from .gis.systems import reprojected
from .grid import Grid
from .grid_targets import GridTargets, sampled_at
from .mismatches import target_number_doubts
from .times import as_times
from .xarray_targets import is_raster, raster_arguments


class Targets(NamedTuple):
    coords: Floats
    time: Floats | None
    covariates: Floats | None  # NaN in the empty cells of a raster
    effort: Floats | None = None  # the exposure or the trials, for a family
    cells: GridTargets | None = None  # if they are those of a grid
    doubts: tuple[str, ...] = ()
    first: int = 0  # the position of the first, if they are one tile of a grid

    def take(self, index: Integers) -> "Targets":
        arrays: dict[str, Any] = {
            k: x[index] for k, x in self._asdict().items() if isinstance(x, np.ndarray)
        }
        return self._replace(**arrays, cells=None)


def targets_of(
    data: Data,
    coords: Any,
    time: Any = None,
    covariates: Any = None,
    *,
    needed: Collection[str] | None = None,
) -> Targets:
    """Checked targets. A frame given as `coords` may hold the time and the covariates too.

    Covariates that are not `needed` may be left out, and are NaN.
    """
    if isinstance(coords, Grid):
        cells = GridTargets.of(data, coords, time, covariates)
        return tile_of(cells, covariates, needed, slice(0, len(cells)))._replace(cells=cells)
    if raster := is_raster(coords, data.coords.shape[1]):
        coords, time, covariates = raster_arguments(data, coords, time, covariates, needed)
    labels = labels_of(coords := eager(coords))
    if labels is not None:
        if time is None and data._time_name in [str(label) for label in labels]:
            time = select(coords, data._time_name, "time")[data._time_name]
        if covariates is None and data.covariates is not None:
            covariates = coords
    doubts: list[str] = []
    points = _coords(data, coords, doubts)
    gaps = raster or bool(rasters_among(covariates))
    drifts = covariates_at(data, sampled_at(data, points, covariates), len(points), needed, gaps)
    doubts += target_number_doubts(data, points, drifts)
    times = _time(data, time, len(points))
    return Targets(points, times, drifts, doubts=tuple(doubts))


def tile_of(
    cells: GridTargets, covariates: Any, needed: Collection[str] | None, part: slice
) -> Targets:
    """A run of a grid's targets, checked in the same way."""
    data, points = cells.data, cells.coords(part)
    check_coords(points, data.lonlat)
    columns = cells.covariates(covariates, needed, part)
    drifts = covariates_at(data, columns, len(points), needed, gaps=True)
    doubts = tuple(target_number_doubts(data, points, drifts, part.start))
    times = _time(data, cells.time(part), len(points))
    return Targets(points, times, drifts, doubts=doubts, first=part.start)


def _coords(data: Data, coords: Any, doubts: list[str]) -> Floats:
    d = data.coords.shape[1]
    labels = labels_of(coords)
    named = set(data.coord_names) <= set(map(str, labels or ()))
    if is_geo(coords) and (data._crs is not None or not named):
        coords = _points(data, coords)
    elif labels is not None:
        coords = _coord_columns(data, coords, [str(label) for label in labels], doubts)
    else:
        coords = plain(coords, "coords")
        if coords.ndim < 2 and coords.size == d:
            coords = coords.reshape(1, d)
    points, _ = matrix(coords, "coords")
    if points.shape[1] != d:
        hint = " Transpose them." if len(points) == d else ""
        raise DataError(
            f"the data have {d} coordinates, but the targets have {points.shape[1]:,}.{hint}"
        )
    check_coords(points, data.lonlat)
    return points


def _points(data: Data, frame: Any) -> Floats:
    """In the data's system. Heights are dropped if the data have none."""
    columns, lonlat, crs = point_columns(frame, False)
    if lonlat and data._system is None:
        raise DataError(
            f"the targets are in {crs.name!r}, and the data's system is not known. Give the data "
            "their crs=, or convert the targets with to_crs()."
        )
    points = np.column_stack(list(columns.values())[: data.coords.shape[1]])
    return reprojected(points, crs, data._system)


def _coord_columns(data: Data, frame: Any, labels: list[str], doubts: list[str]) -> Any:
    """Columns by name or by the direction that it shows, or by position if nothing is crossed."""
    own = data.coord_names
    names, given = [name.casefold() for name in own], [label.casefold() for label in labels]
    chosen = by_direction(own, labels)
    if len(given) == len(names):
        if all(label == names[j] or label not in names for j, label in enumerate(given)):
            if crossed(own, labels) and chosen and (data._coord_names or data.lonlat):
                doubts.append(
                    f"The targets' {quoted(chosen)} were taken as the data's {quoted(own)}, by "
                    "their names and against their order. Rename them to say which is which."
                )
            else:
                chosen = labels
                if data.lonlat and given != names:
                    check_lonlat_order(labels)
                if crossed(own, labels):
                    doubts.append(
                        f"The targets' {quoted(labels)} are taken in that order, against what "
                        "their names suggest. Give an array in the data's order."
                    )
        elif data._coord_names is None:
            raise DataError(
                f"the data's coordinates have no names, so the order of {join_words(labels)} "
                "is in doubt. Give the targets as an array, in the data's order."
            )
    elif chosen and [x.casefold() for x in chosen] != names:
        chosen = None  # among other columns, only the very names are sure
    if chosen and is_degrees(chosen) and data._coord_names and not (data.lonlat or is_degrees(own)):
        doubts.append(
            f"The targets' {quoted(chosen)} seem to be degrees, but the data are on a plane, in "
            f"{quoted(own)}. Project the targets as the data were."
        )
    return frame if chosen == labels else select(frame, chosen or own, "coords")


def _time(data: Data, time: Any, n: int) -> Floats | None:
    if data.time is None:
        if time is not None:
            raise DataError("the data have no times, so the targets cannot: leave out time=")
        return None
    if time is None:
        raise DataError("the data have times, so the targets need them too: give time=")
    times, kind = as_times(time, n)
    if kind != data._time_kind:
        raise DataError(
            f"the data's times are {data._time_kind}, but the targets' are {kind}. "
            f"Give {data._time_kind} for both."
        )
    return times
