"""Fits that do not hold their data: they are small, so they can travel and pile up."""

from dataclasses import dataclass, replace
from math import nan
from typing import TYPE_CHECKING, Any, NoReturn, Self

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._descriptions.models.layout import Layout
from lagwise._estimation import Fit
from lagwise._estimation.method import Method, Optimum
from lagwise._estimation.problem import Problem
from lagwise._output.report import Summary

if TYPE_CHECKING:
    from lagwise._inference.uncertainty import Uncertainty

DESCRIBING = ("lonlat", "variables", "covariate_names", "_coord_names", "_time_kind")


@dataclass(frozen=True)
class Outline(Problem):
    """A problem whose data have no rows left, only their names and units. It keeps the trend."""

    @classmethod
    def of(cls, problem: Problem) -> Self:
        data = problem.data
        fields = {name: getattr(data, name) for name in DESCRIBING}
        fields |= {"coords": np.empty((0, data.coords.shape[1])), "values": np.empty(0)}
        fields["time"] = None if data.time is None else np.empty(0)
        outline = cls(Data._of(fields), problem.layout, problem.trend_option)
        vars(outline)["trend"] = problem.trend
        return outline

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)


@dataclass(frozen=True, eq=False, repr=False)
class DetachedFit(Fit):
    """A fit that has let go of its data. Whatever needs them says what to do instead."""

    @classmethod
    def _of(cls, fit: Fit) -> Self:
        """The fit without its data, but with its errors if it has computed them."""
        details = fit._optimum.details | {"rows": len(fit.data)}
        optimum, outline = replace(fit._optimum, details=details), Outline.of(fit._problem)
        detached = cls(fit.model, fit.method, fit.notes, outline, optimum, fit._doubts)
        return _with_errors_of(fit, detached)

    def _attached(self, data: Data) -> Fit:
        """The whole fit again."""
        problem = Problem(data, self._problem.layout, self.trend)
        fit = Fit(self.model, self.method, self.notes, problem, self._optimum, self._doubts)
        return _with_errors_of(self, fit)

    def _refuse(self) -> NoReturn:
        raise DataError(
            "this fit has not kept its data. Use lw.krige(data, fit.model, coords) and the like, "
            "or call fit_many with keep_data=True, or with errors=True for standard errors"
        )

    @property
    def data(self) -> Data:
        self._refuse()

    @property
    def _coefficients(self) -> tuple[Floats, Floats]:
        self._refuse()

    def uncertainty(self, *_: Any, **__: Any) -> "Uncertainty":
        self._refuse()

    def simulate(self, *_: Any, **__: Any) -> Floats:
        self._refuse()

    def plot(self, *_: Any, **__: Any) -> Any:
        self._refuse()


@dataclass(frozen=True, eq=False, repr=False)
class FailedFit(DetachedFit):
    """The entry of a data set that could not be fitted. Its one note is the reason."""

    @classmethod
    def _because(cls, error: BaseException, method: Method, layout: Layout, trend: Any) -> Self:
        known = isinstance(error, DataError | ModelError)
        reason = f"The fit failed: {error if known else repr(error)}."
        p = len(layout.free)
        optimum = Optimum([nan] * p, nan, np.full((p, p), nan), False, 0, [], [])
        outline = Outline(Data._of({"values": np.empty(0)}), layout, trend)
        return cls(layout.model, method, [reason], outline, optimum, (reason,))

    def _refuse(self) -> NoReturn:
        raise DataError(self.notes[0])

    @property
    def params(self) -> dict[str, float]:
        """NaN for each parameter that was to be estimated."""
        parameters = self._problem.layout.parameters
        return {p.name: nan if p.value is None else p.value for p in parameters if p.name}

    @property
    def stderr(self) -> dict[str, float]:
        return dict.fromkeys(self.free, nan)

    def summary(self, *, errors: bool = True) -> Summary:
        facts = [("model", repr(self.model)), ("converged", False)]
        return Summary.of(f"No fit by {self.method._title}", facts, notes=self.notes)

    def __repr__(self) -> str:
        return f"<{self.notes[0]}>"


def _with_errors_of(source: Fit, fit: Any) -> Any:
    if "_errors" in vars(source):
        vars(fit)["_errors"] = source._errors
    return fit
