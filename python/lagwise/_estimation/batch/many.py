"""`fit_many`: one model fitted to each of many data sets."""

import os
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from itertools import chain, islice
from time import perf_counter
from typing import Any

from lagwise._api.fits import Fits
from lagwise._base.errors import DataError, warn
from lagwise._base.progress import Progress
from lagwise._base.threads import get_threads
from lagwise._data import Data
from lagwise._data.splitting import Parts
from lagwise._descriptions.models import Model
from lagwise._descriptions.models.layout import Bounds
from lagwise._estimation import Pairwise, workers
from lagwise._estimation.estimate import DEFAULT_METHOD
from lagwise._estimation.method import Method
from .job import Entry, Job

# For each thread, a chunk ends at this many data sets, or once it has this many rows.
MOST_SETS, MOST_ROWS = 128, 150_000
# A task on an executor aims to last this long, which makes its overhead small.
TASK_SECONDS = 1.0
TASKS_AHEAD = 3  # for each core of the executor


def fit_many(
    datasets: Iterable[Any],
    model: Model,
    method: Method = DEFAULT_METHOD,
    *,
    trend: str | float = "constant",
    start: Mapping[str, float] | Model | None = None,
    bounds: Bounds | None = None,
    errors: bool = False,
    executor: Any = None,
    keep_data: bool | None = None,
    progress: bool | None = None,
) -> Fits:
    """Fit `model` to each data set. The fits come in order, and each equals that of `lw.fit`.

    `datasets` is a list, a dict, an iterator or the result of `lw.split`, and may hold Dask
    futures. One that cannot be fitted gives an entry that has not converged, with the reason in
    its notes. `errors` computes standard errors along with the fits, and not on first use.
    `executor` is a Dask client or any `concurrent.futures` executor.

    The fits of an iterator let go of their data, unless `keep_data` is true. A bar shows on long
    work if tqdm is installed; `progress` turns it on or off.
    """
    job = Job(model, method, trend, start, bounds, errors)
    job.check()
    keys, items = _keyed(datasets)
    total = len(items) if isinstance(items, Sized) else None
    keep = isinstance(items, Sequence) if keep_data is None else keep_data
    if keep and not isinstance(items, Parts):
        items = list(items)
    rest = iter(items)
    head = list(islice(rest, 1))
    executor = workers.executor_for(items if isinstance(items, list | tuple) else head, executor)
    chunks = _Chunks(chain(_emptied(head), rest), total)
    results = _here(job, chunks, keep) if executor is None else _on(executor, job, chunks, keep)
    entries: list[Entry] = []
    with Progress(total, "fits", progress) as bar:
        for found in results:
            entries += found
            bar.advance(len(found))
    tile = datasets._tile if isinstance(datasets, Parts) else {}
    fits = Fits(job, entries, _kept(items) if keep else None, keys, tile)
    if trouble := fits._trouble():
        warn(trouble)
    return fits


def _keyed(datasets: Any) -> tuple[dict[str, Any], Iterable[Any]]:
    """Columns with the key of each data set, and the data sets."""
    if isinstance(datasets, Parts):
        return datasets.keys, datasets
    if isinstance(datasets, Mapping):
        return {"key": list(datasets)}, list(datasets.values())
    if isinstance(datasets, Data | str) or not isinstance(datasets, Iterable):
        raise DataError(
            f"fit_many needs a list of Data, not one {type(datasets).__name__}. Use lw.fit, or "
            "make parts with lw.split"
        )
    return {}, datasets


def _emptied(items: list[Any]) -> Iterator[Any]:
    while items:
        yield items.pop(0)


def _kept(items: Any) -> Sequence[Data | None]:
    """The data that are in this process."""
    if isinstance(items, Parts):
        return items
    return [item if isinstance(item, Data) else None for item in items]


