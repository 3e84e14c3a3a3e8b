"""`compare`: fits ranked by CLIC or by AIC."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lagwise._base.errors import ModelError
from lagwise._base.types import DataFrame, Duration, Floats, Integers
from lagwise._estimation.estimate import Estimate
from lagwise._inference.uncertainty.comparable import check_comparable
from lagwise._inference.uncertainty.comparison import clic_alike
from lagwise._inference.uncertainty.errors import Errors
from lagwise._output.report import Summary, Table
from .fit import Fit
from .result import Summarised


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Summarised):
    """Fits in the order of their criterion, the best first."""

    criterion: str  # "CLIC" or "AIC"
    fits: tuple[Fit, ...]
    values: Floats
    order: Integers  # where each stood in the call, from 0
    notes: list[str]
    _penalty: str | None = None  # how J was found

    @property
    def best(self) -> Fit:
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
        ranked = zip(self.order, self.fits, self.values, self.values - self.values[0], strict=True)
        rows = [
            [k, repr(fit._problem.layout.model), len(fit.free), fit.objective, value, difference]
            for k, fit, value, difference in ranked
        ]
        return Table(header, rows)

    def __repr__(self) -> str:
        return str(self.summary())


def compare(
    *fits: Fit,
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
    estimates = comparable(fits, "compare")
    usual = (uncertainty, window, replicates, seed) == ("auto", None, None, 0)
    notes = [f"Fit {k} did not converge." for k, fit in enumerate(fits) if not fit.converged]
    if fits[0].aic is not None:
        if not usual:
            raise ModelError(f"fits by {fits[0].method!r} are ranked by AIC, which has no options")
        criterion, penalty, values = "AIC", None, np.array([fit.aic for fit in fits])
    else:

        def errors_of(k: int, way: str | None = None, width: float | None = None) -> Errors:
            if way is None and usual:
                return fits[k]._errors
            side = window if way is None else width
            return fits[k].uncertainty(
                way or uncertainty, window=side, replicates=replicates, seed=seed
            )

        criterion, (values, penalty, more) = "CLIC", clic_alike(estimates, errors_of, seed)
        notes += more
    order = np.argsort(values, kind="stable")
    ranked = tuple(fits[k] for k in order)
    return Comparison(criterion, ranked, values[order], order, notes, penalty)


def comparable(fits: Sequence[Fit], purpose: str) -> list[Estimate]:
    """Their records, once it is sure that their objectives measure the same thing."""
    for fit in fits:
        if not isinstance(fit, Fit):
            raise ModelError(f"{purpose} takes the results of lw.fit, not {type(fit).__name__}")
    check_comparable(estimates := [fit._estimate for fit in fits], purpose)
    return estimates
