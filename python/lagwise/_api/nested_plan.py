"""`plan_nested`, and the `NestedPlan` that it returns."""

from typing import Any

from numpy.typing import ArrayLike

from lagwise._base.types import DataFrame, Tabular
from lagwise._estimation.nested.planning import Plan, plan
from lagwise._output.report import Summary
from .nested import as_frame, as_table, stage_columns
from .result import Summarised


class NestedPlan(Plan, Summarised):
    """The precision of a design. Every array runs from the shortest distance up.

    Attributes:
        components_cov: Method -> the covariance of its estimates of the components. That of
            "reml" is asymptotic, and no unbiased estimator can do better.
        coefficients: "ems" or "mspd" -> the matrices A, h x h x h, which depend on the design
            alone: the variance of γ_i is `components @ A[i] @ components`.
    """

    def summary(self) -> Summary:
        table = as_table(self._columns(), "Assumed values, and the variance of γ by each method")
        title = f"Plan for a nested design in {len(self.stages)} stages"
        return Summary.of(title, [("observations", self.n_observations)], [table])

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each stage."""
        return as_frame(self._columns())

    def _columns(self) -> dict[str, Any]:
        return {
            **stage_columns(self.stages, self.distances),
            "df": self.df,
            "component": self.components,
            "gamma": self.gamma,
            **{f"variance_{method}": value for method, value in self.gamma_variance.items()},
        }


def plan_nested(
    levels: Tabular,
    components: ArrayLike,
    *,
    distances: ArrayLike | None = None,
    frame: Tabular | None = None,
) -> NestedPlan:
    """The variance of each estimator, for a design and assumed components.

    Args:
        levels: Labels as for `fit_nested`. Or, for a balanced design, the number of branches at
            each stage, coarsest first: [9, 2, 2] has 36 observations.
        components: The assumed components from the shortest distance up, as in a `NestedFit`.
        distances: The stages' distances, to show in the summary.
        frame: A data frame or dict whose columns `levels` names.
    """
    return NestedPlan._from(plan(levels, components, distances, frame))
