"""Running tasks on a Dask client or a `concurrent.futures` executor."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, wait
from contextlib import contextmanager
from threading import Thread, Timer
from time import monotonic, sleep
from typing import Any

from lagwise._base import blas
from lagwise._base.errors import DataError, ModelError
from lagwise._core import runtime
from lagwise._data import Data

PATIENCE = 0.5  # seconds before a look at whether the workers are still there
CLOSING = 5.0  # seconds for dropped workers to close, before new ones take their names
LINGER = 5.0  # seconds for which futures are held after their work is done
GRACE = 5.0  # seconds for the client to learn that data which no worker has are being made again
LOST = (
    "was cancelled, or lost with its worker. Scattered data cannot be made again, and Dask may "
    "drop those that are scattered twice: give futures from client.submit(load, ...), or scatter "
    "with hash=False"
)


def _is_dask(thing: object, name: str) -> bool:
    """Whoever holds one of Dask's objects has imported it, so we never need to."""
    dask = sys.modules.get("distributed")
    return dask is not None and isinstance(thing, getattr(dask, name))


def is_client(executor: object) -> bool:
    return _is_dask(executor, "Client")


def is_remote(item: object) -> bool:
    """Whether this is a Dask future, whose data must stay in the cluster."""
    return _is_dask(item, "Future")


def has_vanished(item: Any) -> bool:
    """Whether a future still calls itself finished, though no worker has its data."""
    deadline = monotonic() + GRACE
    while item.status == "finished" and not item.client.who_has([item]).get(item.key):
        if monotonic() > deadline:
            return True
        sleep(0.05)
    return False


def let_linger(items: Iterable[Any]) -> None:
    """Hold any Dask futures a little longer, in case their data are about to be scattered again.

    Equal data get equal keys, and a release that is still on its way then deletes the new copy.
    """
    if "distributed" in sys.modules and (futures := list(filter(is_remote, items))):
        timer = Timer(LINGER, futures.clear)
        timer.daemon = True
        timer.start()


def in_hand(item: Any) -> Any:
    """The result of a `concurrent.futures` future, which is in this process anyway."""
    return item.result() if isinstance(item, Future) else item


def executor_for(items: Iterable[Any], executor: Any) -> Any:
    """The executor, checked. Dask futures bring their own client."""
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise ModelError(
            f"executor must be a Dask client or a concurrent.futures executor, not {executor!r}"
        )
    if "distributed" in sys.modules and not is_client(executor):
        remote = next(filter(is_remote, items), None)
        if remote is not None:
            return remote.client
    return executor


def slots(executor: Any) -> int:
    """How many tasks the executor runs at once."""
    if is_client(executor):
        return max(1, sum(executor.nthreads().values()))
    return getattr(executor, "_max_workers", None) or os.cpu_count() or 1


def submit(executor: Any, task: Callable[..., Any], *arguments: Any, **dask_options: Any) -> Any:
    """The future of a task."""
    if is_client(executor):
        return executor.submit(task, *arguments, pure=False, **dask_options)
    return executor.submit(task, *arguments)


def result(executor: Any, future: Any) -> Any:
    """What the task returns, once it has run."""
    if is_client(executor):
        outcome = aside(future.result)
        while not is_ready(outcome):
            revive(executor)
        return outcome.result()
    return future.result()


def aside(call: Callable[[], Any]) -> Future[Any]:
    """Start a call that may block on a thread of its own.

    Dask's own time limits cancel the call, and can raise any error while they do.
    """
    outcome = Future[Any]()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    Thread(target=run, daemon=True).start()
    return outcome


def is_ready(outcome: Future[Any]) -> bool:
    """Whether it ends before it is time to look at the workers again."""
    return bool(wait([outcome], PATIENCE).done)


def revive(client: Any) -> None:
    """A `LocalCluster` drops workers that keep dying. If it has none left, ask for them again."""
    if _is_dask(cluster := client.cluster, "LocalCluster") and cluster.plan and not cluster.workers:
        sleep(CLOSING)
        cluster.scale(len(cluster.plan))


def failed(error: Exception) -> Future[Any]:
    future = Future[Any]()
    future.set_exception(error)
    return future


def is_death(error: Exception) -> bool:
    """Whether Dask gave a task up because its workers died. Another task may have killed them."""
    return _is_dask(error, "KilledWorker")


def explained(error: Exception) -> Exception:
    """The reason why a data set's task failed, in plain words if the executor has none."""
    if is_death(error):
        return DataError("its workers died. If they ran out of memory, give them more")
    return DataError(f"its future {LOST}") if isinstance(error, CancelledError) else error


def is_about_data(error: Exception, item: Any) -> bool:
    """Whether a task that was given `item` failed through its data, and not with the executor."""
    if is_death(error):
        return True
    if is_remote(item):
        failing = item.status in ("error", "lost", "cancelled")
        return item.client.status == "running" and (failing or has_vanished(item))
    return not isinstance(item, Data) and not isinstance(error, BrokenExecutor)


@contextmanager
def one_core() -> Iterator[None]:
    """Keep a task to one thread, since the executor gives each of its cores a task."""
    before = runtime.set_alone(True)
    try:
        with blas.one_thread(alone=True):
            yield
    finally:
        runtime.set_alone(before)
