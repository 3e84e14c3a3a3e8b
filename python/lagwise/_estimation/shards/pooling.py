"""One model for a list of `Data`: the search on the sum of the shards' criteria."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import isfinite, sqrt
from typing import Any

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._base.types import Floats
from lagwise._core import search
from lagwise._data import Data
from lagwise._data.splitting import Parts
from lagwise._descriptions.models import Model
from lagwise._descriptions.models.layout import Bounds, Layout
from lagwise._estimation import Fit, Pairwise, workers
from lagwise._estimation.batch.job import Job
from lagwise._estimation.estimate import solve
from lagwise._estimation.likelihood.search import TOLERANCE
from lagwise._estimation.method import Method, Optimum
from lagwise._estimation.notes import STRUCTURE
from lagwise._inference.uncertainty.pooled import PooledFit
from .holders import holding
from .shard import Description, Shard

PAIRWISE_TOLERANCE = 1e-13  # for each row
RELATIVE_TOLERANCE = 1e-13
SCOUTS = 3  # shards whose own rough fits propose starts
TELLING_ROWS = 200  # a shard with fewer says too little, so the usual starts are all followed up
ROWS_FOR_STRUCTURE = 50_000


def fit_shards(
    data: Any,
    model: Model,
    method: Method,
    trend: str | float,
    start: Mapping[str, float] | Model | None,
    bounds: Bounds | None,
    executor: Any,
) -> Fit:
    """The fit that minimises the sum of the data sets' objectives, each with its own trend."""
    job = Job(model, method, trend, start, bounds)
    job.check()
    given = data if isinstance(data, Sequence) else [data]
    datasets = [_in_hand(number, item) for number, item in enumerate(given)]
    executor = workers.executor_for(datasets, executor)
    if not datasets:
        raise DataError("the list of data sets is empty")
    for item in datasets:
        if not (isinstance(item, Data) or workers.is_remote(item)):
            raise DataError(f"fit needs lw.Data or a list of them, and got {type(item).__name__}")
    local = all(isinstance(item, Data) for item in datasets)
    if local and len(datasets) == 1:
        return solve(job.problem(datasets[0], "fit"), method)

    def fit_by(criterion: Method) -> PooledFit:
        with holding(each := replace(job, method=criterion), datasets, executor) as holder:
            return _pooled(each, holder)

    fit = method._pooled(fit_by)
    assert isinstance(fit, PooledFit)
    if local:
        return replace(fit, shards=data if isinstance(data, Parts) else tuple(datasets))
    return fit if fit._has_enough_shards else _with_own_errors(fit, datasets, executor)


def _in_hand(number: int, item: Any) -> Any:
    try:
        return workers.in_hand(item)
    except Exception as error:
        raise DataError(f"shard {number} could not be loaded: {error!r}") from error


def _with_own_errors(fit: PooledFit, datasets: Sequence[Any], executor: Any) -> PooledFit:
    """Each shard's J is found now, since the cluster may be gone by the time that it is wanted."""
    with holding(fit._job, datasets, executor) as holder:
        try:
            fit = replace(fit, _own=fit._ask_for_errors(holder, {}))
        except (DataError, ModelError) as error:
            return replace(fit, _own=str(error))
    _ = fit._errors  # so that a saved fit has them whole
    return fit


