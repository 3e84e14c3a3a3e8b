"""`Fits`: the results of a batch, in order."""

from collections.abc import Iterator, Sequence
from math import nan
from numbers import Integral
from typing import Any, overload

import numpy as np

from lagwise._base.errors import require
from lagwise._base.types import Floats, Mask
from lagwise._data import Data
from lagwise._estimation import Fit, Pairwise
from lagwise._estimation.batch.deferred import DeferredFit, Searched
from lagwise._estimation.batch.detached import FailedFit
from lagwise._estimation.batch.job import Entry, Job
from lagwise._output.report import Summarised, Summary, Table


class Fits(Summarised, Sequence[Fit]):
    """A sequence of fits, with their estimates as columns.

    `keys` has a column for each thing that tells the data sets apart, such as a tile's centre.
    """

    def __init__(
        self,
        job: Job,
        entries: list[Entry],
        data: Sequence[Data | None] | None,
        keys: dict[str, Any],
        tile: dict[str, float],
    ) -> None:
        self.keys = keys
        self._job, self._entries, self._data, self._tile = job, entries, data, tile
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
        entry, method = self._entries[k], self._job.method
        data = None if self._data is None or isinstance(entry, FailedFit) else self._data[k]
        if isinstance(entry, Searched):
            assert data is not None
            assert isinstance(method, Pairwise)
            return DeferredFit._of(entry, data, method, self._job.trend)
        return entry if data is None else entry._attached(data)

    @property
    def params(self) -> dict[str, Floats]:
        """A column for each parameter, with NaN where the fit failed."""
        return _columns([entry.params for entry in self._entries])

    @property
    def stderr(self) -> dict[str, Floats]:
        """A column of standard errors for each estimated parameter, or NaN for a failed fit."""
        if not self._job.errors:
            return _columns([fit.stderr for fit in self])
        done = [e for e in self._entries if isinstance(e, Fit)]
        return _columns(
            [e.stderr if "_errors" in vars(e) else dict.fromkeys(e.free, nan) for e in done]
        )

    @property
    def converged(self) -> Mask:
        return np.array([isinstance(e, Searched) or e.converged for e in self._entries], dtype=bool)

    def to_frame(self, *, notes: bool = True) -> Any:
        """A pandas frame with a row for each fit: its keys, its estimates and its state.

        It has standard errors if `fit_many` was asked for them. Working out the notes of small
        pairwise fits takes as long as fitting them, and `notes=False` leaves them out.
        """
        columns: dict[str, Any] = self.params
        if self._job.errors:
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

    def plot(self, ax: Any = None, *, parameter: str | None = None, **style: Any) -> Any:
        """One parameter, by default the range: a map for tiles, and otherwise against the key."""
        from lagwise._output.plots.batch import plot_fits

        return plot_fits(self, ax, parameter, style)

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
        title, trouble = f"Fits by {job.method._title}", self._trouble()
        return Summary.of(title, facts + counts, [table] * bool(rows), [trouble] * bool(trouble))

    def _trouble(self) -> str:
        """One message for the whole batch, on what is known to be wrong. It may be empty."""
        failed, doubtful = list[int](), list[int]()
        for k, entry in enumerate(self._entries):
            if entry.ran_away if isinstance(entry, Searched) else entry._doubts:
                (failed if isinstance(entry, FailedFit) else doubtful).append(k)
        return " ".join(
            f"{len(found):,} of {len(self):,} fits {state}. The first is number {found[0]}: "
            + " ".join(self[found[0]]._doubts)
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
