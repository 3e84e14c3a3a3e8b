"""`variogram`, and the `Variogram` that it returns."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lagwise._base.blas import few_threads
from lagwise._base.errors import require, warn
from lagwise._base.types import DataFrame, Duration, Floats, Panels
from lagwise._data import Data
from lagwise._descriptions.coregionalization import AnyModel
from lagwise._descriptions.margins import IDENTITY, MarginOption, margin_of
from lagwise._descriptions.models import Model
from lagwise._descriptions.trend import in_words
from lagwise._estimation.variogram.binned import Binned
from lagwise._estimation.variogram.bins import unseen_lags
from lagwise._estimation.variogram.covariance import covariance
from lagwise._estimation.variogram.empirical import binned
from lagwise._estimation.variogram.map import PIXELS
from lagwise._estimation.variogram.options import Options
from lagwise._output.plots.variogram import plot_variogram
from lagwise._output.report import Summary, Table
from .fitted import Fitted
from .result import Summarised
from .variogram_views import RangeEllipse, VariogramCloud, VariogramMap

MOST_SHOWN = 100


class Variogram(Binned, Summarised):
    """Arrays with an entry for each bin that has pairs, by time lag, direction and distance.

    `distance` and `time_lag` are means over the pairs, and the bin is (`lower`, `upper`]. With p
    variables `gamma` is K x p x p. At a positive time lag, `azimuth` leads from the earlier row to
    the later one, so each direction also occurs reversed. At distance 0 it is NaN.
    """

    @few_threads
    def covariance(self, model: Model, *, replicates: int | None = None, seed: int = 0) -> Floats:
        """The K x K covariance of `gamma`, for a Gaussian field with this model.

        It is exact, unless `replicates` asks for an estimate from that many simulated fields.
        """
        return covariance(self, model, replicates, seed)

    def cloud(self) -> VariogramCloud:
        """Half the squared difference of every pair in the bins."""
        return VariogramCloud._of(self)

    def map(self, pixels: int = PIXELS) -> VariogramMap:
        """The semivariance over the plane of lags, with so many pixels to each side of zero."""
        return VariogramMap._of(self, pixels)

    def ellipse(self, model: Model | None = None) -> RangeEllipse:
        """An ellipse through each direction's range of `model`, by default nugget + exponential."""
        return RangeEllipse._of(self, model)

    def plot(
        self,
        ax: Panels | None = None,
        *,
        model: AnyModel | Fitted | None = None,
        kind: str = "lags",
        **style: Any,
    ) -> Panels:
        """The estimates, with the curves of any `model`. See the manual for the `kind`s."""
        return plot_variogram(
            self, ax, model.model if isinstance(model, Fitted) else model, kind, style
        )

    def summary(self) -> Summary:
        columns, notes = self._columns(), list(self.notes)
        rows = list(
            zip(*(column[:MOST_SHOWN].tolist() for column in columns.values()), strict=True)
        )
        if len(columns["gamma"]) > MOST_SHOWN:
            notes.append(f"These are the first {MOST_SHOWN} lines. to_frame() has them all.")
        facts = [
            ("estimator", "Cressie-Hawkins" if self.estimator == "cressie" else "Matheron"),
            ("trend", in_words(self._trend, self._data)),
            ("rows", len(self._data)),
            ("pairs", int(self.count.sum())),
        ]
        facts += [("time lags", "in days")] * bool(self._data.time_unit)
        title = f"Variogram of {', '.join(self.variables)}"
        return Summary.of(title, facts, [Table(list(columns), rows)], notes)

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each bin, and each two variables if there are several."""
        return require("pandas", "to_frame()").DataFrame(self._columns())

    def __repr__(self) -> str:
        return f"<Variogram of {', '.join(self.variables)}: {len(self):,} bins>"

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


def variogram(
    data: Data,
    *,
    bins: ArrayLike | None = None,
    max_distance: float | None = None,
    time_lags: ArrayLike | None = None,
    azimuths: ArrayLike | None = None,
    tolerance: float = 22.5,
    estimator: str = "matheron",
    trend: str | float = "constant",
    anisotropy: Model | Fitted | Sequence[float] | None = None,
    time_tolerance: Duration | None = None,
    dips: ArrayLike | None = None,
    transform: MarginOption = None,
) -> Variogram:
    """The empirical variogram, with cross variograms if there are several variables.

    `bins` is a number, edges, or "exact" for each distance that occurs. Bins are (lower, upper],
    by default 15 up to a third of the diagonal of the data. Replicates get a bin at distance 0.

    Data with times get bins for each of `time_lags`, which takes the pairs within `time_tolerance`
    of it. Each of `azimuths`, in degrees clockwise from +y, takes the pairs within `tolerance`
    degrees. In three dimensions that is judged from above, unless each azimuth has one of `dips`.

    `estimator` is "matheron", or "cressie" for the robust one of Cressie and Hawkins (1980). It
    sees the residuals from `trend`, which is as in `fit` or "median polish". With `anisotropy` (a
    fit, a model or (azimuth, ratio)), distance is measured in the space that makes it isotropic.
    With a `transform`, it is the variogram on the Gaussian scale.
    """
    given = {
        "bins": bins,
        "max_distance": max_distance,
        "time_lags": time_lags,
        "time_tolerance": time_tolerance,
        "azimuths": azimuths,
        "dips": dips,
        "tolerance": tolerance,
        "estimator": estimator,
        "anisotropy": anisotropy,
    }
    options, margin = Options.of(given), margin_of(transform)
    if isinstance(data, Data):
        for doubt in (*unseen_lags(data, options.time_lags), *_of_limits(data)):
            warn(doubt)
        if margin != IDENTITY:
            data = margin._for(data)._specified("variogram()")._gaussian(data)
    return Variogram._from(binned(data, options, trend))


def _of_limits(data: Data) -> Iterator[str]:
    if data._limited is not None:
        yield (
            f"{data._limited.sum():,} values are limits, but a variogram takes each as it stands, "
            "so it is too low. lw.fit allows for them."
        )
