"""What a fitting method is: one criterion, and the optimum that it reports."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from lagwise._base.types import Floats
from .problem import Problem

if TYPE_CHECKING:
    from lagwise._api.fit import Fit
    from lagwise._inference.uncertainty import Uncertainty


@dataclass(frozen=True)
class Optimum:
    """Where a search ended. Arrays run over the free parameters."""

    values: list[float]
    objective: float
    information: Floats  # the expected second derivatives of the objective
    converged: bool
    evaluations: int
    limits: list[tuple[float, float]]  # between which each was sought
    rates: list[float]  # what counts as a large change in each
    loglik: float | None = None
    n_pairs: int | None = None
    longest: float | None = None  # the longest distance that the criterion saw, if not all
    clear_structure: bool = False  # whether it is plain that the data are not white noise
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()  # notes that also warn
    details: dict[str, Any] = field(default_factory=dict)  # a method's own arrays and numbers

    @classmethod
    def of(cls, found: dict[str, Any], problem: Problem, **more: Any) -> Self:
        """From the dict that a search in the core returns."""
        raw, layout = found["parameters"], problem.layout
        values, p = layout.canonical(raw), len(raw)
        information = np.array(found["information"], dtype=float).reshape(p, p)
        if p > 1 and values != raw and layout.axes == 3:
            # Turning the ellipsoid into its usual form reverses or exchanges some parameters.
            nudged = np.array([layout.canonical(raw + 1e-9 * unit) for unit in np.eye(p)])
            turn = np.sign(np.round((nudged - values) / 1e-9))
            information = turn.T @ information @ turn
        search = {name: found[name] for name in ("converged", "evaluations", "limits", "rates")}
        return cls(
            **{"values": values, "objective": found["value"], "information": information}
            | search
            | more
        )


@dataclass(frozen=True, repr=False)
class Method:
    """A way to fit a model, such as `Pairwise()` or `REML()`."""

    _title: ClassVar[str]
    _uses_residuals: ClassVar[bool] = False  # whether it takes the trend out beforehand
    _is_likelihood: ClassVar[bool] = True  # whether its criterion is one, full or composite
    _restricted: ClassVar[bool] = False  # whether it sees only contrasts that are free of the trend

    def _optimum(self, problem: Problem) -> Optimum:
        """Minimise the criterion, or only evaluate it if no parameter is free."""
        raise NotImplementedError

    @property
    def _ties_sill(self) -> bool:
        """Whether it holds the sill near the variance of the residuals."""
        return False

    def _criterion(self, problem: Problem) -> Any:
        """The free parameters → value, gradient and information. Shards add these up."""
        raise NotImplementedError

    def _report(self, found: dict[str, Any], problem: Problem, criterion: Any) -> Optimum:
        """The optimum where a search of the criterion ended."""
        return Optimum.of(found, problem)

    def _pooled(self, fit_by: Callable[["Method"], "Fit"]) -> "Fit":
        """The fit to a list of data sets. `fit_by` minimises the sum of a method's criteria."""
        return fit_by(self)

    def _uncertainty(
        self, fit: "Fit", method: str, window: float | None, replicates: int | None, seed: int
    ) -> "Uncertainty":
        """The covariance of the estimates, as `Fit.uncertainty` describes it."""
        raise NotImplementedError

    def __repr__(self) -> str:
        given = ((f.name, getattr(self, f.name), f.default) for f in fields(self))
        shown = [f"{name}={value!r}" for name, value, usual in given if repr(value) != repr(usual)]
        return f"{type(self).__name__}({', '.join(shown)})"
