"""The latest results that depend only on sites and bins, kept for the next fit there."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, TypeVar

T = TypeVar("T")

MOST_KEPT = 64
_kept: OrderedDict[Hashable, Any] = OrderedDict()
_lock = Lock()


def cached(key: Hashable, make: Callable[[], T]) -> T:
    """What is kept under `key`, or else the result of `make`. The least recently used one goes."""
    with _lock:
        if key in _kept:
            _kept.move_to_end(key)
            return _kept[key]
    made = make()
    with _lock:
        _kept[key] = made
        if len(_kept) > MOST_KEPT:
            _kept.popitem(last=False)
    return made
