"""`compare`: fits ranked by CLIC or by AIC."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._base.types import DataFrame, Duration, Floats, Integers
from lagwise._descriptions.coregionalization import Coregionalization
from lagwise._inference.uncertainty.comparable import (
    check_comparable,
    largest_of,
    on_pairs_of,
    same_rows,
)
from lagwise._inference.uncertainty.comparison import clic_alike
from lagwise._inference.uncertainty.errors import Errors
from lagwise._output.report import Summary, Table
from .fit import Fit
from .multivariate import MultivariateFit
from .result import Summarised


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Summarised):
    """Fits in the order of their criterion, the best first."""

    criterion: str  # "CLIC" or "AIC"
    fits: tuple[Any, ...]  # each a Fit, or each a MultivariateFit
    values: Floats
    order: Integers  # where each stood in the call, from 0
    notes: list[str]
    _penalty: str | None = None  # how J was found
    _objectives: tuple[float, ...] = ()  # on the pairs that the fits were compared on

    @property
    def best(self) -> Any:
        return self.fits[0]

    def summary(self) -> Summary:
        facts = [("method", repr(self.best.method))]
        facts += [("penalty", self._penalty)] if self._penalty else []
        table = self._table()
        rows = [[*row[:3], *(f"{x:.2f}" for x in row[3:])] for row in table.rows]
        title = f"Fits ranked by {self.criterion}, the best first"
        return Summary.of(title, facts, [Table(table.header, rows)], self.notes)

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each fit, indexed by its place in the call."""
        return self._table().to_frame("fit")

    def _table(self) -> Table:
        header = ["fit", "model", "free", "objective", self.criterion.lower(), "difference"]
        objectives = self._objectives or [fit.objective for fit in self.fits]
        ranked = zip(self.order, self.fits, objectives, self.values, strict=True)
        rows = [
            [k, *_described(fit), objective, x, x - self.values[0]]
            for k, fit, objective, x in ranked
        ]
        return Table(header, rows)

    def __repr__(self) -> str:
        return str(self.summary())


def _described(fit: Fit | MultivariateFit) -> tuple[str, int]:
    """The model as it was given, and the number of its free parameters."""
    if isinstance(fit, MultivariateFit):
        return repr(Coregionalization(fit._structures)), fit._count
    return repr(fit._problem.layout.model), len(fit.free)


def _of_several(fits: Sequence[MultivariateFit], usual: bool) -> Comparison:
    """Their pairs do not depend on their models, and J has one way."""
    if not usual:
        raise ModelError("fits of several variables are ranked without options")
    for k, fit in enumerate(fits):
        if not same_rows(fits[0].data, fit.data, "covariates"):
            raise DataError(
                f"fits 0 and {k} were made on different data, so they cannot be compared"
            )
        if fit.method != fits[0].method or (fit.loglik is None and fit.trend != fits[0].trend):
            raise ModelError(f"fits 0 and {k} have different methods or trends. Fit them alike")
    values = np.array([fit.clic if fit.aic is None else fit.aic for fit in fits])
    order, full = np.argsort(values, kind="stable"), fits[0].loglik is not None
    notes = [f"Fit {k} did not converge." for k, fit in enumerate(fits) if not fit.converged]
    criterion, penalty = ("AIC", None) if full else ("CLIC", "simulation, from each fit's model")
    return Comparison(
        criterion, tuple(fits[k] for k in order), values[order], order, notes, penalty
    )


def compare(
    *fits: Any,
    uncertainty: str = "auto",
    window: Duration | None = None,
    replicates: int | None = None,
    seed: int = 0,
) -> Comparison:
    """Rank fits to the same data by the same method: by AIC for a likelihood, or else by CLIC.

    CLIC is the objective plus tr(J H⁻¹). `uncertainty` and its options say how J is found, as in
    `Fit.uncertainty`. It is found in one way for all the fits, or their penalties would differ for
    that reason alone: where they would choose differently, the largest model's choice is taken.
    """
    if len(fits) == 1 and isinstance(fits[0], list | tuple):
        fits = tuple(fits[0])
    if len(fits) < 2:
        raise ModelError("compare needs at least two fits, as in lw.compare(first, second)")
    usual = (uncertainty, window, replicates, seed) == ("auto", None, None, 0)
    if all(isinstance(fit, MultivariateFit) for fit in fits):
        return _of_several(fits, usual)
    alike, notes = comparable(fits, "compare")
    notes += [f"Fit {k} did not converge." for k, fit in enumerate(alike) if not fit.converged]
    if fits[0].aic is not None:
        if not usual:
            raise ModelError(f"fits by {fits[0].method!r} are ranked by AIC, which has no options")
        criterion, penalty, values = "AIC", None, np.array([fit.aic for fit in fits])
    else:

        def errors_of(k: int, way: str | None = None, width: float | None = None) -> Errors:
            if way is None and usual:
                # Only on shared fields does the noise cancel between the penalties.
                own = alike[k]._errors
                return alike[k].uncertainty("simulation") if own.method == "sampled" else own
            side = window if way is None else width
            return alike[k].uncertainty(
                way or uncertainty, window=side, replicates=replicates, seed=seed
            )

        estimates = [fit._estimate for fit in alike]
        criterion, (values, penalty, more) = "CLIC", clic_alike(estimates, errors_of, seed)
        notes += more
    order = np.argsort(values, kind="stable")
    ranked = tuple(fits[k] for k in order)
    objectives = tuple(alike[k].objective for k in order)
    return Comparison(criterion, ranked, values[order], order, notes, penalty, objectives)


def comparable(fits: Sequence[Fit], purpose: str) -> tuple[list[Fit], list[str]]:
    """Fits whose objectives measure the same thing, with a note if any had to be made again.

    They take the default pairs of the largest model.
    """
    for fit in fits:
        if not isinstance(fit, Fit):
            raise ModelError(f"{purpose} takes the results of lw.fit, not {type(fit).__name__}")
    check_comparable(estimates := [fit._estimate for fit in fits], purpose)
    lead = largest_of(estimates)
    found = [on_pairs_of(estimates[lead], estimate) for estimate in estimates]
    alike = [
        fit if new is fit._estimate else Fit(new) for fit, new in zip(fits, found, strict=True)
    ]
    note = f"The fits chose different default pairs, so each was made again on those of fit {lead}."
    return alike, [note] if alike != list(fits) else []
