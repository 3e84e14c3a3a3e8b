"""The rows and notes of a report, as they are gathered."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._models import InexpressibleError
from .._report import AGREES, AS_GOOD, NOT_CHECKED, OURS_BETTER, R_BETTER, Row
from .._session import RError, RNotFoundError

# Relative tolerances: for the same arithmetic done twice, and for the ends of two searches.
ARITHMETIC, ESTIMATES = 1e-8, 1e-3
# Weights that depend on the fit were frozen a last, small step before the estimates.
SETTLED = 1e-5


class UncheckableError(Exception):
    """R cannot recompute this. The message says why."""


def within(count: float, most: float, what: str) -> None:
    if count > most:
        raise UncheckableError(f"there are {count:,.0f} {what}, and R is given at most {most:,.0f}")


@dataclass
class Findings:
    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def compare(
        self,
        quantity: str,
        ours: Any,
        theirs: Any,
        package: str,
        relative: float = ARITHMETIC,
        scale: Any = None,
    ) -> None:
        """The tolerance is a share of `scale`, which by default is the largest of R's values."""
        if scale is None:
            scale = np.abs(np.nan_to_num(theirs)).max()
        self.rows.append(Row._of(quantity, ours, theirs, relative * scale, package))

    def optimum(
        self,
        criteria: tuple[float, float],
        estimates: Mapping[str, tuple[Any, Any, Any]],
        package: str,
        size: float | None = None,
        quantity: str = "criterion at each optimum",
    ) -> None:
        """R's criterion at our optimum and at R's, and each estimate as (ours, R's, scale)."""
        ours, theirs = criteria
        tolerance = ARITHMETIC * (abs(theirs) if size is None else size)
        both = Row._of(quantity, ours, theirs, tolerance, package)
        if not both.passed:
            both = replace(both, verdict=OURS_BETTER if ours < theirs else R_BETTER)
        for name, (a, b, scale) in estimates.items():
            row = Row._of(name, a, b, ESTIMATES * scale, package)
            if not row.passed and both.passed:
                row = replace(row, verdict=AS_GOOD if both.verdict == AGREES else OURS_BETTER)
            self.rows.append(row)
        self.rows.append(both)

    @contextmanager
    def attempt(self, quantity: str) -> Iterator[None]:
        """List the quantity as not checked, if R turns out to have no way to it, or fails."""
        try:
            yield
        except RNotFoundError:
            raise
        except (UncheckableError, InexpressibleError, RError) as reason:
            self.rows.append(Row(quantity, NOT_CHECKED, reason=str(reason).strip(" .\n")))
