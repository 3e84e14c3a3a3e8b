"""Which columns place a file's rows: its points, or those with the usual names."""

import os
import re
from typing import Any

from lagwise._base.errors import DataError, warn
from lagwise._data.arrays import Fields
from lagwise._data.degrees import LATITUDE, LONGITUDE
from lagwise._data.frames import offer
from lagwise._data.gis.systems import WGS84, SystemLike, as_system
from .cells import key
from .formats import any_cells
from .long import Wanted
from .options import Options
from .vectors import is_spatial, open_points

_AXIS = r"((utm|coord|point|loc)[ _.]?)?({})([ _.]?(loc|coord|coordinate|utm|m|km|ft))?( ?[(\[].*)?"
EASTING, NORTHING, HEIGHT = (
    re.compile(_AXIS.format(names))
    for names in ("x|east|easting", "y|north|northing", "z|depth|elevation|elev|rl")
)


def placed(
    table: Any, wanted: Wanted, options: Options, crs: SystemLike | None
) -> tuple[Any, Wanted, Fields]:
    """The table, opened if it is spatial; its columns of coordinates; and what it knows of them."""
    if not is_spatial(table):
        if options.layer is not None:
            raise DataError(f"{options.spell('layer')} is for a GeoPackage, which this file is not")
        if wanted.coords:
            return table, wanted, {}
        coords, degrees = _usual_coords(table, wanted.values, options)
        known: Fields = {"_crs": WGS84} if degrees and crs and as_system(crs).is_projected else {}
        return table, wanted._replace(coords=coords, lonlat=wanted.lonlat or degrees), known
    cells, axes, own = open_points(table, options, stated=crs is not None)
    columns = list(axes.values())
    if wanted.coords and list(map(cells.find, wanted.coords[:2])) != list(
        map(cells.find, columns[:2])
    ):
        return cells, wanted, {}
    if own is not None and wanted.lonlat and not own.is_geographic:
        raise DataError(f"{options.spell('lonlat', True)} does not suit the system {own.name!r}")
    known = {"_crs": own} | ({} if wanted.coords else {"_coord_names": tuple(axes)})
    lonlat = wanted.lonlat or (own is not None and bool(own.is_geographic))
    return cells, wanted._replace(coords=wanted.coords or columns, lonlat=lonlat), known


def _usual_coords(path: Any, taken: list[str], options: Options) -> tuple[list[str], bool]:
    """The one pair of columns with the usual names, and whether they are degrees."""
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"name the coordinates, as in {options.spell('coords', ['x', 'y'])}")
    cells = any_cells(path, dict.fromkeys(taken, "number"), options)
    free = [
        name for name in cells.header if not any(cells.find(x) == cells.find(name) for x in taken)
    ]
    east, north, heights = (
        [x for x in free if axis.fullmatch(key(x))] for axis in (EASTING, NORTHING, HEIGHT)
    )
    lon, lat = ([x for x in free if axis.search(x)] for axis in (LONGITUDE, LATITUDE))
    if len(east) == len(north) == 1:
        pair = east + north
    elif len(lon) == len(lat) == 1 and lon != lat and not (east and north):
        pair = lon + lat
    else:
        raise DataError(
            f"name the coordinates of {cells.source}, as in {options.spell('coords', ['x', 'y'])}. "
            f"{offer('', list(filter(None, cells.header)))}"
        )
    if heights:
        places = list(zip(*(cells.under(cells.find(name)[0]) for name in pair), strict=True))
        if 2 * len(set(places)) <= len(places):
            warn(
                f"The places in {cells.source} repeat. If {heights[0]!r} is their third "
                f"coordinate, give {options.spell('coords', [*pair, heights[0]])}."
            )
    return pair, pair == lon + lat
