"""The table that places a network's stations, and a long table joined to it."""

import os
from typing import Any

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.types import Integers, Mask
from lagwise._data.arrays import labels_of, plain
from lagwise._data.containers import eager
from lagwise._data.frames import has_row_labels
from lagwise._data.stations import join
from .cells import Cells, Lookup, key, tidy
from .formats import open_cells, position
from .numbers import is_number
from .options import Options
from .table import Table, clean, label_cells


def site_cells(sites: Any, coords: list[str], options: Options) -> Cells:
    """From a file or a frame."""
    if isinstance(sites, str | os.PathLike | Cells):
        return open_cells(sites, dict.fromkeys(coords), options)
    labels = labels_of(sites := eager(sites))
    if not labels:
        raise DataError("sites must be a file, a frame or a dict of columns, with stations' names")
    arrays = [plain(sites[label], "sites") for label in labels]
    if has_row_labels(sites):
        name = "index" if sites.index.name in (None, *labels) else sites.index.name
        labels, arrays = [*labels, name], [*arrays, plain(sites.index, "sites")]
    if any(array.ndim != 1 or len(array) != len(arrays[0]) for array in arrays):
        raise DataError("the columns of sites must all have one length")

    def under(j: int) -> Any:
        numeric = arrays[j].dtype.kind in "fiu"
        return arrays[j].astype(float) if numeric else [tidy(cell) for cell in arrays[j].tolist()]

    return Cells("sites", list(map(tidy, labels)), under, np.arange(len(arrays[0])), "row")


def name_columns(sites: Cells, taken: list[str], options: Options) -> dict[str, list[str]]:
    """The columns that could hold the stations' names."""
    used = {position(sites, name, options) for name in taken}
    free = (j for j in range(len(sites.header)) if j not in used)
    return {sites.header[j] or str(j): list(map(tidy, sites.under(j))) for j in free}


def site_columns(
    sites: Cells, rows: Integers, coords: list[str], others: list[str], options: Options
) -> Table:
    """Clean columns for these rows of the table. Its other rows are not judged."""
    distinct, inverse = np.unique(rows, return_inverse=True)
    kinds = dict.fromkeys(others, "covariate") | dict.fromkeys(coords, "place")
    table = clean(sites.chosen(distinct), kinds, options, complete=kinds)
    return {name: column[inverse] for name, column in table.items()}


def rows_of_columns(
    stations: list[str], listed: dict[str, list[str]], source: str, options: Options
) -> Integers:
    """The row of the table of sites for each of a wide table's columns."""
    candidates = [list(map(Lookup(labels), stations)) for labels in listed.values()]
    candidates.sort(key=lambda rows: sum(map(bool, rows)), reverse=True)
    found = candidates[0] if candidates else [[] for _ in stations]
    for station, rows in zip(stations, found, strict=True):
        if len(rows) > 1:
            raise DataError(f"{source} lists the station {station!r} more than once")
        if not rows:
            raise DataError(
                f"{source} has no station {station!r}. If that column is not a station, "
                f"name it in {options.spell('time')}, or list the stations in "
                f"{options.spell('value')}."
            )
    if any(all(rival) and rival != found for rival in candidates):
        raise DataError(f"two columns of {source} could name the stations. Remove one.")
    return np.array([rows[0] for rows in found])


def rows_of_rows(
    cells: Cells,
    used: Mask,
    taken: list[str],
    station: str | None,
    listed: dict[str, list[str]],
    source: str,
    options: Options,
) -> tuple[list[str], Integers]:
    """The station of each row of a long table that is `used`, and its row in the table of sites."""
    if station is None:
        others = {position(cells, name, options) for name in taken}
        free = [j for j in range(len(cells.header)) if j not in others]
        shared = set(map(key, listed))
        keys = [j for j in free if key(cells.header[j]) in shared or _has_words(cells.under(j))]
    else:
        keys = [position(cells, station, options)]
    own = {cells.header[j]: label_cells(cells.column(j), options)[used].tolist() for j in keys}
    return join(own, listed, source, chosen=station is not None)


def _has_words(cells: Any) -> bool:
    return any(
        isinstance(cell, str) and tidy(cell) and not is_number(cell) for cell in cells[:1000]
    )
