"""A row for each target: CSV, or a layer of points or polygons in a GeoPackage."""

import shutil
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from lagwise._base.atomic import drafted, replacing
from lagwise._base.errors import DataError, require
from lagwise._base.progress import Progress
from lagwise._base.types import FilePath, Floats
from lagwise._data.gis.systems import as_system, is_same
from lagwise._data.grid import TILE
from lagwise._data.times import as_datetimes
from lagwise._inference.prediction.columns import place_columns
from lagwise._inference.prediction.kriging import Predicted
from lagwise._output.tables import Columns, csv_text, dated, joined
from .bands import Bands

ROWS = TILE // 2


def write_csv(bands: Bands, path: FilePath, progress: Progress) -> None:
    result = bands.result
    times = result._cells.times if result._cells else None
    if result._cells is None and result.time is not None:
        times = as_datetimes(result.time, result._data._time_kind)
    with replacing(path) as file:
        for part, places, values in _runs(bands, progress):
            places = {name: dated(x, times) for name, x in places.items()}
            columns = joined(_theirs(bands.result, part), joined(places, values))
            file.writelines(text.encode() for text in csv_text(columns, header=not part.start))


def write_geopackage(bands: Bands, path: FilePath, layer: str, progress: Progress) -> None:
    pyogrio, shapely = (require(name, "a GeoPackage") for name in ("pyogrio", "shapely"))
    result, old = bands.result, Path(path).expanduser().resolve()
    polygons, d = result._polygons, result._data.coords.shape[1]
    if d == 1:
        raise DataError("a GeoPackage needs places with two coordinates. Write a .csv file")
    if old.with_name(f"{old.name}-wal").exists():  # a copy would lack its latest changes
        raise DataError(f"{old.name} is open in another program. Close it, or choose another name")
    kind, system = "Point" + " Z" * (d == 3), _system(result)
    if polygons is not None:
        kind, system = "MultiPolygon", polygons.crs or system
    options = {"layer": layer, "driver": "GPKG", "geometry_type": kind}
    options |= {
        "crs": None if system is None else as_system(system).to_wkt(),
        "promote_to_multi": bool(polygons),
    }
    with drafted(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        if old.exists():
            shutil.copyfile(old, draft)
        for part, places, values in _runs(bands, progress):
            x, times = list(places.values())[:d], dict(list(places.items())[d:])
            shapes = shapely.points(*x) if polygons is None else polygons.geometries[part]
            fields = _fields(_theirs(result, part), joined(times, values))
            table = (shapely.to_wkb(shapes), list(fields.values()), list(fields))
            more = {"append": True} if part.start else {"layer_metadata": bands.about}
            try:
                pyogrio.raw.write(str(draft), *table, **options, **more)
            except RuntimeError as error:
                raise OSError(f"cannot write {old.name}: {error}") from error


def _runs(bands: Bands, progress: Progress) -> Iterator[tuple[slice, Columns, dict[str, Floats]]]:
    """The places and the statistics of some targets at a time. A grid keeps its own system."""
    result, data, cells = bands.result, bands.result._data, bands.result._cells
    for start in range(0, len(result), ROWS):
        part = slice(start, min(start + ROWS, len(result)))
        places = place_columns(data, *result._where(part))
        if cells is not None and not is_same(cells.system, data._system):
            names = ("lon", "lat") if as_system(cells.system or "").is_geographic else "xyz"
            times = {k: x for k, x in places.items() if k not in data.coord_names}
            places = dict(zip(names, cells.centres(part).T, strict=False)) | times
        yield part, places, dict(zip(bands.meanings, bands.values(start, part.stop), strict=True))
        progress.advance(part.stop - start)


def _system(result: Predicted) -> Any:
    return result._data._system if result._cells is None else result._cells.system


def _theirs(result: Predicted, part: slice) -> Columns:
    """The columns that came with the polygons."""
    columns = {} if result._polygons is None else result._polygons.columns
    return {name: x[part] for name, x in columns.items()}


def _fields(theirs: Columns, ours: Columns) -> dict[str, Any]:
    """A GeoPackage ignores the case of names, keeps two for itself, and has no durations."""
    taken, fields = {"fid", "geom"}, {}
    for name, x in reversed([*theirs.items(), *ours.items()]):
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        fields[name] = x / np.timedelta64(1, "D") if x.dtype.kind == "m" else x
    return dict(reversed(fields.items()))
