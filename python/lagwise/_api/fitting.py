"""`fit`: data, a model and a method → a `Fit`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, overload

from lagwise._base.blas import few_threads
from lagwise._base.errors import DataError, ModelError, warn
from lagwise._data import Data
from lagwise._descriptions.coregionalization import Coregionalization
from lagwise._descriptions.margins import IDENTITY, MarginOption, margin_of
from lagwise._descriptions.models import Bounds, Layout, Model, Sum
from lagwise._estimation.estimate import solve
from lagwise._estimation.job import Job
from lagwise._estimation.method import Method, check_method
from lagwise._estimation.multivariate.by_likelihood import estimate_jointly
from lagwise._estimation.multivariate.joint import Joint
from lagwise._estimation.pairwise.method import Pairwise
from lagwise._estimation.problem import Problem, check_one_variable, check_plain
from lagwise._estimation.shards.pooling import fit_shards, gathered
from lagwise._inference.uncertainty.pooled import ask_shards, from_own, has_enough_shards
from .fit import Fit
from .multivariate import MultivariateFit

DEFAULT_METHOD = Pairwise()


@overload
def fit(
    data: Data | Sequence[Any],
    model: Model,
    method: Method = ...,
    *,
    trend: str | float = ...,
    start: Mapping[str, float] | Model | None = ...,
    bounds: Bounds | None = ...,
    executor: Any = ...,
    transform: MarginOption = ...,
    family: MarginOption = ...,
) -> Fit: ...
@overload
def fit(
    data: Data,
    model: Coregionalization,
    method: Method = ...,
    *,
    trend: str | float = ...,
    start: Mapping[str, float] | Model | None = ...,
    bounds: Bounds | None = ...,
) -> MultivariateFit: ...
@few_threads
def fit(
    data: Data | Sequence[Any],
    model: Model | Coregionalization,
    method: Method = DEFAULT_METHOD,
    *,
    trend: str | float = "constant",
    start: Mapping[str, float] | Model | None = None,
    bounds: Bounds | None = None,
    executor: Any = None,
    transform: MarginOption = None,
    family: MarginOption = None,
) -> Fit | MultivariateFit:
    """Estimate the parameters that `model` leaves out. A fully specified model is only evaluated.

    `trend` is "constant", "linear", "quadratic" or a known mean, and the data's covariates join
    it. `start` and `bounds` are dicts by parameter; no start is needed, and one that is given is
    tried beside the usual ones. A list of `Data` is a set of independent replicates or shards with
    one model, which an `executor` may hold. A `Coregionalization` fits several variables at once.
    """
    check_method(method)
    margin = margin_of(transform, family)
    if isinstance(model, Coregionalization):
        if not isinstance(data, Data) or executor is not None or margin != IDENTITY:
            raise ModelError("a Coregionalization takes one lw.Data, and no transform or family")
        check_plain(data, "a Coregionalization")
        layout = Layout.for_data(Sum(model.structures), data).guided(start, bounds)
        found, doubted = estimate_jointly(Joint(data, layout, trend), model, method)
        if doubted:
            warn(" ".join(doubted))
        return MultivariateFit._from(found)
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
