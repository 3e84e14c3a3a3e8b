"""A model that varies, for a list of data sets: one set of surfaces, and one penalty on them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from lagwise._descriptions.models import Layout
from lagwise._descriptions.models.surfaces import Survey
from lagwise._estimation.estimate import Estimate
from lagwise._estimation.job import Job
from lagwise._estimation.optimum import Optimum
from lagwise._estimation.penalised import start_from
from .holders import holding
from .shard import Shard

# The largest shards tell how far the criterion overstates its evidence.
WITNESSES = 4


def with_surfaces(job: Job, datasets: Sequence[Any], executor: Any) -> Job:
    """With the centres, the levels and the box that the data sets have together."""
    if not job.model._lacks_surfaces:
        return job
    with holding(job.stationary(), datasets, executor) as holder:
        surveys = holder.ask(_survey, job.model._covariates)
    return replace(job, model=job.model._bound(Survey.joined(surveys)), _layouts={})


def _survey(shard: Shard, names: set[str]) -> Survey:
    return Survey.of(shard.problem.data, names).thinned()


class Origin(NamedTuple):
    """The pooled fit of the stationary model, from which the search sets out."""

    estimate: Estimate
    factor: float  # by which its criterion overstates the evidence

    @classmethod
    def of(cls, estimate: Estimate, datasets: Sequence[Any], executor: Any) -> Self:
        assert estimate.pooling is not None
        rows = estimate.pooling.rows
        largest = sorted(np.argsort(-rows, kind="stable")[:WITNESSES].tolist())
        with holding(Job.of(estimate), datasets, executor) as holder:
            factors = holder.ask(_overstatement, estimate.optimum, among=largest)
        return cls(estimate, float(np.average(factors, weights=rows[largest])))

    def start(self, layout: Layout) -> list[float]:
        return start_from(layout, self.estimate.problem.layout, self.estimate.optimum.values)


def _overstatement(shard: Shard, pooled: Optimum) -> float:
    information = shard.criterion(np.array(pooled.values))[2]
    own = replace(pooled, information=information, margin=None)
    return shard.job.method.overstatement(shard.problem, own)
