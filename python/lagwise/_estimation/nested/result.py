"""What `fit_nested` returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lagwise._base.errors import check_choice, check_level, require
from lagwise._base.types import FilePath, Floats, Integers
from lagwise._output.report import Summarised, Summary, Table
from .estimators import to_gamma
from .intervals import component_intervals, satterthwaite

_HEADINGS = {
    "component_stderr": "stderr",
    "share": "share %",
    "gamma": "γ",
    "gamma_stderr": "stderr",
    "gamma_low": "low",
    "gamma_high": "high",
}


def as_table(columns: dict[str, Any], caption: str) -> Table:
    return Table(list(columns), list(zip(*columns.values(), strict=True)), caption)


def as_frame(columns: dict[str, Any]) -> Any:
    return require("pandas", "to_frame()").DataFrame(columns)


def stage_columns(stages: tuple[str, ...], distances: Floats | None) -> dict[str, Any]:
    return {"stage": stages} if distances is None else {"stage": stages, "distance": distances}


@dataclass(frozen=True, eq=False)
class NestedAnova(Summarised):
    """The hierarchical analysis of variance, from the shortest distance up.

    `coefficients` holds k_ij: the expected value of `sum_squares` is `coefficients @ components`.
    """

    stages: tuple[str, ...]
    df: Integers
    sum_squares: Floats
    coefficients: Floats

    @property
    def mean_squares(self) -> Floats:
        return self.sum_squares / self.df

    def summary(self) -> Summary:
        return Summary.of("Nested analysis of variance", tables=[self._table()])

    def to_frame(self) -> Any:
        """A pandas frame with a row for each stage."""
        return as_frame(self._columns())

    def _table(self) -> Table:
        return as_table(self._columns(), "Sums of squares, expected to be Σ k × component")

    def _columns(self) -> dict[str, Any]:
        return {
            "stage": self.stages,
            "df": self.df,
            "sum_squares": self.sum_squares,
            "mean_squares": self.mean_squares,
            **{f"k({name})": k for name, k in zip(self.stages, self.coefficients.T, strict=True)},
        }


@dataclass(frozen=True, eq=False, repr=False)
class NestedFit(Summarised):
    """Variance components and semivariances. Every array runs from the shortest distance up.

    Attributes:
        stages: The stages' names, the single observations first.
        distances: The stages' distances, if they were given.
        components: The variance that each stage adds. `gamma` is their running sum.
        components_cov: Their covariance for Gaussian data: exact in form for EMS and MSPD,
            asymptotic for REML, and evaluated at the estimates.
        mean, mean_stderr: The generalised least squares mean, and its standard error.
        n_pairs: The pairs of observations that part at each stage.
        loglik: The restricted log likelihood as lme4 and nlme report it. None for EMS and MSPD.
        nonnegative: Whether the components were kept at zero or above.
    """

    method: str
    stages: tuple[str, ...]
    distances: Floats | None
    components: Floats
    components_cov: Floats
    mean: float
    mean_stderr: float
    anova: NestedAnova
    n_pairs: Integers
    n_observations: int
    n_missing: int
    loglik: float | None
    converged: bool
    nonnegative: bool
    notes: tuple[str, ...]
    # The values in use, and for each stage but the observations, coarsest first, a row with their
    # classes. The classes are numbered from 0 across the whole stage.
    _values: Floats = field(repr=False)
    _classes: NDArray[np.int32] = field(repr=False)

    @property
    def gamma(self) -> Floats:
        """The semivariance at each stage's distance."""
        return self.components.cumsum()

    @property
    def gamma_cov(self) -> Floats:
        return to_gamma(self.components_cov)

    @property
    def gamma_variance(self) -> Floats:
        return np.maximum(np.diag(self.gamma_cov), 0)

    @property
    def gamma_stderr(self) -> Floats:
        return np.sqrt(self.gamma_variance)

    @property
    def components_stderr(self) -> Floats:
        return np.sqrt(np.maximum(np.diag(self.components_cov), 0))

    @property
    def shares(self) -> Floats:
        """Each stage's share of the total variance."""
        return self.components / self.components.sum()

    def conf_int(self, level: float = 0.95, *, of: str = "gamma") -> dict[str, tuple[float, float]]:
        """Stage -> (low, high), for "gamma" or for the "components". No limit is below zero."""
        check_choice("of", of, ("gamma", "components"))
        check_level(level)
        if of == "gamma":
            low, high = satterthwaite(self.gamma, self.gamma_variance, level)
        else:
            k = self.anova.coefficients
            low, high = component_intervals(self.components, self.components_cov, k, level)
        return {s: (float(a), float(b)) for s, a, b in zip(self.stages, low, high, strict=True)}

    def summary(self) -> Summary:
        """The estimates, each stage's share of the variance, the ANOVA table and the notes."""
        columns = {**self._columns(), "share": (100 * self.shares).round(1)}
        header = [_HEADINGS.get(name, name) for name in columns]
        cells = list(zip(*columns.values(), strict=True))
        facts: list[tuple[str, object]] = [
            ("observations", self.n_observations),
            ("mean", self.mean),
            ("its standard error", self.mean_stderr),
        ]
        if self.loglik is not None:
            facts.append(("restricted log likelihood", self.loglik))
        estimates = Table(header, cells, "Components, and semivariances with 95% intervals")
        title = f"Nested design in {len(self.stages)} stages, by {self.method.upper()}"
        return Summary.of(title, facts, [estimates, self.anova._table()], self.notes)

    def to_frame(self) -> Any:
        """A pandas frame with a row for each stage. The limits of γ are at the 95% level."""
        return as_frame(self._columns())

    def plot(self, ax: Any = None, *, level: float | None = 0.95, **style: Any) -> Any:
        """Draw γ against log distance, with intervals unless `level` is None. Returns the axes.

        `style` goes to matplotlib's `plot`, for instance `label` or `color`.
        """
        from lagwise._output.plots.nested import plot_nested

        return plot_nested(self, ax, level, style)

    def save(self, path: FilePath) -> None:
        """Write the fit to a file that `lw.load` reads."""
        from lagwise._output.saving import save

        save(self, path)

    def __repr__(self) -> str:
        parts = ", ".join(
            f"{s}: {c:.4g}" for s, c in zip(self.stages, self.components, strict=True)
        )
        return f"<NestedFit by {self.method.upper()}, components {parts}>"

    def _columns(self) -> dict[str, Any]:
        low, high = satterthwaite(self.gamma, self.gamma_variance, 0.95)
        return {
            **stage_columns(self.stages, self.distances),
            "component": self.components,
            "component_stderr": self.components_stderr,
            "share": self.shares,
            "gamma": self.gamma,
            "gamma_stderr": self.gamma_stderr,
            "gamma_low": low,
            "gamma_high": high,
        }
