"""Wide tables of a network: a column for each station, or a column for each time."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.types import FilePath
from lagwise._data.arrays import labels_of, plain
from lagwise._data.frames import has_row_labels
from .cells import Cells, Column, Lookup, looks_numeric, tidy
from .dates import read_times, spelled_date
from .formats import open_cells, position
from .options import Options
from .table import Table, clean

Network = dict[str, Any]  # the arguments of Data.from_network


def stations_in_columns(
    path: FilePath,
    sites: Any,
    coords: list[str],
    stations: list[str],
    time: str | None,
    covariates: list[str],
    options: Options,
) -> Network:
    """A row for each time. The stations' places and covariates are in a second table, `sites`."""
    kinds = dict.fromkeys(stations, "number") | ({} if time is None else {time: "time"})
    cells = open_cells(path, kinds, options)
    if not stations:
        skipped = None if time is None else position(cells, time, options)
        stations = [name for j, name in enumerate(cells.header) if name and j != skipped]
    if not stations:
        raise DataError(f"{cells.source} has no columns for stations")
    places = _site_columns(
        _site_cells(sites, coords, options), stations, coords + covariates, options
    )
    kinds = dict.fromkeys(stations, "number") | kinds
    table = clean(cells, kinds, options, values=stations, complete=[] if time is None else [time])
    return {
        "sites": {name: places[name] for name in coords},
        "values": {name: table[name] for name in stations},
        "time": None if time is None else table[time],
        "covariates": {name: places[name] for name in covariates} or None,
    }


def stations_in_rows(
    path: FilePath, coords: list[str], covariates: list[str], options: Options
) -> Network:
    """A row for each station, with its place, and a column under each date or number."""
    kinds = dict.fromkeys(coords + covariates, "number")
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
    column = Column("header", headings, lambda _: cells.source)
    table = clean(cells, kinds | dict.fromkeys(headings, "number"), options, headings, kinds)
    return {
        "sites": {name: table[name] for name in coords},
        "values": np.array([table[heading] for heading in headings]),
        "time": read_times(column, ".", options),
        "covariates": {name: table[name] for name in covariates} or None,
    }


def _site_cells(sites: Any, coords: list[str], options: Options) -> Cells:
    """The table of sites. Options about the layout of the main file do not apply to it."""
    if isinstance(sites, str | os.PathLike):
        own = replace(options, sheet=None, delimiter=None, names=None, skip_lines=())
        return open_cells(sites, dict.fromkeys(coords), own)
    labels = labels_of(sites)
    if not labels:
        raise DataError("sites must be a file, a frame or a dict of columns, with stations' names")
    arrays = [plain(sites[label], "sites") for label in labels]
    if has_row_labels(sites):
        labels, arrays = [*labels, "index"], [*arrays, plain(sites.index, "sites")]
    if any(array.ndim != 1 or len(array) != len(arrays[0]) for array in arrays):
        raise DataError("the columns of sites must all have one length")

    def under(j: int) -> Any:
        numeric = arrays[j].dtype.kind in "fiu"
        return arrays[j].astype(float) if numeric else [tidy(cell) for cell in arrays[j].tolist()]

    return Cells("sites", list(map(tidy, labels)), under, np.arange(len(arrays[0])), "row")


def _site_columns(cells: Cells, stations: list[str], names: list[str], options: Options) -> Table:
    """Columns of the table of sites, in the stations' order."""
    taken = {position(cells, name, options) for name in names}
    lists = [list(map(tidy, cells.under(j))) for j in range(len(cells.header)) if j not in taken]
    candidates = [list(map(Lookup(labels), stations)) for labels in lists]
    candidates.sort(key=lambda rows: sum(map(bool, rows)), reverse=True)
    found = candidates[0] if candidates else [[] for _ in stations]
    for station, rows in zip(stations, found, strict=True):
        if len(rows) > 1:
            raise DataError(f"{cells.source} lists the station {station!r} more than once")
        if not rows:
            raise DataError(
                f"{cells.source} has no station {station!r}. If that column is not a station, "
                f"name it in {options.spell('time')}, or list the stations in "
                f"{options.spell('value')}."
            )
    if any(all(rival) and rival != found for rival in candidates):
        raise DataError(f"two columns of {cells.source} could name the stations. Remove one.")
    order = [rows[0] for rows in found]
    chosen = replace(cells, under=lambda j: _pick(cells.under(j), order), lines=cells.lines[order])
    return clean(chosen, dict.fromkeys(names, "number"), options, complete=names)


def _pick(cells: Any, order: list[int]) -> Any:
    return cells[order] if isinstance(cells, np.ndarray) else [cells[i] for i in order]
