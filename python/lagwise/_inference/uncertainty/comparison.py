"""`compare`: fits ranked by CLIC (Varin and Vidoni, 2005) or by AIC."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt
from typing import Any

import numpy as np

from lagwise._base.errors import ModelError, require
from lagwise._base.types import Floats, Integers
from lagwise._estimation import Fit, Pairwise
from lagwise._estimation.pairwise.score import Score
from lagwise._output.report import Summarised, Summary, Table
from .comparable import check_comparable
from .godambe import REPLICATES, simulated_alike
from .result import Uncertainty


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

    def to_frame(self) -> Any:
        """A pandas frame with a row for each fit, indexed by its place in the call."""
        table = self._table()
        frame = require("pandas", "to_frame()").DataFrame(table.rows, columns=table.header)
        return frame.set_index("fit")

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


def compare(*fits: Fit, uncertainty: str = "auto", **options: Any) -> Comparison:
    """Rank fits to the same data by the same method: by AIC for a likelihood, or else by CLIC.

    CLIC is the objective plus tr(J H⁻¹). `uncertainty` and `options` say how J is found, as in
    `Fit.uncertainty`. It is found in one way for all the fits, or their penalties would differ for
    that reason alone: where they would choose differently, the largest model's choice is taken.
    """
    if len(fits) == 1 and isinstance(fits[0], list | tuple):
        fits = tuple(fits[0])
    if len(fits) < 2:
        raise ModelError("compare needs at least two fits, as in lw.compare(first, second)")
    check_comparable(fits, "compare")
    notes = [f"Fit {k} did not converge." for k, fit in enumerate(fits) if not fit.converged]
    if fits[0].aic is not None:
        if uncertainty != "auto" or options:
            raise ModelError(f"fits by {fits[0].method!r} are ranked by AIC, which has no options")
        criterion, penalty, values = "AIC", None, np.array([fit.aic for fit in fits])
    else:
        errors = _in_one_way(fits, uncertainty, options)
        criterion, values = "CLIC", np.array([found.clic for found in errors], dtype=float)
        penalty = errors[_largest(fits)].description
        notes += [f"Fit {k}: {note}" for k, found in enumerate(errors) for note in found.notes]
        notes += _on_noise(fits, errors, values)
    order = np.argsort(values, kind="stable")
    ranked = tuple(fits[k] for k in order)
    return Comparison(criterion, ranked, values[order], order, notes, penalty)


def _in_one_way(fits: Sequence[Fit], method: str, options: dict[str, Any]) -> list[Uncertainty]:
    def own(fit: Fit) -> Uncertainty:
        return (
            fit._errors if method == "auto" and not options else fit.uncertainty(method, **options)
        )

    lead = own(largest := fits[_largest(fits)])
    others = [fit for fit in fits if fit.free and fit is not largest]
    if others and _can_share_fields(largest, lead):
        # Each penalty is noisy, but on the lead's own fields the noise cancels between them.
        scored = [(fit, Score.of(fit)) for fit in others]
        count, seed = lead.replicates or 0, options.get("seed", 0)
        shared = simulated_alike(scored, Score.of(largest), count, seed)
        known = dict(zip([largest, *others], [lead, *shared], strict=True))
        return [known.get(fit) or own(fit) for fit in fits]
    alike: dict[str, Any] = options | {"window": lead.window}
    errors = [lead if fit is largest else own(fit) for fit in fits]
    return [
        found
        if (found.method, found.window) == (lead.method, lead.window)
        else fit.uncertainty(lead.method, **alike)
        for fit, found in zip(fits, errors, strict=True)
    ]


def _can_share_fields(fit: Fit, errors: Uncertainty) -> bool:
    one_data_set = len(fit._problem.data) > 0
    return errors.method == "simulation" and isinstance(fit.method, Pairwise) and one_data_set


def _on_noise(fits: Sequence[Fit], errors: list[Uncertainty], values: Floats) -> list[str]:
    """A note if penalties that were simulated apart may have decided which fit is best."""
    fit, lead = fits[_largest(fits)], errors[_largest(fits)]
    if lead.method not in ("simulation", "bootstrap") or _can_share_fields(fit, lead):
        return []
    # Each has a relative error of at most √(2 / replicates).
    noise = 2 * ((lead.clic or 0) - fit.objective) / sqrt(lead.replicates or REPLICATES)
    best, second = np.sort(values)[:2]
    note = (
        f"The lead, {second - best:.3g}, is within the noise of the simulated penalties, up to "
        f"{noise:.2g}. Give more replicates=, or use uncertainty='subsample'."
    )
    return [note] if second - best < noise else []


def _largest(fits: Sequence[Fit]) -> int:
    return min(range(len(fits)), key=lambda k: (-len(fits[k].free), fits[k].objective))
