"""Unbiased estimators of a nugget and a sill, for a known range (Mardia, 1980, section 2.1.2).

For m contrasts y with covariance nugget · I + sill · K, the estimates make y'y and y'K⁻¹y equal to
their means. With a known mean they are Mardia's: z'z / n for the total sill, and z'Dz / tr D for
the nugget, where D = I − K⁻¹.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lagwise._base.errors import DataError, ModelError, require
from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._descriptions.models import Model
from lagwise._descriptions.models.layout import Layout
from lagwise._estimation.problem import Problem, check_one_variable
from lagwise._estimation.replicates import name_repeats, repeated_rows
from lagwise._gaussian.dense import SMALLEST_PIVOT, check_size
from lagwise._output.report import Summarised, Summary, Table
from .spectral import is_scalar, linear_terms


@dataclass(frozen=True, eq=False, repr=False)
class UnbiasedSills(Summarised):
    """Either estimate may be negative. Their covariance takes a negative one as zero."""

    nugget: float
    sill: float
    notes: list[str]
    _covariance: Floats
    _data: Data
    _model: Model
    _options: dict[str, Any]

    @property
    def total_sill(self) -> float:
        return self.nugget + self.sill

    @property
    def stderr(self) -> dict[str, float]:
        variances = [*self._covariance.diagonal(), self._covariance.sum()]
        return dict(zip(("nugget", "sill", "total_sill"), np.sqrt(variances).tolist(), strict=True))

    def cov_params(self) -> Floats:
        """The covariance of (nugget, sill), for Gaussian data."""
        return self._covariance.copy()

    def summary(self) -> Summary:
        facts = [("model", repr(self._model)), ("rows", len(self._data))]
        return Summary.of("Unbiased nugget and sill", facts, [self._table()], self.notes)

    def to_frame(self) -> Any:
        """A pandas frame with a row for each estimate."""
        table = self._table()
        frame = require("pandas", "to_frame()").DataFrame(table.rows, columns=table.header)
        return frame.set_index("parameter")

    def _table(self) -> Table:
        rows = [(name, getattr(self, name), error) for name, error in self.stderr.items()]
        return Table(["parameter", "estimate", "stderr"], rows)

    def __repr__(self) -> str:
        return f"<Unbiased nugget {self.nugget:.6g} and sill {self.sill:.6g}>"


def unbiased_sills(data: Data, model: Model, *, trend: str | float = "constant") -> UnbiasedSills:
    """Mardia's unbiased nugget and sill, for a model such as `Nugget() + Spherical(range=900)`.

    They need no iteration, but are less precise than `REML()`.
    """
    check_one_variable(data, "unbiased_sills")
    problem = Problem(data, Layout.for_data(model, data), trend)
    problem.check()
    check_size(len(data), "unbiased_sills", "Use lw.fit with Vecchia() or Pairwise()", matrices=9)
    spectrum, squares = _rotated(problem, _correlations(problem))
    errors = 0.0 if data.error_variance is None else data.error_variance[0]
    forms, means = np.array([spectrum**0, 1 / spectrum]), np.array([spectrum**0, spectrum])
    weights = np.linalg.solve(forms @ means.T, forms)
    nugget, sill = (weights @ (squares - errors)).tolist()
    scaled = weights * (max(nugget, 0.0) + errors + max(sill, 0.0) * spectrum)
    notes = [
        f"The {name} is negative, as an unbiased estimate of a small one often is."
        for name, value in (("nugget", nugget), ("sill", sill))
        if value < 0
    ]
    return UnbiasedSills(nugget, sill, notes, 2 * scaled @ scaled.T, data, model, {"trend": trend})


def _correlations(problem: Problem) -> Floats:
    """K, once it is sure that the covariance is nugget · I + sill · K."""
    errors, roles = problem.data.error_variance, [p.domain.role for p in problem.layout.free]
    if errors is not None and np.ptp(errors) > 0:
        raise DataError("unbiased_sills needs equal error variances. Use lw.fit with REML()")
    if sorted(roles) == ["nugget", "sill"]:
        held, *terms = linear_terms(problem)
        alone = is_scalar(held) and held[0, 0] == (0.0 if errors is None else errors[0])
        if alone and is_scalar(terms[roles.index("nugget")]):
            return terms[roles.index("sill")]
    raise ModelError(
        "unbiased_sills needs a nugget and one structure of which only the sill is left out, such "
        f"as Nugget() + Exponential(range=300), not {problem.layout.model!r}"
    )


def _rotated(problem: Problem, correlations: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues of K among the contrasts, and the squared data along its eigenvectors."""
    data = problem.data
    design = problem.trend.design(data.coords, data.covariates)
    contrasts = np.linalg.qr(design, mode="complete")[0][:, design.shape[1] :]
    spectrum, vectors = np.linalg.eigh(contrasts.T @ correlations @ contrasts)
    if len(spectrum) < 2 or np.ptp(spectrum) < 1e-7:
        raise DataError(
            "no two rows are correlated at this range, so the nugget cannot be told from the sill. "
            "Give a longer range"
        )
    if spectrum[0] < 100 * SMALLEST_PIVOT:
        groups = repeated_rows(data, problem.sites, problem.layout.model._temporal)
        cause = name_repeats(data, groups) if groups else "the model is too smooth for these sites"
        raise DataError(f"the correlation matrix is singular: {cause}. Use lw.fit with REML()")
    return spectrum, (problem.observations.values @ contrasts @ vectors) ** 2
