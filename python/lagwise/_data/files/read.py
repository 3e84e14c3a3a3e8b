"""`read`: from a file to `Data`."""

from itertools import chain
from typing import Any

from lagwise._base.errors import DataError
from lagwise._base.types import FilePath
from lagwise._data import Data
from lagwise._data.arrays import Fields
from lagwise._data.doubts import judged
from lagwise._data.frames import Columns, as_list
from lagwise._data.gis.systems import SystemLike
from lagwise._data.layouts import network_fields
from lagwise._data.referencing import Covariates, NamedCovariates, referenced
from .cells import Cells, Lookup, key
from .formats import any_cells
from .long import Wanted, long_fields
from .options import Options
from .placing import placed
from .sites import name_columns, site_cells
from .table import has_angles
from .wide import names_of_rows, stations_in_columns, stations_in_rows


def read(
    path: FilePath,
    *,
    coords: Columns | None = None,
    value: Columns | None = None,
    time: str | None = None,
    covariates: NamedCovariates | None = None,
    error_variance: Columns | float | None = None,
    lonlat: bool = False,
    sites: Any = None,
    station: str | None = None,
    crs: SystemLike | None = None,
    censored: bool = False,
    exposure: str | float | None = None,
    trials: str | float | None = None,
    **options: Any,
) -> Data:
    """Data from a CSV, TSV, xlsx, Parquet or GSLIB file, by column name as in `Data.from_frame`.

    A GeoPackage, Shapefile or GeoJSON file of points, or a GeoTIFF, needs no `coords`, and brings
    its reference system. Nor does a table whose coordinates have the usual names.

    `sites` is a file or a frame with the stations' names and their `coords`. The table then has a
    column for each station, or a column of their names, which is found unless `station` names it.
    For a table with a row for each station and a column for each date, leave out `value`.

    With `censored`, cells such as <0.2 and >500 are limits of detection. `exposure` and `trials`
    name a column, or are one number.

    What a file leaves in doubt is refused, with the cell and the option that settles it:

    - `missing`, `not_missing`: words or numbers that do, or do not, mean a missing value
    - `decimal`: "." or ","
    - `dayfirst`: whether 03/04/2020 is the 3rd of April
    - `date_format`: a `strptime` format, "excel" for serial dates, or "number"
    - `odd_rows`: "skip" or "keep" totals, commented rows and rows of another length
    - `skip_lines`: lines of the file (rows of a sheet) to leave out, counted from 1
    - `names`: the columns of a file with no header
    - `sheet`, `layer`, `encoding`, `delimiter`

    The rows of the result are numbered from 0, counting only rows of data.
    """
    settings, drifts = Options.of(options), Covariates.of_names(covariates)
    efforts = {k: x for k, x in (("exposure", exposure), ("trials", trials)) if x is not None}
    columns = (_names(coords), _names(value), time, _names(drifts.others))
    wanted = Wanted(*columns, error_variance, lonlat, station, censored, efforts)
    if not all(isinstance(name, str | None) for name in (time, station)):
        raise DataError("coords, time and station must name columns")
    if sites is None:
        path, wanted, known = placed(path, wanted, settings, crs)
    else:
        sites, wanted, known = placed(sites, wanted, settings.for_second_file("sites"), crs)
    try:
        fields = _read(path, sites, wanted, settings)
    except DataError:
        if not settings._flags or (mended := _rejoined(path, wanted, settings)) == wanted:
            raise
        fields = _read(path, sites, mended, settings)
    fields = referenced(fields | known, crs, drifts)
    return Data._of(judged(fields, codes=False, summaries=False))


def _rejoined(path: FilePath, wanted: Wanted, options: Options) -> Wanted:
    """A command line splits names at commas. Those that have one in the header are mended."""
    lists = [wanted.coords, wanted.values, wanted.covariates]
    try:
        header = any_cells(path, dict.fromkeys(chain(*lists)), options).header
    except DataError:
        return wanted
    for label in (label for label in header if "," in label):
        parts = [key(part) for part in label.split(",")]
        lists = [_with_run(names, parts, label) for names in lists]
    return wanted._replace(coords=lists[0], values=lists[1], covariates=lists[2])


def _with_run(names: list[str], parts: list[str], whole: str) -> list[str]:
    for at in range(len(names)):
        if list(map(key, names[at : at + len(parts)])) == parts:
            return [*names[:at], whole, *names[at + len(parts) :]]
    return names


def _read(path: FilePath, sites: Any, wanted: Wanted, settings: Options) -> Fields:
    placing = None
    if sites is not None:
        placing = site_cells(sites, wanted.coords, settings.for_second_file("sites"))
    if wanted.values and (placing is None or _is_long(placing, wanted, settings)):
        return long_fields(path, placing, wanted, settings)
    return _wide_fields(path, placing, wanted, settings)


def _is_long(sites: Cells, wanted: Wanted, options: Options) -> bool:
    """Whether `value` names variables, and not the stations of a wide table."""
    listed = name_columns(sites, wanted.coords, options.for_second_file("sites"))
    known = Lookup(name for names in listed.values() for name in names)
    return wanted.station is not None or not any(map(known, wanted.values))


def _wide_fields(path: FilePath, sites: Cells | None, wanted: Wanted, options: Options) -> Fields:
    coords, stations, time, covariates, error_variance, lonlat, station, censored, efforts = wanted
    if wanted.numbers:
        what = "error_variance" if wanted.noise else next(iter(efforts))
        raise DataError(f"a wide table takes one number as its {what}, not a column")
    if sites is None and time is None:
        network, cells = stations_in_rows(path, coords, covariates, censored, options)
    elif sites is not None and station is None:
        network, cells = stations_in_columns(
            path, sites, coords, stations, time, covariates, censored, options
        )
    else:
        also = f", or {options.spell('sites')}" * (sites is None)
        raise DataError(f"give {options.spell('value')}{also}")

    network["marks"] |= efforts
    fields = network_fields(**network, error_variance=error_variance, lonlat=lonlat)
    if sites is None:
        fields["site_names"] = names_of_rows(cells, station, options)
    # The stations were matched by name, so only the files' own doubts remain.
    doubts = tuple(dict.fromkeys([*cells.doubts, *(sites.doubts if sites else ())]))
    return fields | {"_doubts": doubts, "_angles": has_angles(sites or cells, coords, options)}


def _names(columns: Columns | None) -> list[str]:
    return [str(name) for name in as_list(columns)]
