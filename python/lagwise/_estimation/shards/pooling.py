"""One model for a list of `Data`: the search on the sum of the shards' criteria."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isfinite, sqrt
from typing import Any

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.geometry import Scales
from lagwise._base.types import Floats, Found
from lagwise._core import search
from lagwise._data import Data
from lagwise._data.splitting import Parts
from lagwise._descriptions.models import Layout, Model
from lagwise._estimation import workers
from lagwise._estimation.criterion import Criterion, Evaluation
from lagwise._estimation.estimate import POOLED, Estimate, Pooling, solve
from lagwise._estimation.job import Job
from lagwise._estimation.method import Method
from lagwise._estimation.notes import STRUCTURE
from lagwise._estimation.optimum import Optimum
from lagwise._estimation.penalised import CLOSE, Descent
from lagwise._estimation.problem import Outline
from lagwise._estimation.standstill import minimum, starts_adrift, starts_at_rest
from .holders import holding
from .margin import shared_margin
from .shard import Description, Holder, Shard
from .varying import Origin, with_surfaces

RELATIVE_TOLERANCE = 1e-13
SCOUTS = 3  # shards whose own rough fits propose starts
TELLING_ROWS = 200  # a shard with fewer says too little, so the usual starts are all followed up
ROWS_FOR_STRUCTURE = 50_000


def gathered(data: Data | Sequence[Any], executor: Any) -> tuple[Sequence[Any], Any]:
    """The data sets and Dask futures, checked, and the executor that will hold them."""
    datasets: Sequence[Any] = data if isinstance(data, Sequence) else [data]
    if not isinstance(datasets, Parts):
        datasets = tuple(_in_hand(number, item) for number, item in enumerate(datasets))
        for item in datasets:
            if not (isinstance(item, Data) or workers.is_remote(item)):
                raise DataError(
                    f"fit needs lw.Data or a list of them, and got {type(item).__name__}"
                )
    if not datasets:
        raise DataError("the list of data sets is empty")
    return datasets, workers.executor_for(() if isinstance(datasets, Parts) else datasets, executor)


def fit_shards(job: Job, datasets: Sequence[Any], executor: Any) -> Estimate:
    """The estimate that minimises the sum of the data sets' objectives, each with its own trend."""
    held, rounds = list(datasets), list[Estimate]()
    local = all(isinstance(item, Data) for item in held)
    if local and len(held) == 1:
        return solve(job.problem(held[0], "fit"), job.method)

    job = with_surfaces(job, held, executor)
    margin, found = shared_margin(job, held)
    job = replace(job, margin=margin if found is None else found.margin)
    origins: dict[str, Origin] = {}

    def fit_by(method: Method) -> tuple[Optimum, Model]:
        each, origin = replace(job, method=method), None
        if job.model._varies:
            if (key := repr(method)) not in origins:  # new weights for one method keep its origin
                flat = fit_shards(each.stationary(), datasets, executor)
                origins[key] = Origin.of(flat, held, executor)
            origin = origins[key]
            each = replace(each, method=method.choosing(origin.estimate.optimum.choice, hold=True))
        with holding(each, held, executor) as holder:
            estimate = _pooled(each, holder, datasets if local else None, origin)
        problem, optimum = estimate.problem, replace(estimate.optimum, margin=found)
        vars(problem)["margin"] = margin
        rounds.append(replace(estimate, optimum=optimum))
        return rounds[-1].optimum, rounds[-1].model

    if (doubt := job.method.pool(fit_by)) is None:
        return rounds[-1]
    return replace(rounds[-1], optimum=replace(rounds[-1].optimum, converged=False)).doubting(doubt)


def _in_hand(number: int, item: Any) -> Any:
    try:
        return workers.in_hand(item)
    except Exception as error:
        raise DataError(f"shard {number} could not be loaded: {error!r}") from error


