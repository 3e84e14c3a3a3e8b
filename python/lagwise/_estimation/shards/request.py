"""A question on its way to the shards on a worker."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from lagwise._estimation import workers
from .shard import Bundle, Question

Among = Sequence[int] | None


@dataclass(frozen=True)
class Request:
    """All that travels to a worker at an iteration."""

    question: Question
    arguments: tuple[Any, ...]
    among: Among
    client: int = field(default_factory=os.getpid)

    def concerns(self, bundle: Bundle) -> bool:
        numbers = range(bundle.first, bundle.first + len(bundle.datasets))
        return self.among is None or any(k in numbers for k in self.among)

    def answer(self, bundle: Bundle) -> list[Any]:
        with workers.one_core():
            return bundle.ask(self.question, *self.arguments, among=self.among)
