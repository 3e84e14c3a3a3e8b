"""The covariates at some targets, matched to those of the data."""

from collections.abc import Collection
from typing import Any

import numpy as np

from lagwise._base.errors import DataError, join_words, warn
from lagwise._base.types import Floats
from .arrays import labels_of, matrix, plain
from .checks import check_covariates
from .containers import is_categorical
from .data import Data
from .factors import check_codes, decoded, recoded
from .frames import select


def covariates_at(
    data: Data, given: Any, n: int, needed: Collection[str] | None, gaps: bool = False
) -> Floats | None:
    """A column for each of the data's covariates, and NaN in those that are not `needed`.

    With `gaps`, as on a map, any may be missing at some targets.
    """
    names = data.covariate_names
    if data.covariates is None:
        if given is not None:
            raise DataError("the data have no covariates, so the targets cannot: leave them out")
        return None
    wanted = tuple(name for name in names if needed is None or name in needed)
    table = np.full((n, len(names)), np.nan)
    if not wanted:
        return table
    if given is None:
        listed = join_words([repr(name) for name in wanted])
        raise DataError(f"the trend needs {listed} at the targets too: give covariates=")
    columns = _by_name(data, given, wanted, n)
    for name in columns.keys() & data.levels.keys():
        in_use = data.covariates[:, names.index(name)]
        columns[name] = recoded(columns[name], name, data.levels[name], in_use, data._lenient)
    found, _ = matrix(columns, "covariates", n)
    check_covariates(np.where(np.isnan(found), 0, found) if gaps else found, wanted)
    table[:, [names.index(name) for name in wanted]] = found
    for name in wanted if data._lenient else ():
        j = names.index(name)
        table[:, j] = _near(table[:, j], data.covariates[:, j], name)
    return table


def _near(column: Floats, known: Floats, name: str) -> Floats:
    """Within half the data's span of them, and positive if they are, for a logarithm's sake."""
    least, most = known.min(), known.max()
    low = max(least - (most - least) / 2, least / 2 if least >= 0 else -np.inf)
    near = column.clip(low, most + (most - least) / 2)
    if (np.abs(near - column) > 0.01 * (most - least)).any():
        warn(
            f"Some targets have {name!r} far outside the data's {least:g} to {most:g}. Its effect "
            "is not followed that far."
        )
    return near


def _by_name(data: Data, given: Any, wanted: tuple[str, ...], n: int) -> dict[str, Any]:
    """The wanted columns of a frame, or of an array that has them, or all of them, in order."""
    names, labels = data.covariate_names, labels_of(given)
    if labels is not None and (names[0] != "covariate 0" or wanted[0] in labels):
        columns = select(given, wanted, "the trend at the targets")
        return {name: np.full(n, x) if np.isscalar(x) else x for name, x in columns.items()}
    if labels is None and len(wanted) == 1 and is_categorical(given, covariate=True):
        return {wanted[0]: given}
    cells = plain(given, "covariates") if labels is None else matrix(given, "covariates", n)[0]
    if n == 1 and cells.ndim < 2:
        cells = cells.reshape(1, -1)
    if not data.levels or cells.dtype.kind in "fiub" or cells.ndim not in (1, 2):
        cells = matrix(cells, "covariates", n)[0]
    cells = cells.reshape(len(cells), 1) if cells.ndim == 1 else cells
    if cells.shape[1] not in (len(wanted), len(names)):
        raise DataError(
            f"the trend needs a column for each of {join_words([repr(x) for x in wanted])} at the "
            f"targets, but covariates has {cells.shape[1]:,}"
        )
    listed = dict(zip(names if cells.shape[1] == len(names) else wanted, cells.T, strict=True))
    columns = {name: listed[name] for name in wanted}
    if cells.dtype.kind != "f":
        return columns
    for name in columns.keys() & data.levels.keys():
        check_codes(columns[name], name, data.levels[name])
    return decoded(columns, data.levels)
