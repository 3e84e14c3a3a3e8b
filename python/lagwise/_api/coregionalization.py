"""`fit_lmc`, and the `CoregionalizationFit` that it returns."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from lagwise._base import archive
from lagwise._base.blas import few_threads
from lagwise._base.errors import DataError, require
from lagwise._base.types import DataFrame, FilePath, Floats, Panels, Tabular
from lagwise._data import Data, Targets
from lagwise._data.targets import targets_of
from lagwise._descriptions.structures import Structures, label
from lagwise._descriptions.trend import in_words
from lagwise._estimation.multivariate.fitting import estimate_lmc
from lagwise._estimation.multivariate.result import Coregionalized, LmcEstimate
from lagwise._estimation.multivariate.sills import WeightsOption
from lagwise._estimation.problem import check_plain
from lagwise._inference.simulation.draws import Draws
from lagwise._inference.simulation.free import free_fields, trend_at
from lagwise._output.report import Summary, Table
from lagwise._output.saving.multivariate import write_lmc
from .components import PrincipalComponents
from .fitted import Fitted
from .forecast import Forecast, forecast
from .variogram import Variogram


class FitOfSeveral(Coregionalized, Fitted):
    """What every fitted coregionalization offers."""

    def principal_components(self, *, standardize: bool = True) -> PrincipalComponents:
        """Those of each structure, for variables of unit variance unless `standardize` is false."""
        sills = self.sills / self._units if standardize else self.sills
        return PrincipalComponents._of(sills, self.variables, tuple(map(label, self.structures)))

    def summary(self, *, errors: bool = True) -> Summary:
        """The sills and correlations at each scale, with errors unless `errors` is false."""
        missing = self._why_no_errors() if errors else None
        errors = errors and missing is None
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
        return Summary.of(
            title, self._facts(errors), tables, self.notes + ([missing] if missing else [])
        )

    def forecast(
        self, data: Data | None = None, *, history: int, horizon: int = 1, ahead: int = 0
    ) -> Forecast:
        """Of every variable, for the fit's own network or for other `data`. See `lw.forecast`."""
        steps = {"history": history, "horizon": horizon, "ahead": ahead}
        return forecast(self._given(data), self.model, trend=self.trend, **steps)  # type: ignore[arg-type]

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each structure and each two variables."""
        header, rows = self._table(errors=self._why_no_errors() is None)
        return require("pandas", "to_frame()").DataFrame(rows, columns=header)

    def __repr__(self) -> str:
        structures = " + ".join(map(label, self.structures))
        return f"<Coregionalization fit of {', '.join(self.variables)}: {structures}>"

    def _facts(self, errors: bool) -> list[tuple[str, object]]:
        raise NotImplementedError

    def _about_data(self) -> list[tuple[str, object]]:
        return [("trend", in_words(self.trend, self.data)), ("rows", len(self.data))]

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

    def _own_rows(
        self, time: ArrayLike | None, covariates: Tabular | None, given: Data | int | None
    ) -> Targets:
        data = self.data
        time = data.time if time is None else time
        covariates = (data._covariate_columns() or None) if covariates is None else covariates
        return targets_of(self._given(given), data.coords, time, covariates)

    def _around_trend(self, targets: Targets | None, trend: Any, draws: Draws) -> Floats:
        """Around each variable's trend by ordinary least squares."""
        assert targets is not None
        data, trend = self.data, self.trend if trend is None else trend
        means = [trend_at(targets, data.variable(j), trend) for j in range(len(self.variables))]
        fields = free_fields(self.model, targets, data.lonlat, draws)
        return np.column_stack(means) + fields


class CoregionalizationFit(LmcEstimate, FitOfSeveral):
    """A fitted linear model of coregionalization. Errors are computed when they are first used."""

    variogram: Variogram

    def plot(self, ax: Panels | None = None, **options: Any) -> Panels:
        """The grid of direct and cross variograms, with the fitted curves. `ax` is p x p axes."""
        return self.variogram.plot(ax, model=self.model, **options)

    def save(self, path: FilePath) -> None:
        """Write the fit, with its data, to a file that `lw.load` reads."""
        archive.save(path, "CoregionalizationFit", write_lmc(self))

    def _facts(self, errors: bool) -> list[tuple[str, object]]:
        weights = self.weights if isinstance(self.weights, str) else "a known model"
        return [
            ("weights", weights + ", by clipping" * (self.algorithm == "clipping")),
            *self._about_data(),
            ("pairs", f"{int(self.variogram.count.sum()):,} in {len(self.variogram):,} bins"),
            ("objective", self.objective),
            ("converged", self.converged),
        ]

    @classmethod
    def _of(cls, estimate: LmcEstimate) -> Self:
        given = estimate.variogram
        return cls._from(
            estimate, variogram=given if isinstance(given, Variogram) else Variogram._from(given)
        )


@few_threads
def fit_lmc(
    data: Data | Variogram,
    structures: Structures,
    *,
    weights: WeightsOption = "gls",
    algorithm: str = "exact",
    **variogram_options: Any,
) -> CoregionalizationFit:
    """Fit a positive semidefinite matrix of sills to each structure (Pelletier and others, 2004).

    `structures` is a sum such as `Nugget() + Spherical(range=3.5)`. Ranges, anisotropy and shapes
    that are left out are estimated too. `data` has several variables, and the other keywords are
    those of `variogram`; or it is a variogram that is ready.

    `weights` is "equal" (OLS), "pairs" (WLS1), "pairs/distance2" (WLS2), "cressie" (WLS3),
    "relative" (WLS4), "gls" (GLS1), a known model (GLS2) or "genton" (GLS3). What they need of
    the sites is computed once, and reused by later fits on the same sites and bins.

    `algorithm="exact"` finds the constrained minimum for frozen weights, and renews them until they
    settle. "clipping" is the paper's iteration, which sets negative eigenvalues to zero.
    """
    check_plain(data, "fit_lmc")
    found = estimate_lmc(data, structures, weights, algorithm, variogram_options)
    return CoregionalizationFit._of(found)
