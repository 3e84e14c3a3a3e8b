"""`fit`: data, a model and a method → a `Fit`."""

from collections.abc import Mapping, Sequence
from typing import Any

from lagwise._api.fit import Fit
from lagwise._base.errors import DataError, ModelError, warn
from lagwise._data import Data
from lagwise._descriptions.models import Model
from lagwise._descriptions.models.layout import Bounds, Layout
from lagwise._estimation.pairwise.method import Pairwise
from .method import Method, Optimum
from .notes import notes_on
from .problem import Problem, check_one_variable
from .replicates import check_optimum

DEFAULT_METHOD = Pairwise()


def fit(
    data: Data | Sequence[Any],
    model: Model,
    method: Method = DEFAULT_METHOD,
    *,
    trend: str | float = "constant",
    start: Mapping[str, float] | Model | None = None,
    bounds: Bounds | None = None,
    executor: Any = None,
) -> Fit:
    """Estimate the parameters that `model` leaves out. A fully specified model is only evaluated.

    `trend` is "constant", "linear", "quadratic" or a known mean, and the data's covariates join
    it. `start` and `bounds` are dicts by parameter; no start is needed, and one that is given is
    tried beside the usual ones. A list of `Data` is a set of independent replicates or shards with
    one model, which an `executor` may hold.
    """
    check_method(method)
    if (isinstance(data, Sequence) and not isinstance(data, str)) or executor is not None:
        from lagwise._estimation.shards.pooling import fit_shards

        return warned(fit_shards(data, model, method, trend, start, bounds, executor))
    if not isinstance(data, Data):
        raise DataError(
            f"fit needs lw.Data(coords, values) or a list of them, not {type(data).__name__}"
        )
    check_one_variable(data, "fit")
    return warned(
        solve(Problem(data, Layout.for_data(model, data).guided(start, bounds), trend), method)
    )


def check_method(method: object) -> None:
    if not isinstance(method, Method):
        raise ModelError(f"method must be one such as lw.Pairwise() or lw.REML(), not {method!r}")


def solve(problem: Problem, method: Method) -> Fit:
    """The fit, without warnings."""
    problem.check()
    return conclude(problem, method, method._optimum(problem))


def conclude(problem: Problem, method: Method, optimum: Optimum) -> Fit:
    """The fit at an optimum, with its notes."""
    check_optimum(problem, optimum)
    model = problem.layout.filled(optimum.values)
    notes = list(notes_on(problem, method, optimum, model))
    doubts = tuple(note.text for note in notes if note.doubt)
    return Fit(model, method, [note.text for note in notes], problem, optimum, doubts)


def warned(result: Fit) -> Fit:
    """The fit, once its doubts have been raised at the line that called lagwise."""
    if result._doubts:
        warn(" ".join(result._doubts))
    return result
