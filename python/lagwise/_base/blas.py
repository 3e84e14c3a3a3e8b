"""BLAS runs on one thread during a call into lagwise, until that call meets a large matrix.

NumPy and SciPy each bring a pool of threads, which spin while they wait. On small matrices they
fight each other and the core's threads, and a fit takes several times as long.

The setting is usually one for the whole process. So one call at a time holds it, and puts back
what it found. Calls on other threads go ahead meanwhile and change nothing.
"""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, wraps
from importlib import import_module
from threading import get_ident
from typing import ParamSpec, TypeVar

from threadpoolctl import ThreadpoolController

# From about this many rows, a factorisation gains more from threads than it loses.
LARGE = 1000

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class _Hold(ExitStack):
    """One call's limits. A call that runs `alone` keeps them at any size."""

    def __init__(self, alone: bool) -> None:
        super().__init__()
        self.thread, self.alone, self.lifted = get_ident(), alone, False
        self.libraries: ThreadpoolController | None = None

    def limit(self) -> None:
        found = _libraries("scipy.linalg._flapack" in sys.modules)
        if found is not self.libraries and not self.lifted:
            self.libraries = found
            if any(library.num_threads != 1 for library in found.lib_controllers):
                self.enter_context(found.limit(limits=1))


_holder: dict[int, _Hold] = {}  # by process, so that a forked child starts afresh


@contextmanager
def one_thread(alone: bool = False) -> Iterator[None]:
    """Hold BLAS to one thread, unless another call has. Work `alone` gets no more at any size."""
    process, hold = os.getpid(), _Hold(alone)
    try:
        with hold:
            if _holder.setdefault(process, hold) is hold:
                hold.limit()
            yield
    finally:
        if _holder.get(process) is hold:
            del _holder[process]


def few_threads(work: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Decorates a way into the numerics."""

    @wraps(work)
    def limited(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        with one_thread():
            return work(*arguments, **options)

    return limited


def expect_matrix(rows: int) -> None:
    """Dense algebra is about to start. If it is large, the rest of the call has BLAS's threads."""
    hold = _holder.get(os.getpid())
    if hold is None or hold.thread != get_ident():
        return
    if rows >= LARGE and not hold.alone:
        hold.lifted = True
        hold.close()
    else:
        import_module("scipy.linalg")  # its own BLAS must be loaded to be found
        hold.limit()


@cache
def _libraries(with_scipy: bool) -> ThreadpoolController:
    """A search takes milliseconds, so it is repeated only once SciPy's library has been loaded."""
    return ThreadpoolController().select(user_api="blas")
