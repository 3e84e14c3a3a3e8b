"""From a table's cells to clean columns of numbers, times and labels."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lagwise._base.errors import DataError, name_rows, warn
from lagwise._base.types import FilePath, Integers, Mask
from lagwise._data.degrees import written_as_angles
from lagwise._data.factors import is_factor
from lagwise._data.frames import as_list
from lagwise._data.marks import split_limits
from lagwise._data.summaries import summaries_among
from .cells import Cells, Column, Kinds, key, tidy
from .dates import read_times, spelled_date
from .formats import open_cells, position
from .missing import LABEL_SPELLINGS, SPELLINGS, missing_words
from .numbers import is_number, read_numbers, read_places, usual_mark
from .options import Options

Table = dict[str, NDArray[Any]]


def read_table(
    path: FilePath,
    columns: Kinds | Iterable[str] | None = None,
    *,
    complete: Collection[str] = (),
    **options: Any,
) -> Table:
    """Clean columns under the names asked for: floats, datetime64, or text labels.

    `columns` lists names, or maps them to their kinds; None means every named column. Missing
    cells are NaN, NaT or "", and are refused in the columns listed in `complete`.
    """
    settings = Options.of(options)
    if not isinstance(columns, Mapping):
        columns = dict.fromkeys(as_list(columns))
    cells = open_cells(path, columns, settings)
    kinds = columns or dict.fromkeys(filter(None, cells.header))
    table = clean(cells, kinds, settings, complete=complete)
    has_angles(cells, [name for name in kinds if kinds[name] == "place"], settings)
    for doubt in dict.fromkeys(cells.doubts):
        warn(doubt)
    return table


def has_angles(cells: Cells, places: list[str], options: Options) -> bool:
    """Whether coordinates are written in degrees and minutes. Latitude first is refused."""
    return written_as_angles(cells.under(position(cells, name, options))[:50] for name in places)


def without_limits(cells: Cells, names: list[str], options: Options) -> tuple[Cells, Integers]:
    """These columns without the signs of cells such as <0.2, and a column of sides for each."""
    split = {(j := position(cells, x, options)): split_limits(cells.under(j)) for x in names}
    bare = replace(cells, under=lambda j: split[j][0] if j in split else cells.under(j))
    return bare, np.column_stack([sides for _, sides in split.values()])


def without_summaries(
    cells: Cells, table: Table, names: list[str], options: Options
) -> tuple[Cells, Table]:
    """Rows whose numbers under these names sum up others are dropped, kept or doubted."""
    if options.odd_rows == "keep" or not len(odd := summaries_among([table[x] for x in names])):
        return cells, table
    if options.odd_rows == "skip":
        kept = np.delete(np.arange(len(cells.lines)), odd)
        return cells.chosen(kept), {name: column[kept] for name, column in table.items()}
    lines = name_rows(cells.lines[odd]).replace("row", cells.line_word, 1)
    cells.doubts.append(
        f"In {cells.source}, the numbers in {lines} are the means, totals or other statistics of "
        f"the other rows, but are used as data. Give {options.spell('odd_rows', 'skip')} to leave "
        f"out such rows, or {options.spell('odd_rows', 'keep')} if they are data."
    )
    return cells, table


def clean(
    cells: Cells,
    kinds: Kinds,
    options: Options,
    values: Collection[str] = (),
    complete: Collection[str] = (),
) -> Table:
    """The named columns. Rows in which all the `values` are missing are not judged further."""
    columns = {name: cells.column(position(cells, name, options)) for name in kinds}
    kinds = {name: _settled(kind, columns[name], options) for name, kind in kinds.items()}
    mark = usual_mark((columns[name] for name in kinds if kinds[name] != "label"), cells.delimiter)
    table = {name: read_numbers(columns[name], mark, options) for name in values}
    used = np.full(len(cells.lines), not values)
    for name in values:
        used |= ~np.isnan(table[name])
    for name, kind in kinds.items():
        if kind == "label":
            table[name] = label_cells(columns[name], options)
        elif name not in table:
            table[name] = _convert(columns[name], kind, used, mark, options)
        if name in complete:
            gaps = used & (table[name] == "" if kind == "label" else np.isnan(table[name]))
            if gaps.any():
                raise _gap(cells, columns[name], int(gaps.argmax()), options)
    return {name: table[name] for name in kinds}


def _convert(
    column: Column, kind: str | None, used: Mask, mark: str | None, options: Options
) -> NDArray[Any]:
    """Numbers or times, judged by the rows in use alone."""
    convert = {"time": read_times, "place": read_places}.get(kind or "", read_numbers)
    if isinstance(column.cells, np.ndarray) and (kind != "time" or column.cells.dtype.kind == "M"):
        with suppress(DataError):  # most often every row passes, and that saves a copy
            return convert(column, mark, options)
    found = convert(column.only(used), mark, options)
    if kind == "time" and not used.all():  # the other rows' times may ask for forecasts
        with suppress(DataError):
            whole = convert(replace(column, doubts=[]), mark, options)
            if whole.dtype == found.dtype and np.array_equal(whole[used], found[used]):
                return whole
    return found


def _gap(cells: Cells, column: Column, at: int, options: Options) -> DataError:
    advice, cell = "Fill it in", tidy(column.cells[at])
    if key(cell) not in SPELLINGS:
        advice = f"{options.spell('missing')} applies to every column, and it is {cell}. Correct it"
    if cells.lines[at] > at + 1 or options.names:  # Parquet has no lines to skip
        advice += f", or give {options.spell('skip_lines', [int(cells.lines[at])])}"
    return DataError(f"{cells.place(at)}: {column.name!r} is missing. {advice}.")


def _settled(kind: str | None, column: Column, options: Options) -> str:
    """A covariate is a factor if most of its cells are words. Limits such as <0.2 are not."""
    if kind != "covariate":
        return kind or _kind(column, options)
    words = _kind(column, options) == "label" and is_factor(label_cells(column, options))
    return "label" if words else "number"


def _kind(column: Column, options: Options) -> str:
    """What most of the first cells hold."""
    if isinstance(column.cells, np.ndarray):
        return "number" if column.cells.dtype.kind == "f" else "time"
    blanks = missing_words(options)
    sample = [cell for cell in column.cells[:1000] if key(cell) not in blanks]
    if 2 * sum(map(is_number, sample)) >= len(sample):
        return "number"
    dates = sum(bool(spelled_date(cell)) for cell in sample)
    return "time" if 2 * dates >= len(sample) else "label"


def label_cells(column: Column, options: Options) -> NDArray[Any]:
    blanks = missing_words(options, LABEL_SPELLINGS)
    cells = column.cells
    texts = {cell: "" if key(cell) in blanks else tidy(cell) for cell in set(cells)}
    return np.array([texts.get(cell, "") for cell in cells])