def _pooled(
    job: Job, holder: Holder, datasets: Sequence[Data] | None, origin: Origin | None
) -> Estimate:
    shards: list[Description] = holder.ask(Shard.describe)
    for number, shard in enumerate(shards):
        if shard.setting != shards[0].setting:
            raise DataError(
                f"shard 0 has {shards[0].setting}, but shard {number} has {shard.setting}. One "
                "model needs the same kind of data in each"
            )
    rows = np.array([shard.rows for shard in shards], dtype=float)
    by_size = np.argsort(-rows, kind="stable").tolist()
    (layout,) = holder.ask(Shard.layout, among=by_size[:1])
    if origin is None:
        found = _search(job, holder, layout, shards, by_size)
    else:
        descent = Descent(layout, _scales(shards), origin.factor)
        close = max(CLOSE, sum(shard.noise for shard in shards))
        found = descent.search([Summed(holder)], origin.start(layout), close)
        found["parameters"] = layout.canonical(found["parameters"])
    parts, scores = zip(*holder.ask(Shard.report, found), strict=True)
    optimum, terms = _total(parts), sum(shard.terms for shard in shards)
    if origin is not None:
        optimum = descent.concluded(optimum, origin.estimate.optimum)
    if layout.free and isfinite(optimum.objective) and not optimum.clear_structure:
        few = by_size[: 1 + int(np.searchsorted(rows[by_size].cumsum(), ROWS_FOR_STRUCTURE))]
        evidence = sum(holder.ask(Shard.structure, optimum.values, among=few))
        optimum = replace(optimum, clear_structure=evidence / sqrt(len(few)) >= STRUCTURE)
    # If the objective is not finite, a shard that makes it so can say why.
    speaker = next((k for k in by_size if not isfinite(parts[k].objective)), by_size[0])
    (own,) = holder.ask(Shard.conclude, optimum, sum(s.missing for s in shards), among=[speaker])
    return replace(
        own,
        problem=Outline.left_of(own.problem, int(rows.sum()), POOLED),
        notes=[_note_on_pooling(job, len(shards), terms), *own.notes],
        pooling=Pooling(np.array(scores), rows, terms, datasets),
    )


@dataclass
class Summed(Criterion):
    """The shards' criteria, added in their order wherever they are."""

    holder: Holder

    def __call__(self, free: Floats) -> Evaluation:
        p, total = len(free), np.sum(self.holder.ask(Shard.evaluate, free.tolist()), axis=0)
        return float(total[0]), total[1 : 1 + p], total[1 + p :].reshape(p, p)


def _search(
    job: Job, holder: Holder, layout: Layout, shards: list[Description], by_size: list[int]
) -> Found:
    """The minimum of the sum."""
    p, scales, criterion = len(layout.free), _scales(shards), Summed(holder)
    starts = usual = search.starts(layout.native, scales)
    if p:
        proposed = [s for own in holder.ask(Shard.starts, among=by_size[:SCOUTS]) for s in own]
        proposed.sort(key=lambda start: criterion(np.array(start))[0])
        # One of the usual starts, or the caller's own, guards against a scout on a plateau.
        starts = proposed[: 3 if search.has_many_minima(layout.native) else 1]
        starts += usual if shards[by_size[0]].rows < TELLING_ROWS else usual[:1]
    tolerance = job.method.least_gain(sum(shard.rows for shard in shards))
    tolerance = max(tolerance, sum(shard.noise for shard in shards))
    if not job.method.is_likelihood:  # a sum of squares has no scale of its own
        tolerance = RELATIVE_TOLERANCE * min(abs(criterion(np.array(s))[0]) for s in starts)
    found = minimum(layout, scales, criterion, starts, tolerance)
    if more := [*starts_adrift(layout, scales, criterion, found), *starts_at_rest(layout, found)]:
        found = minimum(layout, scales, criterion, [found["parameters"], *more], tolerance)
    ended = found["parameters"] if isfinite(found["value"]) else starts[0]
    return found | {"parameters": layout.canonical(ended)}


def _scales(shards: list[Description]) -> Scales:
    """The mean variance, the greatest extent and duration, and the typical short and long lags."""
    variance, extent, duration, distances, times = zip(*(s.scales for s in shards), strict=True)
    mean = np.average(variance, weights=[shard.rows for shard in shards])
    (near, far), (soon, late) = np.median(distances, axis=0), np.median(times, axis=0)
    return float(mean), max(extent), max(duration), (near, far), (soon, late)


def _total(parts: Sequence[Optimum]) -> Optimum:
    def added(name: str) -> Any:
        return None if getattr(parts[0], name) is None else sum(getattr(x, name) for x in parts)

    def joined(name: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(text for part in parts for text in getattr(part, name)))

    sums = ("objective", "information", "loglik", "log_jacobian", "n_pairs")
    changes = {name: added(name) for name in sums}
    changes |= {name: joined(name) for name in ("notes", "doubts")}
    return replace(
        parts[0],
        **changes,
        weights_root=None,
        longest=parts[0].longest and max(part.longest or 0.0 for part in parts),
        clear_structure=2 * sum(part.clear_structure for part in parts) > len(parts),
    )


def _note_on_pooling(job: Job, count: int, terms: int) -> str:
    note = f"The {count:,} data sets are taken as independent"
    if not terms:
        return f"{note}."
    note, method = f"{note}, each with its own trend.", job.method
    differences = method.uses_residuals and not method.ties_sill
    if (differences and terms == count) or method.restricted:
        return note
    return f"{note} With small ones that biases the sill downward: use REML(), or a known mean."
