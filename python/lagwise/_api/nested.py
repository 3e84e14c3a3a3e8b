"""`fit_nested`, and the `NestedFit` that it returns."""

from typing import Any, Self

from numpy.typing import ArrayLike

from lagwise._base import archive
from lagwise._base.errors import require
from lagwise._base.types import Axes, DataFrame, FilePath, Floats, Tabular
from lagwise._estimation.nested.fitting import estimate_nested
from lagwise._estimation.nested.intervals import satterthwaite
from lagwise._estimation.nested.result import Anova, NestedEstimate
from lagwise._output.plots.nested import plot_nested
from lagwise._output.report import Summary, Table
from lagwise._output.saving.nested import write_nested
from .result import Summarised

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


def as_frame(columns: dict[str, Any]) -> DataFrame:
    return require("pandas", "to_frame()").DataFrame(columns)


def stage_columns(stages: tuple[str, ...], distances: Floats | None) -> dict[str, Any]:
    return {"stage": stages} if distances is None else {"stage": stages, "distance": distances}


class NestedAnova(Anova, Summarised):
    """The hierarchical analysis of variance, from the shortest distance up.

    `coefficients` holds k_ij: the expected value of `sum_squares` is `coefficients @ components`.
    """

    def summary(self) -> Summary:
        return Summary.of("Nested analysis of variance", tables=[self._table()])

    def to_frame(self) -> DataFrame:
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


class NestedFit(NestedEstimate, Summarised):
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

    anova: NestedAnova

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

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each stage. The limits of γ are at the 95% level."""
        return as_frame(self._columns())

    def plot(self, ax: Axes | None = None, *, level: float | None = 0.95, **style: Any) -> Axes:
        """Draw γ against log distance, with intervals unless `level` is None. Returns the axes.

        `style` goes to matplotlib's `plot`, for instance `label` or `color`.
        """

        return plot_nested(self, ax, level, style)

    def save(self, path: FilePath) -> None:
        """Write the fit to a file that `lw.load` reads."""
        archive.save(path, "NestedFit", write_nested(self))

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

    @classmethod
    def _of(cls, estimate: NestedEstimate) -> Self:
        return cls._from(estimate, anova=NestedAnova._from(estimate.anova))


def fit_nested(
    values: Tabular,
    levels: Tabular | None = None,
    *,
    method: str = "reml",
    distances: ArrayLike | None = None,
    coords: Tabular | None = None,
    frame: Tabular | None = None,
    nonnegative: bool = True,
) -> NestedFit:
    """Variance components and semivariances from a nested sampling design (Stein and Corsten).

    Args:
        values: One number for each observation. NaN values are left out and counted.
        levels: A list of label arrays, coarsest stage first, or a dict or frame of them. Labels
            may be of any type, and may restart inside each parent. The single observations are
            the last stage, whether listed or not.
        method: "reml" (restricted maximum likelihood), "ems" (expected mean squares) or "mspd"
            (mean squared pair differences).
        distances: The distance between the branches of each stage, the observations included,
            in ascending or descending order.
        coords: The sites, in place of `levels`. The classes are then found from `distances`.
        frame: A data frame or dict. `values`, `levels` and `coords` then name its columns.
        nonnegative: Whether REML keeps the components at zero or above. EMS and MSPD never do.

    Returns:
        A `NestedFit`, whose arrays run from the shortest distance up.
    """
    found = estimate_nested(values, levels, method, distances, coords, frame, nonnegative)
    return NestedFit._of(found)
