"""The record of a fitted nested design."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from lagwise._base.errors import check_choice, check_level
from lagwise._base.types import Floats, Integers
from .estimators import to_gamma
from .intervals import component_intervals, satterthwaite


@dataclass(frozen=True, eq=False)
class Anova:
    """The record beneath `NestedAnova`, which explains its fields."""

    stages: tuple[str, ...]
    df: Integers
    sum_squares: Floats
    coefficients: Floats

    @property
    def mean_squares(self) -> Floats:
        return self.sum_squares / self.df


@dataclass(frozen=True, eq=False, repr=False)
class NestedEstimate:
    """The record beneath `NestedFit`, which explains its fields."""

    method: str
    stages: tuple[str, ...]
    distances: Floats | None
    components: Floats
    components_cov: Floats
    mean: float
    mean_stderr: float
    anova: Anova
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
