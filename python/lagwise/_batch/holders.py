"""Where the shards of a pooled fit are kept. Each holder answers `ask` as one `Bundle` would."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from time import sleep
from typing import Any
from uuid import uuid4

from .._data import Data
from .._errors import DataError
from .._fitting import Pairwise
from . import workers
from .job import Job
from .shard import Bundle, Question, Shard

MOST_ROWS = 150_000  # in a bundle of several shards
PATIENCE = 0.5  # seconds before the first look at whether the workers are still there
MOST_HOMES = 4  # a shard that has lost so many workers is probably what kills them

Among = Sequence[int] | None
# In a worker of a `concurrent.futures` executor: the bundles of the latest fit, by first shard.
_kept: dict[str, dict[int, Bundle]] = {}


@contextmanager
def holding(job: Job, datasets: Sequence[Any], executor: Any) -> Iterator[Any]:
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


def _bundles(job: Job, datasets: Sequence[Any], slots: int) -> Iterator[Bundle]:
    """Small shards share a task. A future has its own, since it stays where it is."""
    most, first, rows = -(-len(datasets) // slots), 0, 0
    for last, data in enumerate(datasets, 1):
        rows += len(data) if isinstance(data, Data) else MOST_ROWS
        ends = last == len(datasets) or workers.is_remote(datasets[last])
        if ends or rows >= MOST_ROWS or last - first >= most:
            yield Bundle(job, first, list(datasets[first:last]))
            first, rows = last, 0


def _is_asked(bundle: Bundle, among: Among) -> bool:
    return among is None or any(0 <= k - bundle.first < len(bundle.datasets) for k in among)


@dataclass(frozen=True)
class Request:
    """All that travels to a worker at an iteration."""

    question: str
    arguments: tuple[Any, ...]
    among: Among
    client: int  # its process


def _answer(bundle: Bundle, request: Request) -> list[Any]:
    question = getattr(Shard, request.question)
    dense = question is Shard.own_errors or not isinstance(bundle.job.method, Pairwise)
    with workers.one_core(request.client, dense):
        return bundle.ask(question, *request.arguments, among=request.among)


@dataclass
class Home:
    """A bundle's place in a Dask cluster."""

    bundle: Bundle  # as the client knows it, perhaps with a future for its data
    worker: str | None = None
    future: Any = None  # of the bundle on that worker
    count: int = 0  # of the workers that it has had


class OnDask:
    """Each bundle is pinned to a worker, so the scheduler never moves it to balance the load.

    A pinned task would wait for ever for a worker that has died, so we look out for that ourselves.
    """

    def __init__(self, client: Any, bundles: list[Bundle]) -> None:
        self.client, self.homes = client, [Home(bundle) for bundle in bundles]

    def ask(self, question: Question, *arguments: Any, among: Among = None) -> list[Any]:
        request = Request(question.__name__, arguments, among, os.getpid())
        asked = [home for home in self.homes if _is_asked(home.bundle, among)]
        while True:
            try:
                self._settle([home for home in asked if home.worker is None])
                tasks = [self._submit(home, _answer, home.future, request) for home in asked]
                answers = self._gather(tasks)
            except CancelledError:
                for home in self.homes:
                    _check(home, home.bundle.datasets[0])
                if not self._evict():
                    raise
                continue
            if answers is not None:
                return [answer for part in answers for answer in part]

    def _submit(self, home: Home, *task: Any) -> Any:
        return workers.submit(self.client, *task, workers=[home.worker])

    def _gather(self, tasks: list[Any]) -> list[Any] | None:
        """The results, or None if a bundle has lost its worker meanwhile."""
        seconds = PATIENCE
        while True:
            try:
                return self.client.sync(
                    lambda: self.client.gather(tasks, asynchronous=True), callback_timeout=seconds
                )
            except TimeoutError:
                seconds = min(1.5 * seconds, 30.0)
                if self._evict():
                    return None

    def _evict(self) -> bool:
        """Forget the workers that have gone, and say whether there were any."""
        alive = self.client.nthreads()
        lost = [home for home in self.homes if home.worker and home.worker not in alive]
        for home in lost:
            home.worker = home.future = None
        return bool(lost)

    def _settle(self, homeless: list[Home]) -> None:
        """Prepare each bundle where its data are, or else on the worker with least to do."""
        while homeless:
            cores, load = self.client.nthreads(), Counter(home.worker for home in self.homes)
            sources = [home.bundle.datasets[0] for home in homeless]
            remote = list(filter(workers.is_remote, sources))
            places = self.client.who_has(remote) if remote else {}
            for home, source in zip(homeless, sources, strict=True):
                _check(home, source)
                choice = places.get(source.key, ()) if workers.is_remote(source) else cores
                if choice := [worker for worker in choice if worker in cores]:
                    home.worker = min(choice, key=lambda worker: load[worker] / cores[worker])
                    load[home.worker], home.count = load[home.worker] + 1, home.count + 1
                    bundle = home.bundle
                    home.future = self._submit(
                        home, Bundle, bundle.job, bundle.first, bundle.datasets
                    )
            if homeless := [home for home in homeless if home.worker is None]:
                sleep(0.05)  # their data are still being computed, or no worker is up

    def release(self) -> None:
        self.homes.clear()


def _check(home: Home, source: Any) -> None:
    """Refuse to wait for a shard that will never be ready."""
    number, status = home.bundle.first, source.status if workers.is_remote(source) else None
    if home.count >= MOST_HOMES:
        raise DataError(
            f"{MOST_HOMES} workers died while they held shard {number}. If they ran out of memory, "
            "use smaller shards or more workers"
        )
    if status == "error":
        error = source.exception()
        raise DataError(f"shard {number} could not be loaded: {error!r}") from error
    if status == "cancelled":
        raise DataError(
            f"shard {number} was cancelled, or lost with its worker. Scattered data cannot be made "
            "again: give futures from client.submit(load, ...), which can"
        )


class OnPool:
    """Such an executor cannot choose a worker, so each is sent a bundle when it first lacks it."""

    def __init__(self, executor: Any, bundles: list[Bundle]) -> None:
        self.executor, self.bundles, self.token = executor, bundles, uuid4().hex

    def ask(self, question: Question, *arguments: Any, among: Among = None) -> list[Any]:
        request = Request(question.__name__, arguments, among, os.getpid())
        asked = [bundle for bundle in self.bundles if _is_asked(bundle, among)]

        def send(bundle: Bundle, whole: bool) -> Any:
            sent = bundle if whole else None
            return self.executor.submit(_answer_kept, self.token, bundle.first, sent, request)

        tries = zip(asked, [send(bundle, whole=False) for bundle in asked], strict=True)
        tasks = [send(bundle, True) if task.result() is None else task for bundle, task in tries]
        return [answer for task in tasks for answer in task.result()]

    def release(self) -> None:
        """A worker that none of these tasks reaches lets go at its next pooled fit."""
        _forget(self.token)
        with suppress(RuntimeError):  # the executor is broken or shut down
            for _ in range(4 * workers.slots(self.executor)):
                self.executor.submit(_forget, self.token)


def _answer_kept(token: str, first: int, sent: Bundle | None, request: Request) -> Any:
    """The answers, or None if this worker has yet to be sent the bundle."""
    if token not in _kept and os.getpid() != request.client:
        _kept.clear()
    kept = _kept.setdefault(token, {})
    if sent is not None:
        kept.setdefault(first, sent)
    return _answer(kept[first], request) if first in kept else None


def _forget(token: str) -> None:
    _kept.pop(token, None)
