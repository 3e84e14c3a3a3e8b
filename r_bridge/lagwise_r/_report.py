"""What a cross-check found: a row for each quantity."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from lagwise._api.result import Summarised
from lagwise._base.errors import require
from lagwise._output.report import Summary, Table
from . import _session as r

AGREES, DIFFERS, NOT_CHECKED = "agrees", "DIFFERS", "NOT CHECKED"
# Of an optimum. Estimates may differ without fault if R's are no better by R's own arithmetic.
OURS_BETTER, AS_GOOD, R_BETTER = "ours is better", "as good", "R'S IS BETTER"
HEADER = ("quantity", "lagwise", "R", "difference", "tolerance", "package", "verdict")


@dataclass(frozen=True)
class Row:
    """One quantity. Of an array it shows the entry that comes nearest to failing.

    `difference` is `ours` minus `theirs`, and `tolerance` is in the same units.
    """

    quantity: str
    verdict: str
    ours: float | None = None
    theirs: float | None = None
    difference: float | None = None
    tolerance: float | None = None
    package: str = ""
    version: str = ""
    reason: str = ""  # why it was not checked

    @property
    def passed(self) -> bool:
        return self.verdict in (AGREES, OURS_BETTER, AS_GOOD)

    @classmethod
    def _of(
        cls, quantity: str, ours: ArrayLike, theirs: ArrayLike, tolerance: ArrayLike, package: str
    ) -> Self:
        """A comparison, in which NaN agrees with NaN alone."""
        a, b = np.asarray(ours, dtype=float), np.asarray(theirs, dtype=float)
        limit = np.broadcast_to(np.nan_to_num(tolerance), b.shape).ravel()
        if a.size != b.size:
            return cls._of(f"{quantity}, size", a.size, b.size, 0, package)
        a, b = a.ravel(), b.ravel()
        gaps = np.where(np.isnan(a) & np.isnan(b), 0, np.nan_to_num(np.abs(a - b), nan=np.inf))
        with np.errstate(over="ignore"):
            shares = np.where(np.isnan(a) & np.isnan(b), -1, gaps / np.maximum(limit, 1e-300))
        k = int(shares.argmax())
        numbers = (float(a[k]), float(b[k]), float(a[k] - b[k]), float(limit[k]))
        verdict = AGREES if np.all(gaps <= limit) else DIFFERS
        source = (package, r.version("base" if package == "R" else package))
        return cls(quantity, verdict, *numbers, *source)

    def _cells(self) -> list[object]:
        small = [
            None if x is None else float(f"{x:.1e}") for x in (self.difference, self.tolerance)
        ]
        source = f"{self.package} {self.version}".strip()
        return [self.quantity, self.ours, self.theirs, *small, source, self.verdict]


@dataclass(frozen=True, repr=False)
class Report(Summarised):
    """The `rows` of a cross-check. `notes` say how R went about it, and what it took from us."""

    title: str
    rows: tuple[Row, ...]
    notes: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether every quantity was checked, and none failed."""
        return bool(self.rows) and all(row.passed for row in self.rows)

    @property
    def unchecked(self) -> tuple[Row, ...]:
        return tuple(row for row in self.rows if row.verdict == NOT_CHECKED)

    @property
    def failed(self) -> tuple[Row, ...]:
        return tuple(row for row in self.rows if row.verdict in (DIFFERS, R_BETTER))

    def summary(self) -> Summary:
        reasons = [f"Not checked, {row.quantity}: {row.reason}." for row in self.unchecked]
        table = Table(HEADER, [row._cells() for row in self.rows])
        return Summary.of(f"{self.title}: {self._outcome}", (), [table], [*reasons, *self.notes])

    def to_frame(self) -> Any:
        """A pandas frame with a row for each quantity."""
        names = [*(field.name for field in fields(Row)), "passed"]
        cells = [[getattr(row, name) for name in names] for row in self.rows]
        return require("pandas", "to_frame()").DataFrame(cells, columns=names)

    @property
    def _outcome(self) -> str:
        return "passed" if self.passed else "FAILED" if self.failed else "NOT FULLY CHECKED"

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return f"<Report on {self.title}: {self._outcome}>"
