"""`Fit`: what users hold of an estimate. Each method calls downward with the plain record."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from numpy.typing import ArrayLike

from lagwise._base import archive
from lagwise._base.blas import few_threads
from lagwise._base.errors import DataError, ModelError
from lagwise._base.types import DataFrame, Duration, FilePath, Floats, Integers, Panels, Tabular
from lagwise._data import Data, Targets
from lagwise._data.targets import targets_of
from lagwise._descriptions.margins import Margin
from lagwise._descriptions.models import Model
from lagwise._descriptions.models.varying import local_parameters, with_levels
from lagwise._estimation.estimate import Estimate
from lagwise._estimation.method import Method
from lagwise._estimation.optimum import Optimum
from lagwise._estimation.problem import Problem
from lagwise._inference.prediction.coefficients import trend_coefficients
from lagwise._inference.prediction.setting import TrendOption
from lagwise._inference.simulation.draws import Draws
from lagwise._inference.simulation.free import around_trend
from lagwise._inference.uncertainty.errors import Errors
from lagwise._inference.uncertainty.godambe import uncertainty
from lagwise._inference.uncertainty.pooled import pooled_uncertainty
from lagwise._output.plots.fit import plot_fit
from lagwise._output.report import Summary
from lagwise._output.saving.fits import write_fit
from lagwise._output.summary import parameter_table, summarise
from .fitted import Fitted
from .forecast import Forecast, forecast
from .uncertainty import Uncertainty


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Fitted):
    """A fitted model. Errors and trend coefficients are computed when they are first used."""

    _estimate: Estimate

    def __init__(self, _estimate: Estimate, **changes: Any) -> None:
        """`dataclasses.replace(fit, model=...)` changes the record."""
        vars(self)["_estimate"] = replace(_estimate, **changes) if changes else _estimate

    @classmethod
    def _of(cls, estimate: Estimate, errors: Errors | None = None) -> Self:
        """With its default errors, if they are known."""
        fit = cls(estimate)
        if errors is not None:
            vars(fit)["_errors"] = Uncertainty._from(errors)
        return fit

    @property
    def model(self) -> Model:
        """The fully specified model."""
        return self._estimate.model

    @property
    def method(self) -> Method:
        return self._estimate.method

    @property
    def notes(self) -> list[str]:
        return self._estimate.notes

    @property
    def data(self) -> Data:
        return self._problem.whole().measured

    @property
    def _description(self) -> Data:
        return self._problem.data

    @property
    def shards(self) -> Sequence[Data] | None:
        """The data sets of a fit to a list of them, unless they were in a cluster."""
        return None if self._estimate.pooling is None else self._estimate.pooling.shards

    @property
    def trend(self) -> str | float:
        return self._problem.trend_option

    @property
    def params(self) -> dict[str, float]:
        """Every parameter, the held ones too."""
        return self._estimate.params

    @property
    def free(self) -> list[str]:
        """The names of the estimated parameters, in the order of `cov_params()`."""
        return self._estimate.all_free

    @property
    def objective(self) -> float:
        """The method's criterion at the estimates. Lower is better."""
        return self._estimate.objective

    @property
    def loglik(self) -> float | None:
        """The log-likelihood, for the methods that have one. It includes a transform's Jacobian."""
        return self._estimate.loglik

    @property
    def n_pairs(self) -> int | None:
        """The number of pairs, for the methods that use pairs."""
        return self._optimum.n_pairs

    @property
    def outliers(self) -> Integers:
        """The numbers of the rows that `Pairwise(robust=True)` doubted and left out."""
        return self.data.rows[list(self._optimum.outliers)]

    @property
    def converged(self) -> bool:
        return self._optimum.converged

    @property
    def aic(self) -> float | None:
        """Akaike's criterion, counting the trend's terms too, where there is a likelihood."""
        return self._estimate.aic

    @few_threads
    def uncertainty(
        self,
        method: str = "auto",
        *,
        window: Duration | None = None,
        replicates: int | None = None,
        seed: int = 0,
    ) -> "Uncertainty":
        """Errors by "auto", "exact", "sampled", "subsample", "simulation" or "bootstrap".

        A fit to a list of data sets has no bootstrap. It takes the "scores" of the data sets if
        there are enough of them, and otherwise each finds its own part in one of the other ways.
        """
        estimate, options = self._estimate, (method, window, replicates, seed)
        if (
            self._known_errors
            and not len(estimate.problem.data)
            and options[:3] == ("auto", None, None)
        ):
            return self._errors
        if estimate.pooling is None:
            return Uncertainty._from(uncertainty(estimate, *options))
        return Uncertainty._from(pooled_uncertainty(estimate, estimate.pooling, *options))

    @property
    def stderr(self) -> dict[str, float]:
        """The standard error of each estimated parameter."""
        return self._errors.stderr

    @property
    def clic(self) -> float | None:
        """The composite likelihood information criterion. Lower is better."""
        return self._errors.clic

    def cov_params(self) -> Floats:
        """The covariance of the estimates, in the order of `free`."""
        return self._errors.cov_params()

    def conf_int(self, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """An interval for each estimated parameter, within its bounds."""
        return self._errors.conf_int(level)

    @property
    def coefficient_names(self) -> tuple[str, ...]:
        return self._estimate.coefficient_names

    @property
    def coefficients(self) -> Floats:
        """The trend's coefficients by generalised least squares, the constant first."""
        return self._coefficients[0]

    @property
    def coefficients_stderr(self) -> Floats:
        return self._coefficients[1].diagonal() ** 0.5

    def forecast(
        self,
        data: Data | int | None = None,
        *,
        history: int,
        horizon: int = 1,
        ahead: int = 0,
        trend: str | float | None = None,
    ) -> Forecast:
        """Forecasts for the fit's own network, or for other `data`. See `lw.forecast`."""
        data, trend = self._given(data), self.trend if trend is None else trend
        return forecast(
            data,
            self.model,
            history=history,
            horizon=horizon,
            ahead=ahead,
            trend=trend,
            transform=self.transform,
            family=self.family,
        )

    def surfaces(
        self, coords: Tabular | None = None, *, covariates: Tabular | None = None
    ) -> dict[str, Floats]:
        """Each parameter that a `Varying` model lets change, at `coords` or at the data's rows."""
        if not self.model._varies:
            raise ModelError("this fit's model is the same everywhere. Fit a Varying one")
        if coords is None:
            self._own_rows(None, covariates, None)
            data = self.data
            return local_parameters(self.model, data, data.coords, data.covariates)
        data = self._description
        timeless = (data if len(data) else with_levels(self.model, data))._replace(time=None)
        at = targets_of(timeless, coords, None, covariates, needed=self.model._covariates)
        return local_parameters(self.model, timeless, at.coords, at.covariates)

    def plot(
        self,
        ax: Panels | None = None,
        *,
        kind: str = "lags",
        level: float | None = 0.95,
        **options: Any,
    ) -> Panels:
        """The empirical variogram with the fitted curve, and its band unless `level` is None.

        `options` are those of `lw.variogram`, and otherwise style. A `Varying` model has no one
        variogram, so it gives maps of its surfaces.
        """
        return plot_fit(self._estimate, self.cov_params, ax, kind, level, options)

    def save(self, path: FilePath) -> None:
        """Write the fit, with its data, to a file that `lw.load` reads."""
        archive.save(path, "Fit", write_fit(self._estimate, self._known_errors))

    def summary(self, *, errors: bool = True) -> Summary:
        """The estimates and the notes, with errors and intervals unless `errors` is false."""
        found, notes = None, []
        if errors and self.free:
            try:
                found = self._errors
            except (DataError, ModelError) as error:
                notes.append(f"There are no standard errors: {error}")
        trend = errors and len(self.coefficient_names) > 1 and len(self._problem.data)
        return summarise(self._estimate, found, self._coefficients if trend else None, notes)

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each parameter."""
        return parameter_table(self._estimate, self._errors).to_frame("parameter")

    def __repr__(self) -> str:
        return f"<Fit by {self.method!r}: {self.model!r}>"

    @property
    def _problem(self) -> Problem:
        return self._estimate.problem

    @property
    def _margin(self) -> Margin:
        return self._estimate.margin

    @property
    def _optimum(self) -> Optimum:
        return self._estimate.optimum

    @property
    def _known_errors(self) -> Uncertainty | None:
        return vars(self).get("_errors")

    @cached_property
    def _errors(self) -> "Uncertainty":
        return self.uncertainty()

    @cached_property
    @few_threads
    def _coefficients(self) -> tuple[Floats, Floats]:
        """The trend's coefficients by GLS, and their covariance."""

        return trend_coefficients(self._estimate)

    def _own_rows(
        self, time: ArrayLike | None, covariates: Tabular | None, given: Data | int | None
    ) -> None:
        if not (time is covariates is given is None):
            raise DataError("time=, covariates= and given= are for new places, so give coords too")

    def _around_trend(
        self, targets: Targets | None, trend: TrendOption | None, draws: Draws
    ) -> Floats:
        return around_trend(self._estimate, targets, trend, draws)[..., None]
