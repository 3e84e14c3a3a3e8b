"""`Variogram`: the estimates for each bin, and the pairs behind them."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from lagwise._base.errors import DataError, ModelError, require
from lagwise._base.types import Floats, Integers, Mask
from lagwise._core import variogram as core
from lagwise._data import Data
from lagwise._descriptions.models import Model
from lagwise._output import report as _report
from .bins import Bins
from .options import Options
from .table import Table
from .values import Values

if TYPE_CHECKING:
    from .cloud import VariogramCloud
    from .ellipse import RangeEllipse
    from .map import VariogramMap

MOST_LISTED = 50_000_000
MOST_SHOWN = 100


@dataclass(frozen=True, eq=False, repr=False)
class Variogram(_report.Summarised):
    """Arrays with an entry for each bin that has pairs, by time lag, direction and distance.

    `distance` and `time_lag` are means over the pairs, and the bin is (`lower`, `upper`]. With p
    variables `gamma` is K x p x p. At a positive time lag, `azimuth` leads from the earlier row to
    the later one, so each direction also occurs reversed. At distance 0 it is NaN.
    """

    distance: Floats
    gamma: Floats
    count: Integers
    lower: Floats
    upper: Floats
    time_lag: Floats | None
    azimuth: Floats | None
    dip: Floats | None
    notes: list[str]
    _data: Data
    _options: dict[str, Any]  # the keywords of `variogram` that make it again
    _cells: Integers
    _sums: Floats

    @property
    def variables(self) -> tuple[str, ...]:
        return self._data.variables

    @property
    def estimator(self) -> str:
        return str(self._options.get("estimator", "matheron"))

    @property
    def cross_count(self) -> Floats:
        """K x p x p: the pairs with both variables. One with error variances counts for less."""
        return self._table.weight

    def pairs(self, index: int) -> Integers:
        """The two row numbers of each pair in one bin, as m x 2, the lower first."""
        if not isinstance(index, Integral) or not -len(self) <= index < len(self):
            raise ModelError(f"the bins are numbered 0 to {len(self) - 1}, and not {index!r}")
        pairs, bins = self._pairs()
        chosen = self._data.rows[pairs[bins == index % len(self)]]
        return chosen[np.lexsort(chosen.T[::-1])]

    def covariance(self, model: Model, *, replicates: int | None = None, seed: int = 0) -> Floats:
        """The K x K covariance of `gamma`, for a Gaussian field with this model.

        It is exact, unless `replicates` asks for an estimate from that many simulated fields.
        """
        from .covariance import covariance

        return covariance(self, model, replicates, seed)

    def cloud(self) -> "VariogramCloud":
        """Half the squared difference of every pair in the bins."""
        from .cloud import VariogramCloud

        return VariogramCloud._of(self)

    def map(self, pixels: int = 10) -> "VariogramMap":
        """The semivariance over the plane of lags, with so many pixels to each side of zero."""
        from .map import VariogramMap

        return VariogramMap._of(self, pixels)

    def ellipse(self, model: Model | None = None) -> "RangeEllipse":
        """An ellipse through each direction's range of `model`, by default nugget + exponential."""
        from .ellipse import RangeEllipse

        return RangeEllipse._of(self, model)

    def plot(self, ax: Any = None, *, model: Any = None, **options: Any) -> Any:
        """The estimates, with the curves of any `model`. See the manual for the `kind`s."""
        from lagwise._output.plots.variogram import plot_variogram

        return plot_variogram(self, ax, model, **options)

    def summary(self) -> _report.Summary:
        columns, notes = self._columns(), list(self.notes)
        rows = list(
            zip(*(column[:MOST_SHOWN].tolist() for column in columns.values()), strict=True)
        )
        if len(columns["gamma"]) > MOST_SHOWN:
            notes.append(f"These are the first {MOST_SHOWN} lines. to_frame() has them all.")
        facts = [
            ("estimator", "Cressie-Hawkins" if self.estimator == "cressie" else "Matheron"),
            ("trend", " + ".join([str(self._trend), *self._data.covariate_names])),
            ("rows", len(self._data)),
            ("pairs", int(self.count.sum())),
        ]
        title = f"Variogram of {', '.join(self.variables)}"
        return _report.Summary.of(title, facts, [_report.Table(list(columns), rows)], notes)

    def to_frame(self) -> Any:
        """A pandas frame with a row for each bin, and each two variables if there are several."""
        return require("pandas", "to_frame()").DataFrame(self._columns())

    def __len__(self) -> int:
        return len(self.distance)

    def __repr__(self) -> str:
        return f"<Variogram of {', '.join(self.variables)}: {len(self):,} bins>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_bins"}

    @property
    def _trend(self) -> Any:
        return self._options["trend"]

    @cached_property
    def _bins(self) -> Bins:
        options = {name: value for name, value in self._options.items() if name != "trend"}
        return Bins.of(self._data, Options.of(options))[0]

    @property
    def _window(self) -> Integers:
        """The position of each bin's time lag among those asked for."""
        return np.unravel_index(self._cells, self._bins.shape)[0]

    @property
    def _is_lagged(self) -> Mask:
        """Which bins hold only pairs of an earlier row and a later one."""
        return np.array([lower >= 0 for lower, _ in self._bins.windows] or [False])[self._window]

    @property
    def _table(self) -> Table:
        return Table(self._sums, len(self.variables), self.estimator == "cressie")

    @property
    def _values(self) -> Values:
        return Values.of(self._data, self._trend, self.estimator)

    def _pairs(self) -> tuple[Integers, Integers]:
        """The m x 2 positions in the data of every pair, and the number of its bin."""
        sites, bins = self._bins.sites(self._data), self._bins
        listed = self.count.sum()
        if bins.skips_first:
            listed = core.sums(sites, self._values, bins)[:, 0].sum()
        if listed > MOST_LISTED:
            raise DataError(
                f"that would list {listed:,.0f} pairs, and the limit is {MOST_LISTED:,}. Lower "
                "max_distance, or use a sample of the rows"
            )
        members, number = core.members(sites, bins), np.full(np.prod(bins.shape), -1)
        number[self._cells] = np.arange(len(self))
        members = members[number[members[:, 2]] >= 0]
        return members[:, :2].astype(np.int64), number[members[:, 2]]

    def _columns(self) -> dict[str, Any]:
        names = ("time_lag", "azimuth", "dip", "lower", "upper", "distance", "count", "gamma")
        columns = {name: column for name in names if (column := getattr(self, name)) is not None}
        if self.gamma.ndim == 1:
            return columns
        a, b = np.triu_indices(len(self.variables))
        labels = {"first": np.take(self.variables, a), "second": np.take(self.variables, b)}
        count = self.cross_count.round().astype(np.int64)
        columns |= {"distance": self._table.cross_distance, "count": count}
        return {name: np.repeat(label, len(self)) for name, label in labels.items()} | {
            name: column[:, a, b].T.ravel() if column.ndim == 3 else np.tile(column, len(a))
            for name, column in columns.items()
        }