def _pooled(job: Job, holder: Any) -> PooledFit:
    shards: list[Description] = holder.ask(Shard.describe)
    for number, shard in enumerate(shards):
        if shard.setting != shards[0].setting:
            raise DataError(
                f"shard 0 has {shards[0].setting}, but shard {number} has {shard.setting}. One "
                "model needs the same kind of data in each"
            )
    rows = np.array([shard.rows for shard in shards], dtype=float)
    by_size = np.argsort(-rows, kind="stable").tolist()
    layout = holder.ask(Shard.outline, among=by_size[:1])[0].layout
    found = _search(job, holder, layout, shards, by_size)
    parts, scores = zip(*holder.ask(Shard.report, found), strict=True)
    optimum, terms = _total(parts), sum(shard.terms for shard in shards)
    if layout.free and isfinite(optimum.objective) and not optimum.clear_structure:
        few = by_size[: 1 + int(np.searchsorted(rows[by_size].cumsum(), ROWS_FOR_STRUCTURE))]
        evidence = sum(holder.ask(Shard.structure, optimum.values, among=set(few)))
        optimum = replace(optimum, clear_structure=evidence / sqrt(len(few)) >= STRUCTURE)
    # If the objective is not finite, a shard that makes it so can say why.
    speaker = next((k for k in by_size if not isfinite(parts[k].objective)), by_size[0])
    (fit,) = holder.ask(Shard.conclude, optimum, sum(s.missing for s in shards), among=[speaker])
    return PooledFit(
        fit.model,
        fit.method,
        [_note_on_pooling(job, len(shards), terms), *fit.notes],
        fit._problem,
        replace(optimum, details={"rows": int(rows.sum())}),
        fit._doubts,
        _job=job,
        _scores=np.array(scores),
        _rows=rows,
        _terms=terms,
    )


def _search(
    job: Job, holder: Any, layout: Layout, shards: list[Description], by_size: list[int]
) -> dict[str, Any]:
    """The minimum of the sum, which is taken in the order of the shards wherever they are."""
    p, scales = len(layout.free), _scales(shards)

    def criterion(free: Floats) -> tuple[float, Floats, Floats]:
        total = np.sum(holder.ask(Shard.evaluate, free.tolist()), axis=0)
        return float(total[0]), total[1 : 1 + p], total[1 + p :].reshape(p, p)

    starts = usual = search.starts(layout.native, scales)
    if p:
        proposed = [s for own in holder.ask(Shard.starts, among=by_size[:SCOUTS]) for s in own]
        proposed.sort(key=lambda start: criterion(np.array(start))[0])
        # One of the usual starts, or the caller's own, guards against a scout on a plateau.
        starts = proposed[: 3 if search.has_many_minima(layout.native) else 1]
        starts += usual if shards[by_size[0]].rows < TELLING_ROWS else usual[:1]
    rows = sum(shard.rows for shard in shards)
    tolerance = PAIRWISE_TOLERANCE * rows if isinstance(job.method, Pairwise) else TOLERANCE
    if not job.method._is_likelihood:  # a sum of squares has no scale of its own
        tolerance = RELATIVE_TOLERANCE * min(abs(criterion(np.array(s))[0]) for s in starts)
    found = search.minimise(layout.native, scales, criterion, starts, tolerance)
    ended = found["parameters"] if isfinite(found["value"]) else starts[0]
    return found | {"parameters": layout.canonical(ended)}


def _scales(shards: list[Description]) -> Any:
    """The mean variance, the greatest extent and duration, and the typical short and long lags."""
    variance, extent, duration, distances, times = zip(*(s.scales for s in shards), strict=True)
    mean = np.average(variance, weights=[shard.rows for shard in shards])
    typical = (tuple(np.median(lags, axis=0)) for lags in (distances, times))
    return (mean, max(extent), max(duration), *typical)


def _total(parts: Sequence[Optimum]) -> Optimum:
    def added(name: str) -> Any:
        return None if getattr(parts[0], name) is None else sum(getattr(x, name) for x in parts)

    def joined(name: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(text for part in parts for text in getattr(part, name)))

    changes = {name: added(name) for name in ("objective", "information", "loglik", "n_pairs")}
    changes |= {name: joined(name) for name in ("notes", "doubts")}
    return replace(
        parts[0],
        **changes,
        longest=parts[0].longest and max(part.longest or 0.0 for part in parts),
        clear_structure=2 * sum(part.clear_structure for part in parts) > len(parts),
    )


def _note_on_pooling(job: Job, count: int, terms: int) -> str:
    note = f"The {count:,} data sets are taken as independent"
    if not terms:
        return f"{note}."
    note, method = f"{note}, each with its own trend.", job.method
    differences = method._uses_residuals and not method._ties_sill
    if (differences and terms == count) or method._restricted:
        return note
    return f"{note} With small ones that biases the sill downward: use REML(), or a known mean."
