"""How precise each estimator would be, before there are data."""

import itertools
import math
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lagwise._base.errors import DataError, ModelError, join_words
from lagwise._base.types import Floats, Integers, Tabular
from lagwise._data.arrays import floats, plain
from lagwise._data.labels import label_columns
from .design import Design, build_design
from .estimators import METHODS, components_cov, quadratic_cov, to_gamma

_MOST_OBSERVATIONS = 50_000_000


@dataclass(frozen=True, eq=False)
class Plan:
    """The record beneath `NestedPlan`, which explains its fields."""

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


def plan(
    levels: Any, components: ArrayLike, distances: ArrayLike | None, frame: Tabular | None
) -> Plan:
    if frame is None and _are_counts(levels):
        levels = _balanced(levels)
    design = build_design(label_columns(levels, frame), distances)
    assumed = _assumed(components, design.stages)
    return Plan(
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
