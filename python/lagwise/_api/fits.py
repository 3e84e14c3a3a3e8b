"""`fit_many`, and the `Fits` that it returns."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import nan
from numbers import Integral
from typing import Any, overload

import numpy as np

from lagwise._base.blas import few_threads
from lagwise._base.errors import DataError, check_choice, require, warn
from lagwise._base.types import Axes, DataFrame, Floats, Mask
from lagwise._data import Data
from lagwise._data.splitting import Parts
from lagwise._descriptions.margins import MarginOption, margin_of
from lagwise._descriptions.models import Bounds, Model
from lagwise._estimation.batch.chunk import Batch
from lagwise._estimation.batch.many import fit_each
from lagwise._estimation.job import Job
from lagwise._estimation.method import Method
from lagwise._estimation.optimum import Searched
from lagwise._estimation.problem import Problem
from lagwise._output.plots.batch import plot_by_key
from lagwise._output.report import Summary, Table
from .entries import DeferredFit, FailedFit, entry_of
from .fit import Fit
from .fitting import DEFAULT_METHOD
from .result import Summarised


class Fits(Summarised, Sequence[Fit]):
    """A sequence of fits, with their estimates as columns.

    `keys` has a column for each thing that tells the data sets apart, such as a tile's centre.
    """

    def __init__(
        self,
        batch: Batch[Fit],
        entries: list[Searched | Fit],
        data: Sequence[Data | None] | None,
        keys: dict[str, Any],
        tile: dict[str, float],
    ) -> None:
        self.keys, self._with_errors = keys, batch.eager
        self._job, self._entries, self._data, self._tile = batch.job, entries, data, tile
        self._made: dict[int, Fit] = {}

    def __len__(self) -> int:
        return len(self._entries)

    @overload
    def __getitem__(self, index: int) -> Fit: ...
    @overload
    def __getitem__(self, index: slice) -> list[Fit]: ...
    def __getitem__(self, index: int | slice) -> Fit | list[Fit]:
        if isinstance(index, slice):
            return [self[k] for k in range(len(self))[index]]
        if not isinstance(index, Integral | int):
            raise TypeError(f"fits are taken by position, not by {index!r}. See fits.keys")
        if not -len(self) <= index < len(self):
            raise IndexError(f"there is no fit number {index} among {len(self):,}")
        k = int(index) % len(self)
        fit = self._made.get(k) or self._make(k)
        if isinstance(self._data, list):  # but the parts of one Data are copies, so let them go
            self._made[k] = fit
        return fit

    def __iter__(self) -> Iterator[Fit]:
        return map(self.__getitem__, range(len(self)))

    def _make(self, k: int) -> Fit:
        entry, job = self._entries[k], self._job
        data = None if self._data is None or isinstance(entry, FailedFit) else self._data[k]
        if isinstance(entry, Searched):
            assert data is not None, "a search is concluded before its data go"
            return DeferredFit(
                entry, Problem.of(data, entry.layout, job.trend, job.margin), job.method
            )
        if data is None:
            return entry
        whole = Problem.of(data, entry._problem.layout, job.trend, job.margin, entry._margin)
        return Fit._of(replace(entry._estimate, problem=whole), entry._known_errors)

    @property
    def params(self) -> dict[str, Floats]:
        """A column for each parameter, with NaN where the fit failed."""
        held = self._job.margin.params
        return _columns(
            [e.params if isinstance(e, Fit) else e.params | held for e in self._entries]
        )

    @property
    def stderr(self) -> dict[str, Floats]:
        """A column of standard errors for each estimated parameter, or NaN for a failed fit."""
        if not self._with_errors:
            return _columns([fit.stderr for fit in self])
        done = [e for e in self._entries if isinstance(e, Fit)]
        return _columns([e.stderr if e._known_errors else dict.fromkeys(e.free, nan) for e in done])

    @property
    def converged(self) -> Mask:
        return np.array([isinstance(e, Searched) or e.converged for e in self._entries], dtype=bool)

    def to_frame(self, *, notes: bool = True) -> DataFrame:
        """A pandas frame with a row for each fit: its keys, its estimates and its state.

        It has standard errors if `fit_many` was asked for them. Working out the notes of small
        pairwise fits takes as long as fitting them, and `notes=False` leaves them out.
        """
        columns: dict[str, Any] = self.params
        if self._with_errors:
            columns |= {f"{name}_stderr": column for name, column in self.stderr.items()}
        columns["objective"] = [entry.objective for entry in self._entries]
        for name in ("loglik", "n_pairs"):
            column = [getattr(entry, name, None) for entry in self._entries]
            if any(cell is not None for cell in column):
                columns[name] = column
        columns["converged"] = self.converged
        if notes:
            columns["notes"] = [" ".join(fit.notes) for fit in self]
        keys = {f"{name}_key" if name in columns else name: key for name, key in self.keys.items()}
        return require("pandas", "to_frame()").DataFrame(keys | columns)

    def plot(self, ax: Axes | None = None, *, parameter: str | None = None, **style: Any) -> Axes:
        """One parameter, by default the range: a map for tiles, and otherwise against the key."""
        params, good = self.params, self.converged
        if not good.any():
            raise DataError("no fit has converged, so there is nothing to plot")
        if parameter is None:
            free = self[int(good.argmax())].free or list(params)
            parameter = next((name for name in free if name.startswith("range")), free[0])
        check_choice("parameter", parameter, params)
        values = np.where(good, params[parameter], np.nan)
        return plot_by_key(self.keys, self._tile, values, parameter, ax, style)

    def summary(self) -> Summary:
        """How the estimates spread over the fits that converged."""
        good, job = self.converged, self._job
        rows = [
            [name, *np.quantile(known, [0, 0.25, 0.5, 0.75, 1])]
            for name, column in self.params.items()
            if len(known := column[good & ~np.isnan(column)])
        ]
        table = Table(["parameter", "lowest", "25%", "median", "75%", "highest"], rows)
        facts = [("model", repr(job.model)), ("method", repr(job.method))]
        counts = [("data sets", len(self)), ("converged", int(good.sum()))]
        title, trouble = f"Fits by {job.method.title}", self._trouble()
        return Summary.of(title, facts + counts, [table] * bool(rows), [trouble] * bool(trouble))

    def _trouble(self) -> str:
        """One message for the whole batch, on what is known to be wrong. It may be empty."""
        failed, doubtful = list[int](), list[int]()
        for k, entry in enumerate(self._entries):
            if entry.ran_away if isinstance(entry, Searched) else entry._estimate.doubts:
                (failed if isinstance(entry, FailedFit) else doubtful).append(k)
        return " ".join(
            f"{len(found):,} of {len(self):,} fits {state}. The first is number {found[0]}: "
            + " ".join(self[found[0]]._estimate.doubts)
            for found, state in ((failed, "failed"), (doubtful, "may be doubtful"))
            if found
        )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_made": {}}

    def __repr__(self) -> str:
        return f"<{len(self):,} fits by {self._job.method!r}, {self.converged.sum():,} converged>"


def _columns(rows: list[dict[str, float]]) -> dict[str, Floats]:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: np.array([row.get(name, nan) for row in rows]) for name in names}


@few_threads
def fit_many(
    datasets: Iterable[Any],
    model: Model,
    method: Method = DEFAULT_METHOD,
    *,
    trend: str | float = "constant",
    start: Mapping[str, float] | Model | None = None,
    bounds: Bounds | None = None,
    errors: bool = False,
    executor: Any = None,
    keep_data: bool | None = None,
    progress: bool | None = None,
    transform: MarginOption = None,
    family: MarginOption = None,
) -> Fits:
    """Fit `model` to each data set. The fits come in order, and each equals that of `lw.fit`.

    `datasets` is a list, a dict, an iterator or the result of `lw.split`, and may hold Dask
    futures. One that cannot be fitted gives an entry that has not converged, with the reason in
    its notes. `errors` computes standard errors along with the fits, and not on first use.
    `executor` is a Dask client or any `concurrent.futures` executor.

    The fits of an iterator let go of their data, unless `keep_data` is true. A bar shows on long
    work if tqdm is installed; `progress` turns it on or off.
    """
    job = Job(model, method, trend, start, bounds, margin_of(transform, family))
    batch = Batch(job, partial(entry_of, errors=errors), errors)
    batch.job.check()
    keys, items = _keyed(datasets)
    tile = datasets._tile if isinstance(datasets, Parts) else {}
    fits = Fits(batch, *fit_each(batch, items, executor, keep_data, progress), keys, tile)
    if trouble := fits._trouble():
        warn(trouble)
    return fits


def _keyed(datasets: Any) -> tuple[dict[str, Any], Iterable[Any]]:
    """Columns with the key of each data set, and the data sets."""
    if isinstance(datasets, Parts):
        return datasets.keys, datasets
    if isinstance(datasets, Mapping):
        return {"key": list(datasets)}, list(datasets.values())
    if isinstance(datasets, Data | str) or not isinstance(datasets, Iterable):
        raise DataError(
            f"fit_many needs a list of Data, not one {type(datasets).__name__}. Use lw.fit, or "
            "make parts with lw.split"
        )
    return {}, datasets
