"""`unbiased_sills`, and the `UnbiasedSills` that it returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lagwise._base.blas import few_threads
from lagwise._base.types import DataFrame, Floats
from lagwise._data import Data
from lagwise._descriptions.models import Layout, Model
from lagwise._estimation.likelihood.unbiased import unbiased
from lagwise._estimation.problem import Problem, check_one_variable, check_plain
from lagwise._output.report import Summary, Table
from .result import Summarised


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

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each estimate."""
        return self._table().to_frame("parameter")

    def _table(self) -> Table:
        rows = [(name, getattr(self, name), error) for name, error in self.stderr.items()]
        return Table(["parameter", "estimate", "stderr"], rows)

    def __repr__(self) -> str:
        return f"<Unbiased nugget {self.nugget:.6g} and sill {self.sill:.6g}>"


@few_threads
def unbiased_sills(data: Data, model: Model, *, trend: str | float = "constant") -> UnbiasedSills:
    """Mardia's unbiased nugget and sill, for a model such as `Nugget() + Spherical(range=900)`.

    They need no iteration, but are less precise than `REML()`.
    """
    check_one_variable(data, "unbiased_sills")
    check_plain(data, "unbiased_sills")
    problem = Problem(data, Layout.for_data(model, data), trend)
    return UnbiasedSills(*unbiased(problem), data, model, {"trend": trend})
