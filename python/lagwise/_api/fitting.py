"""`fit`: data, a model and a method → a `Fit`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from lagwise._base.blas import few_threads
from lagwise._base.errors import DataError, ModelError, warn
from lagwise._data import Data
from lagwise._descriptions.margins import MarginOption, margin_of
from lagwise._descriptions.models import Bounds, Layout, Model
from lagwise._estimation.estimate import solve
from lagwise._estimation.job import Job
from lagwise._estimation.method import Method, check_method
from lagwise._estimation.pairwise.method import Pairwise
from lagwise._estimation.problem import Problem, check_one_variable
from lagwise._estimation.shards.pooling import fit_shards, gathered
from lagwise._inference.uncertainty.pooled import ask_shards, from_own, has_enough_shards
from .fit import Fit

DEFAULT_METHOD = Pairwise()


@few_threads
def fit(
    data: Data | Sequence[Any],
    model: Model,
    method: Method = DEFAULT_METHOD,
    *,
    trend: str | float = "constant",
    start: Mapping[str, float] | Model | None = None,
    bounds: Bounds | None = None,
    executor: Any = None,
    transform: MarginOption = None,
    family: MarginOption = None,
) -> Fit:
    """Estimate the parameters that `model` leaves out. A fully specified model is only evaluated.

    `trend` is "constant", "linear", "quadratic" or a known mean, and the data's covariates join
    it. `start` and `bounds` are dicts by parameter; no start is needed, and one that is given is
    tried beside the usual ones. A list of `Data` is a set of independent replicates or shards with
    one model, which an `executor` may hold.
    """
    check_method(method)
    margin = margin_of(transform, family)
    if (isinstance(data, Sequence) and not isinstance(data, str)) or executor is not None:
        result = _pooled(Job(model, method, trend, start, bounds, margin), data, executor)
    elif isinstance(data, Data):
        check_one_variable(data, "fit")
        layout = Layout.for_data(model, data).guided(start, bounds)
        result = Fit(solve(Problem.of(data, layout, trend, margin), method))
    else:
        raise DataError(
            f"fit needs lw.Data(coords, values) or a list of them, not {type(data).__name__}"
        )
    if doubts := result._estimate.doubts:
        warn(" ".join(doubts))
    return result


def _pooled(job: Job, data: Data | Sequence[Any], executor: Any) -> Fit:
    """Errors that need the shards of a cluster are found now, since it may be gone later."""
    job.check()
    datasets, executor = gathered(data, executor)
    estimate = fit_shards(job, datasets, executor)
    if (pooling := estimate.pooling) is None or pooling.shards or has_enough_shards(pooling):
        return Fit(estimate)
    try:
        own = ask_shards(estimate, datasets, executor)
    except (DataError, ModelError) as error:
        return Fit(replace(estimate, pooling=pooling._replace(failure=str(error))))
    return Fit._of(estimate, from_own(estimate, pooling, own, chosen=True))
