"""Shards in the workers of a `concurrent.futures` executor."""

import os
from contextlib import suppress
from typing import Any
from uuid import uuid4

from lagwise._estimation import workers
from .request import Among, Request
from .shard import Bundle, Question

# In a worker: the bundles of the latest fit, by first shard.
_kept: dict[str, dict[int, Bundle]] = {}


class OnPool:
    """Such an executor cannot choose a worker, so each is sent a bundle when it first lacks it."""

    def __init__(self, executor: Any, bundles: list[Bundle]) -> None:
        self.executor, self.bundles, self.token = executor, bundles, uuid4().hex

    def ask(self, question: Question, *arguments: Any, among: Among = None) -> list[Any]:
        request = Request(question, arguments, among)
        asked = [bundle for bundle in self.bundles if request.concerns(bundle)]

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
    return request.answer(kept[first]) if first in kept else None


def _forget(token: str) -> None:
    _kept.pop(token, None)
