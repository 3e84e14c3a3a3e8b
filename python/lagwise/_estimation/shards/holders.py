"""Where the shards of a pooled fit are kept."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from lagwise._data import Data
from lagwise._estimation import workers
from lagwise._estimation.job import Job
from .on_dask import OnDask
from .on_pool import OnPool
from .shard import Bundle, Holder

MOST_ROWS = 150_000  # in a bundle of several shards


@contextmanager
def holding(job: Job, datasets: Sequence[Any], executor: Any) -> Iterator[Holder]:
    """The shards, in this process or on the executor, until the block ends."""
    if executor is None:
        yield Bundle(job, 0, datasets)
        return
    bundles = list(_bundles(job, datasets, workers.slots(executor)))
    holder = (OnDask if workers.is_client(executor) else OnPool)(executor, bundles)
    try:
        yield holder
    finally:
        holder.release()
        workers.let_linger(data for bundle in bundles for data in bundle.datasets)


def _bundles(job: Job, datasets: Sequence[Any], slots: int) -> Iterator[Bundle]:
    """Small shards share a task. A future has its own, since it stays where it is."""
    most, first, rows = -(-len(datasets) // slots), 0, 0
    for last, data in enumerate(datasets, 1):
        rows += len(data) if isinstance(data, Data) else MOST_ROWS
        ends = last == len(datasets) or workers.is_remote(datasets[last])
        if ends or rows >= MOST_ROWS or last - first >= most:
            yield Bundle(job, first, list(datasets[first:last]))
            first, rows = last, 0
