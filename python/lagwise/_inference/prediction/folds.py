"""The groups of cells that cross-validation leaves out together."""

from typing import Any

import numpy as np

from lagwise._base.errors import (
    DataError,
    ModelError,
    check_choice,
    check_count,
    is_count,
    name_rows,
)
from lagwise._base.types import Integers
from lagwise._data import Data
from .setting import Setting


def folds_of(setting: Setting, folds: Any, seed: int) -> Integers:
    """A number from 0 up for each cell."""
    data, cells = setting.data, setting.cells
    if folds is None:
        return cells.rows.astype(np.int64)
    if isinstance(folds, str):
        check_choice("folds", folds, ("values", "sites", "times"))
        if folds == "values":
            return np.arange(len(cells))
        labels = data.coords if folds == "sites" else data.time
        if labels is None:
            raise DataError("folds='times' needs data with times")
        return np.unique(labels, axis=0, return_inverse=True)[1].ravel()[cells.rows]
    if np.iterable(folds):
        return _numbered(data, folds)[cells.rows]
    if not is_count(folds, 2) or folds > len(data):
        raise ModelError(
            f"folds must be a number from 2 to the {len(data):,} rows, or a label for each row, "
            f"not {folds!r}"
        )
    # The rows are dealt in the cells' order, so their own order does not matter.
    first = np.unique(cells.rows, return_index=True)[1]
    dealt = np.random.default_rng(check_count("seed", seed, 0)).permutation(len(data)) % folds
    return dealt[first.argsort().argsort()][cells.rows]


def _numbered(data: Data, folds: Any) -> Integers:
    """Labels for the rows in use, for all the caller's rows, or for a network's sites."""
    labels = np.asarray(folds)
    empty_rows = (data.n_missing - np.isnan(data.values).sum()) // len(data.variables)
    if data._network is not None:
        shape = (len(data._network[1]), len(data._network[0]))
        if labels.shape in (shape, shape[1:], (shape[0], 1)):
            labels = np.broadcast_to(labels, shape).ravel()
    elif labels.shape == data._grid_shape:
        labels = labels.ravel()
    if labels.shape not in ((len(data),), (len(data) + empty_rows,)):
        raise DataError(
            f"folds must have a label for each of the {len(data) + empty_rows:,} rows, not the "
            f"shape {labels.shape}"
        )
    labels = labels if len(labels) == len(data) else labels[data.rows]
    if labels.dtype == object:
        labels = labels.astype(str)
        missing = np.isin(labels, ["None", "nan", "<NA>", "NaT"])
    else:
        missing = labels != labels
    if missing.any():
        raise DataError(f"folds has no label for {name_rows(data.rows[missing].tolist())}")
    return np.unique(labels, return_inverse=True)[1]


def members(folds: Integers) -> list[Integers]:
    """The cells of the folds, in one array (folds x cells) for each size of fold."""
    sizes = np.bincount(folds)[folds]
    order = np.lexsort((folds, sizes))
    parts = np.split(order, np.flatnonzero(np.diff(sizes[order])) + 1)
    return [part.reshape(-1, sizes[part[0]]) for part in parts]


def check_rest(setting: Setting, groups: list[Integers]) -> None:
    """Refuse a fold without which a variable has no data, or the trend cannot be estimated."""
    cells = setting.cells
    design = np.eye(len(cells.spans))[cells.variables]
    checks = [(design, "no value of a variable is left")]
    if cells.columns.shape[1] > 1:
        constants = [design] * setting.field.ordinary
        design = np.column_stack([*constants, cells.columns[:, 1:]])
        checks.append((design, "a term of the trend cannot be estimated"))
    for design, trouble in checks:
        basis = np.linalg.qr(design)[0]
        for group in groups:
            # Only a fold with a total leverage of 1 can hold the whole of some direction.
            for fold in group[(basis[group] ** 2).sum(axis=(1, 2)) > 1 - 1e-9]:
                if np.linalg.norm(basis[fold], 2) > 1 - 1e-10:
                    rows = np.unique(setting.data.rows[cells.rows[fold]]).tolist()
                    raise DataError(
                        f"without {name_rows(rows)}, {trouble}. Use more data or other folds"
                    )
