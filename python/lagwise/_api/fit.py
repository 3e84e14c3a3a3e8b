"""`Fit`: the estimates, and the ways on from them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from lagwise._base.errors import require
from lagwise._base.types import FilePath, Floats
from lagwise._data import Data
from lagwise._descriptions.models import Model
from lagwise._estimation.method import Method, Optimum
from lagwise._estimation.problem import Problem
from lagwise._output.report import Summarised, Summary

if TYPE_CHECKING:
    from lagwise._inference.prediction import CrossValidation, Prediction
    from lagwise._inference.uncertainty import Uncertainty


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Summarised):
    """A fitted model. Errors and trend coefficients are computed when they are first used."""

    model: Model
    method: Method
    notes: list[str]
    _problem: Problem
    _optimum: Optimum
    _doubts: tuple[str, ...] = field(default=())

    @property
    def data(self) -> Data:
        return self._problem.data

    @property
    def trend(self) -> str | float:
        return self._problem.trend_option

    @property
    def params(self) -> dict[str, float]:
        """Every parameter, the held ones too."""
        return self.model.params

    @property
    def free(self) -> list[str]:
        """The names of the estimated parameters, in the order of `cov_params()`."""
        return self._problem.layout.free_names

    @property
    def objective(self) -> float:
        """The method's criterion at the estimates. Lower is better."""
        return self._optimum.objective

    @property
    def loglik(self) -> float | None:
        """The log-likelihood, for the methods that have one."""
        return self._optimum.loglik

    @property
    def n_pairs(self) -> int | None:
        """The number of pairs, for the methods that use pairs."""
        return self._optimum.n_pairs

    @property
    def converged(self) -> bool:
        return self._optimum.converged

    @property
    def aic(self) -> float | None:
        """Akaike's criterion, counting the trend's terms too, where there is a likelihood."""
        if self.loglik is None:
            return None
        return 2 * (len(self.free) + len(self._problem.trend.terms) - self.loglik)

    def uncertainty(
        self,
        method: str = "auto",
        *,
        window: float | None = None,
        replicates: int | None = None,
        seed: int = 0,
    ) -> "Uncertainty":
        """Errors by "auto", "exact", "subsample", "simulation" or "bootstrap"."""
        return self.method._uncertainty(self, method, window, replicates, seed)

    @cached_property
    def _errors(self) -> "Uncertainty":
        return self.uncertainty()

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

    @cached_property
    def _coefficients(self) -> tuple[Floats, Floats]:
        """The trend's coefficients by GLS, and their covariance."""
        from lagwise._inference.prediction.coefficients import trend_coefficients

        return trend_coefficients(self)

    @property
    def coefficient_names(self) -> tuple[str, ...]:
        return self._problem.trend.names

    @property
    def coefficients(self) -> Floats:
        """The trend's coefficients by generalised least squares, the constant first."""
        return self._coefficients[0]

    @property
    def coefficients_stderr(self) -> Floats:
        return self._coefficients[1].diagonal() ** 0.5

    def _with_trend(self, options: dict[str, Any]) -> dict[str, Any]:
        return {"trend": self.trend} | options

    def predict(self, coords: Any, **options: Any) -> "Prediction":
        """Kriging with this model and trend. See `lw.krige`."""
        from lagwise._inference.prediction import krige

        return krige(self.data, self.model, coords, **self._with_trend(options))

    def cross_validate(self, **options: Any) -> "CrossValidation":
        """See `lw.cross_validate`."""
        from lagwise._inference.prediction import cross_validate

        return cross_validate(self.data, self.model, **self._with_trend(options))

    def forecast(self, data: Data | None = None, **options: Any) -> Any:
        """Forecasts for the fit's own network, or for other `data`. See `lw.forecast`."""
        from lagwise._inference.prediction import forecast

        data = self.data if data is None else data
        return forecast(data, self.model, **self._with_trend(options))

    def simulate(self, coords: Any = None, **options: Any) -> Floats:
        """Fields from this model around the fitted trend, at the data's sites or at `coords`."""
        from lagwise._inference.simulation import simulate_fit

        return simulate_fit(self, coords, **options)

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """The empirical variogram with the fitted curve."""
        from lagwise._output.plots.fit import plot_fit

        return plot_fit(self, ax=ax, **options)

    def save(self, path: FilePath) -> None:
        """Write the fit, with its data, to a file that `lw.load` reads."""
        from lagwise._output.saving import save

        save(self, path)

    def summary(self, *, errors: bool = True) -> Summary:
        """The estimates and the notes, with errors and intervals unless `errors` is false."""
        from lagwise._output.summary import summarise

        return summarise(self, errors)

    def to_frame(self) -> Any:
        """A pandas frame with a row for each parameter."""
        from lagwise._output.summary import parameter_table

        table = parameter_table(self, self._errors)
        frame = require("pandas", "to_frame()").DataFrame(table.rows, columns=table.header)
        return frame.set_index("parameter")

    def __repr__(self) -> str:
        return f"<Fit by {self.method!r}: {self.model!r}>"
