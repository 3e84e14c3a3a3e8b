"""Where a p-value comes from: a simulation, or a χ² limit."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import scipy

from lagwise._base.errors import check_choice, check_count
from lagwise._base.progress import Progress
from .result import HypothesisTest, at_least

# "auto" refits exactly up to the first number of rows, or the second where a shortcut is unsound.
SMALL, AFFORDABLE = 300, 1000
LOOSE = (
    "The data pin the model down too loosely for this approximate p-value to be trusted. "
    "Use reference='simulation'."
)


@dataclass(frozen=True)
class Reference:
    """The options that the tests by exact likelihood share, checked."""

    name: str
    replicates: int
    seed: int
    stop_after: int | None

    def __post_init__(self) -> None:
        check_choice("reference", self.name, ("auto", "simulation", "chi2"))
        check_count("replicates", self.replicates)
        if self.seed is not None:
            check_count("seed", self.seed, 0)
        if self.stop_after is not None:
            check_count("stop_after", self.stop_after)

    @property
    def options(self) -> dict[str, Any]:
        """As the tests take them."""
        names = ("replicates", "seed", "stop_after")
        return {"reference": self.name} | {name: getattr(self, name) for name in names}

    def simulates(self, needed: bool) -> bool:
        return needed if self.name == "auto" else self.name == "simulation"

    def monte_carlo(
        self, title: str, null: str, statistic: float, simulated: Iterable[float], **more: Any
    ) -> HypothesisTest:
        """The test from as many of these statistics as it takes.

        Stopping once `stop_after` have reached the observed one leaves the p-value valid (Besag
        and Clifford, 1991), and spends the replicates on small p-values alone.
        """
        found, reached = [], 0
        with Progress(self.replicates, "replicates") as progress:
            for value in islice(simulated, self.replicates):
                found.append(value)
                progress.advance()
                reached += bool(at_least(value, statistic))
                if reached == self.stop_after:
                    break
        return HypothesisTest._monte_carlo(title, null, statistic, found, **more)


def chi_square(
    title: str,
    null: str,
    statistic: float,
    df: int,
    kind: type[HypothesisTest] = HypothesisTest,
    **more: Any,
) -> HypothesisTest:
    pvalue = float(scipy.special.chdtrc(df, max(statistic, 0.0)))
    degrees = f"χ² with {df} degree{'s' * (df > 1)} of freedom"
    return kind(title, null, statistic, pvalue, degrees, df, **more)


def standing_in(test: HypothesisTest, name: str, statistic: float) -> HypothesisTest:
    """The p-value of a test by the statistic of this name, reported with another statistic."""
    reference = f"{test.reference}, at the {name} statistic {test.statistic:.4g}"
    return replace(test, statistic=statistic, reference=reference)


def doubted(test: HypothesisTest, doubt: str) -> HypothesisTest:
    return replace(test, notes=[*test.notes, doubt], _doubts=(*test._doubts, doubt))
