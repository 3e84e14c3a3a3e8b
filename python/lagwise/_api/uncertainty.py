"""`Uncertainty`, and `choose_pairs` with its `PairChoice`."""

from collections.abc import Iterable, Mapping
from typing import Any

from lagwise._base.blas import few_threads
from lagwise._base.types import Axes, DataFrame
from lagwise._data import Data
from lagwise._descriptions.models import Layout, Model
from lagwise._estimation.pairwise.method import Pairwise
from lagwise._estimation.problem import Problem, check_one_variable, check_plain
from lagwise._inference.uncertainty.errors import Errors
from lagwise._inference.uncertainty.pair_choice import PairVariances, pair_variances
from lagwise._output.plots.pair_choice import plot_pair_choice
from lagwise._output.report import Summary, Table
from .result import Summarised


class Uncertainty(Errors, Summarised):
    """How sure the estimates of a fit are."""

    def summary(self) -> Summary:
        facts = [("method", self.description)]
        facts += [] if self.clic is None else [("CLIC", f"{self.clic:.10g}")]
        return Summary.of("Uncertainty of the estimates", facts, [self._table()], self.notes)

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each estimated parameter."""
        return self._table().to_frame("parameter")

    def _table(self) -> Table:
        errors, intervals = self.stderr, self.conf_int()
        rows = [[name, x, errors[name], *intervals[name]] for name, x in self._estimates.items()]
        return Table(["parameter", "estimate", "stderr", "2.5%", "97.5%"], rows)

    def __repr__(self) -> str:
        return f"<Uncertainty by {self.description}>"


class PairChoice(PairVariances, Summarised):
    """The variances of the estimates under each candidate, in the order that they were given."""

    def summary(self) -> Summary:
        facts = [("model", repr(self.model)), ("best", repr(self.best))]
        return Summary.of(
            "Godambe variances by choice of pairs", facts, [self._table()], self.notes
        )

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each candidate."""
        return self._table().to_frame("method")

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Each parameter's variance under each candidate, over the least that was found."""

        return plot_pair_choice(self, ax, options)

    def _table(self) -> Table:
        columns = (map(repr, self.candidates), self.n_pairs, *self.variances.values(), self.loss)
        return Table(["method", "pairs", *self.variances, "loss"], list(zip(*columns, strict=True)))

    def __repr__(self) -> str:
        return f"<PairChoice among {len(self.candidates)}: {self.best!r}>"


@few_threads
def choose_pairs(
    data: Data,
    model: Model,
    candidates: Iterable[Pairwise | float] | None = None,
    *,
    at: Mapping[str, float] | None = None,
    parameter: str | None = None,
    trend: str | float = "constant",
    seed: int = 0,
) -> PairChoice:
    """Compare ways to choose the pairs, by the variance of the estimates from Gaussian data.

    A candidate is a `Pairwise`, or a number for its `max_distance`. The default pairs and a ladder
    of limits are tried if none is given. The variances hold at the values `at` of the parameters
    that `model` leaves out, or else at a first fit. The best has the least variance for
    `parameter`, or else the least mean of each variance over the least that any candidate gave.
    """
    check_one_variable(data, "choose_pairs")
    check_plain(data, "choose_pairs")
    problem = Problem(data, Layout.for_data(model, data), trend)
    return PairChoice._from(pair_variances(problem, candidates, at, parameter, seed))
