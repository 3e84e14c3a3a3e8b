"""`CoregionalizationFit`: the sills, their errors, and the ways on from them."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lagwise._base.errors import DataError, require
from lagwise._base.types import FilePath, Floats, Integers
from lagwise._data import Data
from lagwise._data.targets import Targets, targets_of
from lagwise._descriptions.coregionalization import Coregionalization
from lagwise._descriptions.models import Model, Sum
from lagwise._descriptions.structures import label
from lagwise._descriptions.trend import Trend
from lagwise._estimation.variogram import Variogram
from lagwise._output.report import Summarised, Summary, Table
from . import sandwich
from .components import PrincipalComponents
from .ranges import Ranges
from .sills import Standardised, WeightsOption

if TYPE_CHECKING:
    from lagwise._inference.prediction import CrossValidation, Prediction


@dataclass(frozen=True, eq=False, repr=False)
class CoregionalizationFit(Summarised):
    """A fitted linear model of coregionalization. Errors are computed when they are first used."""

    structures: tuple[Model, ...]  # fully specified, each with a sill of 1
    sills: Floats  # S x p x p
    variogram: Variogram
    weights: WeightsOption
    algorithm: str
    objective: float  # the weighted sum of squares, for standardised variables
    converged: bool
    iterations: int
    notes: list[str]
    _structures: tuple[Model, ...]  # as they were written
    _scales: Floats
    _estimates: dict[str, float]

    @cached_property
    def model(self) -> Coregionalization:
        return Coregionalization(self.structures, self.sills)

    @property
    def data(self) -> Data:
        return self.variogram._data

    @property
    def variables(self) -> tuple[str, ...]:
        return self.data.variables

    @property
    def trend(self) -> str | float:
        return self.variogram._trend

    @property
    def params(self) -> dict[str, float]:
        """The structures' ranges, anisotropy and shapes, the held ones too."""
        named = Sum(self.structures).params.items()
        return {k: v for k, v in named if not k.startswith(("sill", "nugget", "slope"))}

    @property
    def params_stderr(self) -> dict[str, float]:
        """The standard error of each of them that was estimated."""
        return dict(
            zip(self._estimates, self._stderr[self._places.max() + 1 :].tolist(), strict=True)
        )

    @property
    def stderr(self) -> Floats:
        """The standard errors of the sills, as S x p x p. They allow for estimated ranges."""
        return self._stderr[self._places]

    def cov_params(self) -> Floats:
        """The covariance of the sills, in the order of `to_frame()`, and then `params_stderr`."""
        units = np.ones(len(self._covariance))
        units[self._places] = self._units
        return self._covariance * np.outer(units, units)

    @property
    def correlations(self) -> Floats:
        """Between the variables in each structure, as S x p x p. NaN for one that is not in it."""
        spread = np.sqrt(np.einsum("sjj->sj", self.sills))
        spread = np.where(spread > 0, spread, np.nan)
        return np.clip(self.sills / spread[:, :, None] / spread[:, None], -1, 1)

    @property
    def correlations_stderr(self) -> Floats:
        return sandwich.correlation_errors(self.sills / self._units, self._covariance)

    def principal_components(self, *, standardize: bool = True) -> PrincipalComponents:
        """Those of each structure, for variables of unit variance unless `standardize` is false."""
        sills = self.sills / self._units if standardize else self.sills
        return PrincipalComponents._of(sills, self.variables, tuple(map(label, self.structures)))

    def predict(self, coords: Any, **options: Any) -> "Prediction":
        """Cokriging with this model and trend, as m x p arrays. See `lw.krige`."""
        from lagwise._inference.prediction import krige

        options.setdefault("trend", self.trend)
        return krige(self.data, self.model, coords, **options)

    def cross_validate(self, **options: Any) -> "CrossValidation":
        """See `lw.cross_validate`."""
        from lagwise._inference.prediction import cross_validate

        options.setdefault("trend", self.trend)
        return cross_validate(self.data, self.model, **options)

    def simulate(self, coords: Any = None, **options: Any) -> Floats:
        """Joint fields at the data's sites or at `coords`. See `lw.simulate`.

        Without `given` they lie around each variable's trend by ordinary least squares.
        """
        from lagwise._inference.simulation import simulate

        data = self.data
        if coords is None:
            options = {"time": data.time, "covariates": data.covariates} | options
        coords, options = data.coords if coords is None else coords, {"trend": self.trend} | options
        if options.get("given") is not None:
            return simulate(self.model, coords, **options)
        at = targets_of(data, coords, options.pop("time", None), options.pop("covariates", None))
        trend, variables = options.pop("trend"), map(data.variable, range(len(self.variables)))
        means = np.column_stack([_trend_at(at, own, trend) for own in variables])
        return means + simulate(self.model, at.coords, time=at.time, lonlat=data.lonlat, **options)

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """The grid of direct and cross variograms, with the fitted curves. `ax` is p x p axes."""
        return self.variogram.plot(ax, model=self.model, **options)

    def save(self, path: FilePath) -> None:
        """Write the fit, with its data, to a file that `lw.load` reads."""
        from lagwise._output.saving import save

        save(self, path)

    def summary(self, *, errors: bool = True) -> Summary:
        """The sills and correlations at each scale, with errors unless `errors` is false."""
        missing = self._why_no_errors() if errors else None
        errors = errors and missing is None
        weights = self.weights if isinstance(self.weights, str) else "a known model"
        facts = [
            ("weights", weights + ", by clipping" * (self.algorithm == "clipping")),
            ("trend", " + ".join([str(self.trend), *self.data.covariate_names])),
            ("rows", len(self.data)),
            ("pairs", f"{int(self.variogram.count.sum()):,} in {len(self.variogram):,} bins"),
            ("objective", self.objective),
            ("converged", self.converged),
        ]
        header, rows = self._table(errors)
        size, tables = len(rows) // len(self.structures), []
        if self._estimates:
            columns = [self._estimates, self._estimates.values()]
            columns += [self.params_stderr.values()] if errors else []
            names = ["parameter", "estimate", "stderr"][: len(columns)]
            tables.append(Table(names, list(zip(*columns, strict=True))))
        for s, first in enumerate(self.principal_components().shares[:, 0]):
            own = [[None if x != x else x for x in row[1:]] for row in rows[s * size :][:size]]
            caption = f"{rows[s * size][0]}: its first principal component holds {first:.0%}"
            tables.append(Table(header[1:], own, caption))
        title = f"Coregionalization of {', '.join(self.variables)}"
        return Summary.of(title, facts, tables, self.notes + ([missing] if missing else []))

    def to_frame(self) -> Any:
        """A pandas frame with a row for each structure and each two variables."""
        header, rows = self._table(errors=self._why_no_errors() is None)
        return require("pandas", "to_frame()").DataFrame(rows, columns=header)

    def __repr__(self) -> str:
        structures = " + ".join(map(label, self.structures))
        return f"<Coregionalization fit of {', '.join(self.variables)}: {structures}>"

    @property
    def _units(self) -> Floats:
        return np.outer(self._scales, self._scales)

    @property
    def _places(self) -> Integers:
        return sandwich.places(*self.sills.shape[:2])

    @cached_property
    def _covariance(self) -> Floats:
        """That of the estimates for standardised variables."""
        ranges = Ranges(Standardised(self.variogram, self._scales), self._structures)
        free = list(self._estimates.values())
        return sandwich.covariance(ranges, free, self.sills / self._units, self.weights)

    @property
    def _stderr(self) -> Floats:
        return np.sqrt(np.maximum(self.cov_params().diagonal(), 0))

    def _why_no_errors(self) -> str | None:
        try:
            self.cov_params()
        except DataError as error:
            return f"T{str(error)[1:]}."
        return None

    def _table(self, errors: bool) -> tuple[list[str], list[list[Any]]]:
        direct = np.where(np.eye(len(self.variables)), np.nan, 0.0)
        columns = {"sill": self.sills}
        columns |= {"stderr": self.stderr} if errors else {}
        columns |= {"correlation": self.correlations + direct}
        columns |= {"correlation_stderr": self.correlations_stderr + direct} if errors else {}
        names, entries = self.variables, np.transpose(np.triu_indices(len(self.variables)))
        rows = [
            [label(structure), names[i], names[j], *(float(c[s, i, j]) for c in columns.values())]
            for s, structure in enumerate(self.structures)
            for i, j in entries
        ]
        return ["structure", "first", "second", *columns], rows


def _trend_at(targets: Targets, data: Data, option: str | float) -> Floats:
    """The trend of one variable, by ordinary least squares."""
    trend = Trend.of(data, option)
    known = trend.known_mean or 0.0
    fitted = data.values - trend.residuals(data) - known
    slopes = np.linalg.lstsq(trend.design(data.coords, data.covariates), fitted, rcond=None)[0]
    return np.asarray(known + trend.design(targets.coords, targets.covariates) @ slopes)
