"""The score of a pairwise fit, which offers every way to J."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lagwise._base.errors import ModelError
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats
from lagwise._estimation.identity import generalised_inverse
from lagwise._estimation.score import FEW, Score, Shares
from .exact import QUICK, plan
from .forms import Forms
from .sampled import variability

# Pairs up to this many steps apart in time stay whole, unless `max_time` says otherwise.
NEAR_STEPS = 4.5
# A correlation that varies is averaged over about this many places.
PLACES = 100
# Sampling leaves out the estimation of the trend, so with slopes "auto" wants this many rows.
MANY_ROWS = 10_000
# Up to this many rows, the exact J is quicker than a sample of its terms.
EXACT_ROWS = 400


@dataclass(frozen=True)
class Windowed(Score):
    """The score of any sum over pairs, which can be shared out among windows."""

    max_time: float | None

    @property
    def of_differences(self) -> bool:
        raise NotImplementedError

    def by_row(self, in_time: bool, whole: float) -> Floats:
        """Each row's share, as p x n. Pairs up to `whole` apart in time go to one of their rows."""
        raise NotImplementedError

    def shares(self, window_given: bool) -> Shares:
        """In time if the model and the data have it, unless only space has room for the windows."""
        coords, time, _ = self.problem.sites
        moments = len(np.unique(time)) if time is not None and self.problem.layout.temporal else 1
        short = not window_given and 1 < moments < 2 * FEW
        if time is None or moments == 1 or (short and len(np.unique(coords, axis=0)) > 4 * moments):
            return Shares(self.by_row(in_time=False, whole=0.0), coords, in_time=False)
        duration = float(np.ptp(time))
        whole = NEAR_STEPS * duration / (moments - 1)
        if self.max_time is not None and self.max_time <= duration / FEW:
            whole = np.inf
        return Shares(self.by_row(in_time=True, whole=whole), time, in_time=True)

    def correlation_across(self, width: float, in_time: bool) -> float:
        """The model's largest correlation from one side of a window to the other.

        Differences within short pairs forget each other, however long the field's own memory is.
        If the model varies, it is the mean over some places.
        """
        layout, values = self.problem.layout, self.optimum.values
        d, short = self.problem.sites.coords.shape[1], 2 * (self.optimum.longest or np.inf) <= width
        if short and not in_time and self.of_differences:
            return 0.0
        if not self.problem.layout.model._bounded:
            return 1.0
        directions = np.vstack([np.eye(d), np.ones(d), 1 - 2 * np.eye(d)])
        lags = width * directions / np.linalg.norm(directions, axis=1, keepdims=True)
        across = Sites(0 * lags, np.full(len(lags), width)) if in_time else Sites(lags)
        sites, n = self.problem.sites, len(self.problem.sites.coords)
        some = sites.take(np.arange(0, n, 1 + n // PLACES if layout.marks else n))
        count = len(some.coords)
        place, lag = np.divmod(np.arange(count * len(lags)), len(lags))
        across = across.take(lag)._replace(marks=some.take(place).marks)
        covariances = layout.native.at_lags(values, across, covariance=True).reshape(count, -1)
        variances = np.maximum(layout.native.variances(values, some)[0], 1e-300)
        return float(np.mean(np.abs(covariances).max(axis=1) / variances))


@dataclass(frozen=True)
class PairScore(Windowed):
    forms: Forms
    ladder: bool  # whether the pairs are the default ones of this release
    ways = ("exact", "sampled", "subsample", "simulation")
    exactly = "exact, if Gaussian"

    @cached_property
    def _plan(self) -> tuple[float, Callable[[], Floats]]:
        return plan(self.forms)

    def exact(self) -> Floats:
        return self._plan[1]()

    @property
    def is_quick(self) -> bool:
        return self._plan[0] <= QUICK

    @property
    def prefers_sampling(self) -> bool:
        """Other pairs keep the errors that their saved fits have always had."""
        slight = self.forms.ignores_trend or self.problem.rows > MANY_ROWS
        return self.ladder and self.forms.kind == "difference" and slight

    def sampled(self, inverse: Floats, seed: int) -> tuple[Floats, float]:
        if self.forms.kind != "difference":
            raise ModelError("'sampled' errors need kind='difference'. Use 'simulation'")
        information = self.optimum.plain_information
        inverse = inverse if self.optimum.penalty is None else generalised_inverse(information)
        return variability(self.forms, information, inverse, seed)

    def rough(self, inverse: Floats) -> Floats:
        if self.problem.rows <= EXACT_ROWS:
            return self.exact()
        return self.sampled(inverse, 0)[0] if self.of_differences else super().rough(inverse)

    def of_fields(self, fields: Floats) -> Floats:
        return self.forms.of_fields(fields)

    @property
    def of_differences(self) -> bool:
        return self.forms.kind == "difference"

    def by_row(self, in_time: bool, whole: float) -> Floats:
        return self.forms.by_row(in_time=in_time, whole=whole)
