"""A question on its way to the shards on a worker."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from lagwise._estimation import Pairwise, workers
from .shard import Bundle, Shard

Among = Sequence[int] | None


@dataclass(frozen=True)
class Request:
    """All that travels to a worker at an iteration."""

    question: str
    arguments: tuple[Any, ...]
    among: Among
    client: int = field(default_factory=os.getpid)

    def concerns(self, bundle: Bundle) -> bool:
        numbers = range(bundle.first, bundle.first + len(bundle.datasets))
        return self.among is None or any(k in numbers for k in self.among)

    def answer(self, bundle: Bundle) -> list[Any]:
        question = getattr(Shard, self.question)
        dense = question is Shard.own_errors or not isinstance(bundle.job.method, Pairwise)
        with workers.one_core(self.client, dense):
            return bundle.ask(question, *self.arguments, among=self.among)
