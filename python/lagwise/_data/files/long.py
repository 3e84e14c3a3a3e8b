"""Long tables, which have a row for each observation."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.types import FilePath
from lagwise._data.arrays import Fields
from lagwise._data.frames import Columns, as_list, variance_columns
from lagwise._data.marks import with_sides
from lagwise._data.tables import table_fields
from .cells import Cells
from .formats import open_cells, position
from .options import Options
from .sites import name_columns, rows_of_rows, site_columns
from .table import Table, clean, has_angles, without_limits, without_summaries


class Wanted(NamedTuple):
    """What `read` was asked for."""

    coords: list[str]
    values: list[str]
    time: str | None
    covariates: list[str]
    error_variance: Columns | float | None
    lonlat: bool
    station: str | None
    censored: bool
    efforts: Mapping[str, str | float]  # the exposure or the trials: a column, or one number

    @property
    def noise(self) -> list[str]:
        return [str(name) for name in variance_columns(self.error_variance)]

    @property
    def numbers(self) -> list[str]:
        """The columns of numbers that go with the values."""
        return self.noise + [x for x in self.efforts.values() if isinstance(x, str)]


def long_fields(path: FilePath, sites: Cells | None, wanted: Wanted, options: Options) -> Fields:
    """The attributes of a `Data`. With `sites`, that table has the coordinates."""
    coords, values, time, covariates, error_variance, lonlat, station, censored, marks = wanted
    places = [] if sites else coords
    others = dict.fromkeys(covariates, "covariate") | dict.fromkeys(wanted.numbers, "number")
    kinds = dict.fromkeys(places, "place") | dict.fromkeys(values, "number")
    kinds = kinds | ({} if sites else others) | kinds
    kinds |= dict.fromkeys(as_list(time), "time")
    named = dict.fromkeys(as_list(station), "label")
    cells = open_cells(path, named | kinds, options)
    if len({position(sites or cells, name, options) for name in coords}) < len(coords):
        raise DataError("coords names the same column twice")
    if sites:
        kinds |= {x: kind for x, kind in others.items() if cells.find(x) or not sites.find(x)}
    complete = [*places, *as_list(time), *covariates, *named]
    lines, sides = cells.lines, None
    if censored:
        cells, sides = without_limits(cells, values, options)
    table = clean(cells, named | kinds, options, values, complete)
    if sites:
        station = "" if station is None else station
        table |= _from_sites(cells, table, sites, wanted, options)
    else:
        cells, table = without_summaries(cells, table, [values[0], *coords], options)
    try:
        fields = table_fields(
            table,
            coords=coords,
            value=values,
            time=time,
            covariates=covariates,
            error_variance=wanted.noise or error_variance,
            lonlat=lonlat,
            station=station,
            marks=marks if sides is None else with_sides(marks, sides[np.isin(lines, cells.lines)]),
        )
        fields["_angles"] = has_angles(sites or cells, coords, options)
    except DataError as error:
        origin = f" (Row 0 is {cells.line_word} {cells.lines[0]}.)" * (" in row" in str(error))
        raise DataError(f"{cells.source}: {error}{origin}") from None
    return fields | {
        "_doubts": tuple(dict.fromkeys([*cells.doubts, *(sites.doubts if sites else ())]))
    }


def _from_sites(
    cells: Cells, table: Table, sites: Cells, wanted: Wanted, options: Options
) -> Table:
    """The columns that the table of sites gives to each row, with the station's name."""
    second = options.for_second_file("sites")
    lent = [name for name in wanted.covariates + wanted.numbers if name not in table]
    used = ~np.all([np.isnan(table[name]) for name in wanted.values], axis=0)
    if not used.any():
        raise DataError(f"{cells.source}: every value is missing")
    listed = name_columns(sites, wanted.coords + lent, second)
    names, rows = rows_of_rows(
        cells, used, list(table), wanted.station, listed, sites.source, options
    )
    columns = site_columns(sites, rows, wanted.coords, lent, second)
    columns[wanted.station or ""] = np.array(names)
    among_used = np.maximum(used.cumsum() - 1, 0)  # a row with no value borrows a station
    return {name: column[among_used] for name, column in columns.items()}
