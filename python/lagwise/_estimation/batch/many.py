"""A batch cut into chunks, which run here or on an executor."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence, Sized
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from itertools import chain, islice
from time import perf_counter
from typing import Any

from lagwise._base.progress import Progress
from lagwise._base.threads import get_threads
from lagwise._data import Data
from lagwise._data.splitting import Parts
from lagwise._descriptions.trend import check_trend
from lagwise._estimation import workers
from lagwise._estimation.optimum import Searched
from .chunk import Batch, T

# For each thread, a chunk ends at this many data sets, or once it has this many rows.
MOST_SETS, MOST_ROWS = 128, 150_000
# A task on an executor aims to last this long, which makes its overhead small.
TASK_SECONDS = 1.0
TASKS_AHEAD = 3  # for each core of the executor


def fit_each(
    batch: Batch[T],
    items: Iterable[Any],
    executor: Any,
    keep_data: bool | None,
    progress: bool | None,
) -> tuple[list[Searched | T], Sequence[Data | None] | None]:
    """An entry for each data set or future, in order, and the data if they are to be kept."""
    total = len(items) if isinstance(items, Sized) else None
    keep = isinstance(items, Sequence) if keep_data is None else keep_data
    if keep and not isinstance(items, Parts):
        items = list(items)
    rest = iter(items)
    head = list(islice(rest, 1))
    check_trend(batch.job.trend, *head)
    executor = workers.executor_for(items if isinstance(items, list | tuple) else head, executor)
    chunks = _Chunks(chain(_emptied(head), rest), total)
    results = _here(batch, chunks, keep) if executor is None else _on(executor, batch, chunks, keep)
    entries: list[Searched | T] = []
    with Progress(total, "fits", progress) as bar:
        for found in results:
            entries += found
            bar.advance(len(found))
    workers.let_linger(items if isinstance(items, list | tuple) else ())
    return entries, _kept(items) if keep else None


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


def _here(batch: Batch[T], chunks: _Chunks, keep: bool) -> Iterator[list[Searched | T]]:
    threads, quick = get_threads(), batch.job.method.in_core
    most = 1 if not quick else 4 * threads if batch.eager else MOST_SETS * threads
    while chunk := chunks.take(most, MOST_ROWS * threads):
        yield _run(batch, chunk, keep)


def _run(batch: Batch[T], chunk: list[Any], keep: bool) -> list[Searched | T]:
    if isinstance(chunk[-1], Data):
        return batch.run(chunk, last_sight=not keep)
    try:  # only the last of a chunk can be a future
        last = workers.in_hand(chunk[-1])
    except Exception as error:
        return [*batch.run(chunk[:-1], not keep), batch.failure(workers.explained(error))]
    return batch.run([*chunk[:-1], last], last_sight=True)


def _task(batch: Batch[T], chunk: list[Any], keep: bool) -> tuple[list[Searched | T], float]:
    """On a worker: the entries of a chunk, and the seconds that each took."""
    began = perf_counter()
    with workers.one_core():
        return batch.run(chunk, last_sight=not keep), (perf_counter() - began) / len(chunk)


def _on(
    executor: Any, batch: Batch[T], chunks: _Chunks, keep: bool
) -> Iterator[list[Searched | T]]:
    """Keep a few tasks ahead of the workers, with chunks that grow as fits prove quick."""
    ahead, size = TASKS_AHEAD * workers.slots(executor), 1
    waiting = deque[tuple[list[Any], Any]]()

    def send(chunk: list[Any]) -> Any:
        if isinstance(last := chunk[-1], Data):
            return workers.submit(executor, _task, batch, chunk, keep)
        try:
            given = [*chunk[:-1], workers.in_hand(last)]
            return workers.submit(executor, _task, batch, given, False)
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
                entries = [_alone(executor, batch, item, send([item])) for item in chunk]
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


def _alone(executor: Any, batch: Batch[T], item: Any, future: Any) -> Searched | T:
    """The entry of one data set of a task that failed, from a task of its own."""
    try:
        (entry,), _ = workers.result(executor, future)
    except Exception as error:
        if not workers.is_about_data(error, item):
            raise
        return batch.failure(workers.explained(error), item)
    return entry
