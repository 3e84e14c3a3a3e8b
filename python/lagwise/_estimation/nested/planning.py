"""`plan_nested`: how precise each estimator would be, before there are data."""

import itertools
import math
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from lagwise._base.errors import DataError, ModelError, join_words
from lagwise._base.types import Floats, Integers
from lagwise._data.arrays import floats, plain
from lagwise._data.labels import label_columns
from lagwise._output.report import Summarised, Summary
from .design import Design, build_design
from .estimators import METHODS, components_cov, quadratic_cov, to_gamma
from .result import as_frame, as_table, stage_columns

_MOST_OBSERVATIONS = 50_000_000


@dataclass(frozen=True, eq=False)
class NestedPlan(Summarised):
    """The precision of a design. Every array runs from the shortest distance up.

    Attributes:
        components_cov: Method -> the covariance of its estimates of the components. That of
            "reml" is asymptotic, and no unbiased estimator can do better.
        coefficients: "ems" or "mspd" -> the matrices A, h x h x h, which depend on the design
            alone: the variance of γ_i is `components @ A[i] @ components`.
    """

    stages: tuple[str, ...]
    distances: Floats | None
    n_observations: int
    df: Integers
    components: Floats
    components_cov: dict[str, Floats]
    coefficients: dict[str, Floats]

    @property
    def gamma(self) -> Floats:
        return self.components.cumsum()

    @property
    def gamma_cov(self) -> dict[str, Floats]:
        """Method -> the covariance of its estimates of the semivariances."""
        return {method: to_gamma(cov) for method, cov in self.components_cov.items()}

    @property
    def gamma_variance(self) -> dict[str, Floats]:
        return {method: np.diag(cov) for method, cov in self.gamma_cov.items()}

    def summary(self) -> Summary:
        table = as_table(self._columns(), "Assumed values, and the variance of γ by each method")
        title = f"Plan for a nested design in {len(self.stages)} stages"
        return Summary.of(title, [("observations", self.n_observations)], [table])

    def to_frame(self) -> Any:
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
    levels: Any, components: Any, *, distances: Any = None, frame: Any = None
) -> NestedPlan:
    """The variance of each estimator, for a design and assumed components.

    Args:
        levels: Labels as for `fit_nested`. Or, for a balanced design, the number of branches at
            each stage, coarsest first: [9, 2, 2] has 36 observations.
        components: The assumed components from the shortest distance up, as in a `NestedFit`.
        distances: The stages' distances, to show in the summary.
        frame: A data frame or dict whose columns `levels` names.
    """
    if frame is None and _are_counts(levels):
        levels = _balanced(levels)
    design = build_design(label_columns(levels, frame), distances)
    assumed = _assumed(components, design.stages)
    return NestedPlan(
        stages=design.stages,
        distances=design.distances,
        n_observations=design.tree.counts()[0],
        df=design.df,
        components=assumed,
        components_cov={method: components_cov(design, method, assumed) for method in METHODS},
        coefficients={method: _coefficients(design, method) for method in ("ems", "mspd")},
    )


def _are_counts(levels: Any) -> bool:
    listed = isinstance(levels, list | tuple | np.ndarray) and len(levels) > 0
    return listed and all(isinstance(count, Integral) for count in levels)


def _balanced(branches: Any) -> list[Integers]:
    n = math.prod(map(int, branches))
    if min(branches) < 2 or n > _MOST_OBSERVATIONS:
        raise DataError(
            f"a balanced design needs 2 or more branches at each stage, and at most "
            f"{_MOST_OBSERVATIONS:,} observations, not {branches!r:.80}. Labels go in a list of "
            "arrays, one for each stage."
        )
    return list(np.indices(branches).reshape(len(branches), n)[: max(1, len(branches) - 1)])


def _assumed(components: Any, stages: tuple[str, ...]) -> Floats:
    assumed = floats(plain(components, "components"), "components").copy()
    if assumed.shape != (len(stages),):
        names = join_words([repr(stage) for stage in stages])
        raise ModelError(f"components needs {len(stages)} numbers, for {names} in that order")
    if not ((assumed >= 0) & (assumed < 1e60)).all() or assumed[0] < 1e-60:
        raise ModelError(
            f"components must be finite and not negative, and that of {stages[0]!r} above zero, "
            f"not {assumed.tolist()}"
        )
    return assumed


def _coefficients(design: Design, method: str) -> Floats:
    """A[i, j, k] = 2 tr(Q_i V_j Q_i V_k), where y'Q_i y estimates γ_i and V_j = U_j U_j'."""
    h = len(design.stages)
    matrices, unit = np.zeros((h, h, h)), np.eye(h)
    for j, k in itertools.combinations_with_replacement(range(h), 2):
        cov = to_gamma(quadratic_cov(design, method, unit[j], unit[k]))
        matrices[:, j, k] = matrices[:, k, j] = np.diag(cov)
    return matrices
