"""`read`: from a file to `Data`."""

from typing import Any

from lagwise._base.errors import DataError
from lagwise._base.types import FilePath
from lagwise._data import Data
from lagwise._data.frames import Columns, as_list, variance_columns
from .formats import open_cells, position
from .options import Options
from .table import clean
from .wide import stations_in_columns, stations_in_rows


def read(
    path: FilePath,
    *,
    coords: Columns,
    value: Columns | None = None,
    time: str | None = None,
    covariates: Columns | None = None,
    error_variance: Columns | float | None = None,
    lonlat: bool = False,
    sites: Any = None,
    **options: Any,
) -> Data:
    """Data from a CSV, TSV, xlsx, Parquet or GSLIB file, by column name as in `Data.from_frame`.

    For a table with a column for each station, give `sites`: a file or a frame with the stations'
    names and their `coords`. For one with a row for each station and a column for each date, leave
    out `value`.

    What a file leaves in doubt is refused, with the cell and the option that settles it:

    - `missing`, `not_missing`: words or numbers that do, or do not, mean a missing value
    - `decimal`: "." or ","
    - `dayfirst`: whether 03/04/2020 is the 3rd of April
    - `date_format`: a `strptime` format, "excel" for serial dates, or "number"
    - `odd_rows`: "skip" or "keep" totals, commented rows and rows of another length
    - `skip_lines`: lines of the file (rows of a sheet) to leave out, counted from 1
    - `names`: the columns of a file with no header
    - `sheet`, `encoding`, `delimiter`

    The rows of the result are numbered from 0, counting only rows of data.
    """
    settings = Options.of(options)
    places, values, trend = _names(coords), _names(value), _names(covariates)
    noise = _names(variance_columns(error_variance))
    if not places or not isinstance(time, str | None):
        raise DataError("coords and time must name columns")
    if sites is not None or not values:
        if noise:
            raise DataError("a wide table takes one number as its error_variance, not a column")
        if sites is not None:
            network = stations_in_columns(path, sites, places, values, time, trend, settings)
        elif time is None:
            network = stations_in_rows(path, places, trend, settings)
        else:
            raise DataError(f"give {settings.spell('value')}, or {settings.spell('sites')}")
        return Data.from_network(**network, error_variance=error_variance, lonlat=lonlat)

    times = _names(time)
    kinds = dict.fromkeys(places + values + trend + noise, "number") | dict.fromkeys(times, "time")
    cells = open_cells(path, kinds, settings)
    if len({position(cells, name, settings) for name in places}) < len(places):
        raise DataError("coords names the same column twice")
    table = clean(cells, kinds, settings, values, complete=places + times + trend)
    try:
        return Data.from_frame(
            table,
            coords=places,
            value=values,
            time=time,
            covariates=trend,
            error_variance=noise or error_variance,
            lonlat=lonlat,
        )
    except DataError as error:
        origin = f" (Row 0 is {cells.line_word} {cells.lines[0]}.)" * (" in row" in str(error))
        raise DataError(f"{cells.source}: {error}{origin}") from None


def _names(columns: Columns | None) -> list[str]:
    return [str(name) for name in as_list(columns)]