class _Chunks:
    """Draws data sets a few at a time, so that an iterator needs bounded memory."""

    def __init__(self, items: Iterator[Any], total: int | None) -> None:
        self.items, self.left = items, total

    def take(self, most_sets: int, most_rows: int) -> list[Any]:
        chunk, rows = [], 0
        for item in islice(self.items, most_sets):
            chunk.append(item)
            # The size of a future is not known, and two of them may be on different workers.
            rows += len(item.values) if isinstance(item, Data) else most_rows
            if rows >= most_rows:
                break
        self.left = None if self.left is None else self.left - len(chunk)
        return chunk


def _here(job: Job, chunks: _Chunks, keep: bool) -> Iterator[list[Entry]]:
    threads, quick = get_threads(), isinstance(job.method, Pairwise)
    most = 1 if not quick else 4 * threads if job.errors else MOST_SETS * threads
    while chunk := chunks.take(most, MOST_ROWS * threads):
        yield _run(job, chunk, keep)


def _run(job: Job, chunk: list[Any], keep: bool) -> list[Entry]:
    if isinstance(chunk[-1], Data):
        return job.run(chunk, last_sight=not keep)
    try:  # only the last of a chunk can be a future
        last = workers.in_hand(chunk[-1])
    except Exception as error:
        return [*job.run(chunk[:-1], not keep), job.failure(workers.explained(error))]
    return job.run([*chunk[:-1], last], last_sight=True)


def _task(job: Job, chunk: list[Any], keep: bool, client: int) -> tuple[list[Entry], float]:
    """On a worker: the entries of a chunk, and the seconds that each took."""
    began = perf_counter()
    with workers.one_core(client, dense=job.errors or not isinstance(job.method, Pairwise)):
        return job.run(chunk, last_sight=not keep), (perf_counter() - began) / len(chunk)


def _on(executor: Any, job: Job, chunks: _Chunks, keep: bool) -> Iterator[list[Entry]]:
    """Keep a few tasks ahead of the workers, with chunks that grow as fits prove quick."""
    ahead, size = TASKS_AHEAD * workers.slots(executor), 1
    waiting = deque[tuple[list[Any], Any]]()

    def send(chunk: list[Any]) -> Any:
        if isinstance(last := chunk[-1], Data):
            return workers.submit(executor, _task, job, chunk, keep, os.getpid())
        try:
            given = [*chunk[:-1], workers.in_hand(last)]
            return workers.submit(executor, _task, job, given, False, os.getpid())
        except BrokenExecutor:
            raise
        except Exception as error:
            return workers.failed(error)

    try:
        while True:
            while len(waiting) < ahead:
                # Chunks shrink toward the end, so that the workers finish together.
                fair = size if chunks.left is None else min(size, 1 + chunks.left // ahead)
                if not (chunk := chunks.take(fair, MOST_ROWS)):
                    break
                waiting.append((chunk, send(chunk)))
            if not waiting:
                return
            chunk, future = waiting.popleft()
            try:
                entries, seconds = workers.result(executor, future)
            except Exception as error:
                if not workers.is_about_data(error, chunk[-1]):
                    raise
                if workers.is_death(error):  # Dask blames all the tasks of a worker that dies
                    _let_finish(executor, (other for _, other in waiting))
                entries = [_alone(executor, job, item, send([item])) for item in chunk]
                seconds = TASK_SECONDS
            size = max(1, min(MOST_SETS, int(TASK_SECONDS / max(seconds, 1e-6))))
            yield entries
    finally:
        for _, future in waiting:
            future.cancel()


def _let_finish(executor: Any, futures: Iterable[Any]) -> None:
    for future in futures:
        with suppress(Exception):  # it is raised again when its turn comes
            workers.result(executor, future)


def _alone(executor: Any, job: Job, item: Any, future: Any) -> Entry:
    """The entry of one data set of a task that failed, from a task of its own."""
    try:
        (entry,), _ = workers.result(executor, future)
    except Exception as error:
        if not workers.is_about_data(error, item):
            raise
        return job.failure(workers.explained(error), item)
    return entry
