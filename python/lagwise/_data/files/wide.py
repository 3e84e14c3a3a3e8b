"""Wide tables of a network: a column for each station, or a column for each time."""

from typing import Any

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.types import FilePath, Integers
from lagwise._data.marks import with_sides
from .cells import Cells, Column, Lookup, key, looks_numeric
from .dates import read_times, spelled_date
from .formats import open_cells, position
from .missing import SPELLINGS
from .options import Options
from .sites import name_columns, rows_of_columns, site_columns
from .table import clean, label_cells, without_limits, without_summaries

Network = dict[str, Any]  # the arguments of `network_fields`


def stations_in_columns(
    path: FilePath,
    sites: Cells,
    coords: list[str],
    stations: list[str],
    time: str | None,
    covariates: list[str],
    censored: bool,
    options: Options,
) -> tuple[Network, Cells]:
    """A row for each time. The stations' places and covariates are in a second table, `sites`."""
    kinds = dict.fromkeys(stations, "number") | ({} if time is None else {time: "time"})
    cells, second = open_cells(path, kinds, options), options.for_second_file("sites")
    listed = name_columns(sites, coords + covariates, second)
    if not stations:
        skipped = None if time is None else position(cells, time, options)
        known = Lookup(name for names in listed.values() for name in names)
        stations = [
            name
            for j, name in enumerate(cells.header)
            if name and j != skipped and (known(name) or not _holds_remarks(cells.under(j)))
        ]
    if not stations:
        raise DataError(f"{cells.source} has no columns for stations")
    rows = rows_of_columns(stations, listed, sites.source, options)
    places = site_columns(sites, rows, coords, covariates, second)
    kinds = dict.fromkeys(stations, "number") | kinds
    lines, (cells, sides) = cells.lines, _sides(cells, stations, censored, options)
    table = clean(cells, kinds, options, values=stations, complete=[] if time is None else [time])
    cells, table = without_summaries(cells, table, stations[:4], options)
    return {
        "sites": {name: places[name] for name in coords},
        "values": {name: table[name] for name in stations},
        "time": None if time is None else table[time],
        "covariates": {name: places[name] for name in covariates} or None,
        "marks": {} if sides is None else with_sides({}, sides[np.isin(lines, cells.lines)]),
    }, cells


def _sides(
    cells: Cells, names: list[str], censored: bool, options: Options
) -> tuple[Cells, Integers | None]:
    return without_limits(cells, names, options) if censored else (cells, None)


def _holds_remarks(cells: Any) -> bool:
    """Whether most of a column's cells that are not blank are neither numbers nor dates."""
    filled = [cell for cell in cells[:1000] if key(cell) not in SPELLINGS]
    return 2 * sum(bool(looks_numeric(x) or spelled_date(x)) for x in filled) <= len(filled)


def stations_in_rows(
    path: FilePath, coords: list[str], covariates: list[str], censored: bool, options: Options
) -> tuple[Network, Cells]:
    """A row for each station, with its place, and a column under each date or number."""
    kinds = dict.fromkeys(covariates, "covariate") | dict.fromkeys(coords, "place")
    cells = open_cells(path, kinds, options)
    timed = [j for j, name in enumerate(cells.header) if looks_numeric(name) or spelled_date(name)]
    if len(timed) < 2:
        raise DataError(
            f"name the column to analyse in {options.spell('value')}. For a table with a column "
            f"for each station, give their places in {options.spell('sites')}."
        )
    taken = {position(cells, name, options) for name in kinds}
    # All the columns between, so that a misspelled date is refused and not passed over.
    between = (cells.header[j] for j in range(timed[0], timed[-1] + 1) if j not in taken)
    headings = list(filter(None, between))
    column = Column("header", headings, lambda _: cells.source, from_1904=cells.from_1904)
    lines, (cells, sides) = cells.lines, _sides(cells, headings, censored, options)
    table = clean(cells, kinds | dict.fromkeys(headings, "number"), options, headings, kinds)
    cells, table = without_summaries(cells, table, [headings[0], *coords], options)
    return {
        "sites": {name: table[name] for name in coords},
        "values": np.array([table[heading] for heading in headings]),
        "time": read_times(column, ".", options),
        "covariates": {name: table[name] for name in covariates} or None,
        "marks": {} if sides is None else with_sides({}, sides[np.isin(lines, cells.lines)].T),
    }, cells


def names_of_rows(cells: Cells, station: str | None, options: Options) -> tuple[str, ...] | None:
    """The names in a table with a row for each station: `station`, or a first column of words."""
    j = 0 if station is None else position(cells, station, options)
    names = tuple(label_cells(cells.column(j), options).tolist())
    if station is None and not _holds_remarks(names):
        return None
    return names if all(names) else None
