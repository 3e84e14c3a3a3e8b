"""Shards that stay on the workers of a Dask cluster."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass
from time import sleep
from typing import Any

from lagwise._base.errors import DataError
from lagwise._estimation import workers
from .request import Among, Request
from .shard import Bundle, Question

MOST_HOMES = 4  # a shard that has lost so many workers is probably what kills them


@dataclass
class Home:
    """A bundle's place in a Dask cluster."""

    bundle: Bundle  # as the client knows it, perhaps with a future for its data
    worker: str | None = None
    cores: int = 1  # of that worker
    future: Any = None  # of the bundle on that worker
    count: int = 0  # of the workers that it has had


class OnDask:
    """Each bundle is pinned to a worker, so the scheduler never moves it to balance the load.

    A pinned task would wait for ever for a worker that has died, so we look out for that ourselves.
    """

    def __init__(self, client: Any, bundles: list[Bundle]) -> None:
        self.client, self.homes = client, [Home(bundle) for bundle in bundles]

    def ask(self, question: Question, *arguments: Any, among: Among = None) -> list[Any]:
        request = Request(question, arguments, among)
        asked = [home for home in self.homes if request.concerns(home.bundle)]
        while True:
            try:
                self._settle([home for home in asked if home.worker is None])
                answers = self._gather(list(self._tasks(request, asked)))
            except Exception as error:
                if not (isinstance(error, CancelledError) or workers.is_death(error)):
                    raise
                for home in self.homes:
                    _check(home, home.bundle.datasets[0], placed=False)
                if not self._evict():
                    raise
                continue
            if answers is not None:
                by_first = {first: part for found in answers for first, part in found.items()}
                return [answer for home in asked for answer in by_first[home.bundle.first]]

    def _tasks(self, request: Request, asked: list[Home]) -> Iterator[Any]:
        """One for each core of each worker, since a task costs more than a small shard does."""
        for worker in dict.fromkeys(home.worker for home in asked):
            homes = [home for home in asked if home.worker == worker]
            for first, home in enumerate(homes[: homes[0].cores]):
                bundles = [other.future for other in homes[first :: home.cores]]
                yield self._submit(home, _answers, request, *bundles)

    def _submit(self, home: Home, *task: Any) -> Any:
        return workers.submit(self.client, *task, workers=[home.worker])

    def _gather(self, tasks: list[Any]) -> list[Any] | None:
        """The results, or None if a bundle has lost its worker meanwhile."""
        outcome = workers.aside(lambda: self.client.gather(tasks))
        while not workers.is_ready(outcome):
            if self._evict():
                self.client.cancel(tasks)
                return None
        return outcome.result()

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
                choice = places.get(source.key, ()) if workers.is_remote(source) else cores
                _check(home, source, placed=bool(choice))
                if choice := [worker for worker in choice if worker in cores]:
                    home.worker = min(choice, key=lambda worker: load[worker] / cores[worker])
                    load[home.worker], home.count = load[home.worker] + 1, home.count + 1
                    bundle, home.cores = home.bundle, cores[home.worker]
                    home.future = self._submit(
                        home, Bundle, bundle.job, bundle.first, bundle.datasets
                    )
            if homeless := [home for home in homeless if home.worker is None]:
                workers.revive(self.client)
                sleep(0.05)  # their data are still being computed, or no worker is up

    def release(self) -> None:
        self.homes.clear()


def _answers(request: Request, *bundles: Bundle) -> dict[int, list[Any]]:
    return {bundle.first: request.answer(bundle) for bundle in bundles}


def _check(home: Home, source: Any, placed: bool) -> None:
    """Refuse to wait for a shard that will never be ready. `placed` data are known to be held."""
    number, status = home.bundle.first, source.status if workers.is_remote(source) else None
    if home.worker is None and home.count >= MOST_HOMES:
        raise DataError(
            f"{MOST_HOMES} workers died while they held shard {number}. If they ran out of memory, "
            "use smaller shards or more workers"
        )
    if status == "error":
        error = source.exception()
        raise DataError(f"shard {number} could not be loaded: {error!r}") from error
    if status == "cancelled" or (status and not placed and workers.has_vanished(source)):
        raise DataError(f"shard {number} {workers.LOST}")
