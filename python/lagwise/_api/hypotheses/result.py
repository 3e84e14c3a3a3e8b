"""`HypothesisTest`: what every test of a hypothesis returns."""

from dataclasses import dataclass, field
from math import sqrt
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from lagwise._api.fit import Fit
from lagwise._api.result import Summarised
from lagwise._base.errors import DataError, ModelError, require, warn
from lagwise._base.types import Axes, DataFrame, Floats, Mask
from lagwise._data import Data
from lagwise._descriptions.models import Model
from lagwise._estimation.fields import MANY_FAILED
from lagwise._output.plots.hypotheses import Verdict, plot_test
from lagwise._output.report import Summary, Table

# Statistics that differ by less than this, relatively or absolutely, tie.
TIE = 1e-7


@dataclass(frozen=True, eq=False, repr=False)
class HypothesisTest(Summarised):
    """A statistic that is large where the null hypothesis is wrong, and its p-value."""

    title: str  # such as "Test of isotropy by pairwise likelihood"
    null: str  # the hypothesis, in words
    statistic: float
    pvalue: float
    reference: str  # the distribution that the p-value comes from, in words
    df: float | None = None  # of a χ² reference
    null_statistics: Floats | None = None  # of a simulated reference, without the failed ones
    failed: int = 0
    estimates: dict[str, float] = field(default_factory=dict)  # what the test found, by name
    null_fit: "Fit | None" = None
    full_fit: "Fit | None" = None
    notes: list[str] = field(default_factory=list)
    _doubts: tuple[str, ...] = ()  # the notes that also warn
    _data: Data | None = None
    _model: Model | None = None
    _options: dict[str, Any] = field(default_factory=dict)
    _limit: Floats | None = None  # draws from a reference that is no plain χ², for the plot

    @classmethod
    def _monte_carlo(
        cls, title: str, null: str, statistic: float, simulated: ArrayLike, **more: Any
    ) -> Self:
        """From the statistics of data simulated under the null, NaN where a replicate failed.

        The p-value is (1 + those at least as large) / (1 + replicates), as in Hope (1968).
        """
        simulated = np.asarray(simulated, dtype=float)
        kept = simulated[~np.isnan(simulated)]
        failed = len(simulated) - len(kept)
        if not len(kept):
            raise DataError(f"all {failed} replicates under the null failed. Try a simpler model")
        larger = np.count_nonzero(at_least(kept, statistic))
        notes, doubts = list(more.pop("notes", ())), tuple(more.pop("_doubts", ()))
        if failed:
            notes.append(f"{failed} of {len(simulated)} replicates failed and were left out.")
            doubts += (notes[-1],) * (failed > MANY_FAILED * len(simulated))
        return cls(
            title,
            null,
            float(statistic),
            (1 + int(larger)) / (1 + len(kept)),
            more.pop("reference", f"{len(kept):,} data sets simulated under the null"),
            null_statistics=kept,
            failed=failed,
            notes=notes,
            _doubts=doubts,
            **more,
        )

    @property
    def replicates(self) -> int | None:
        """How many simulated statistics the p-value rests on."""
        return None if self.null_statistics is None else len(self.null_statistics)

    @property
    def pvalue_stderr(self) -> float | None:
        """The Monte Carlo error of a simulated p-value."""
        return self.replicates and sqrt(self.pvalue * (1 - self.pvalue) / self.replicates)

    def summary(self) -> Summary:
        facts = {
            "null hypothesis": self.null,
            "statistic": self.statistic,
            "p-value": f"{self.pvalue:.3g}",
            "Monte Carlo error": (self.pvalue_stderr and f"{self.pvalue_stderr:.2g}") or None,
            "reference": self.reference,
        }
        tables = [Table(["quantity", "estimate"], list(self.estimates.items()))]
        shown = [(label, value) for label, value in facts.items() if value is not None]
        return Summary.of(self.title, shown, tables if self.estimates else [], self.notes)

    def to_frame(self) -> DataFrame:
        """A pandas frame of one row."""
        names = ("null", "statistic", "pvalue", "df", "replicates", "reference")
        row = {name: getattr(self, name) for name in names}
        return require("pandas", "to_frame()").DataFrame([row], index=[self.title])

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """The distribution under the null, with the observed statistic marked."""

        draws = self._limit if self.null_statistics is None else self.null_statistics
        if draws is None and not self.df:
            raise ModelError(f"only a simulated or a χ² reference is drawn, not {self.reference}")
        verdict = Verdict(self.title, self.statistic, self.pvalue, draws, self.df)
        return plot_test(verdict, ax, options)

    def __repr__(self) -> str:
        return f"<{self.title}: statistic {self.statistic:.6g}, p-value {self.pvalue:.3g}>"


def at_least(simulated: Floats | float, statistic: float) -> Mask:
    """Which simulated statistics reach the observed one, or tie with it."""
    return np.asarray(simulated) >= statistic - TIE * max(1.0, abs(statistic))


def warned(result: HypothesisTest) -> HypothesisTest:
    """The result, once its doubts have been raised at the line that called lagwise."""
    if result._doubts:
        warn(" ".join(result._doubts))
    return result
