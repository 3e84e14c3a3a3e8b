"""How many threads the numerics use."""

from lagwise._core import runtime
from .errors import is_count

MOST_THREADS = 1024


def set_threads(n: int | None) -> None:
    """Use `n` threads, or with None one for each core. Results do not depend on it, bit for bit."""
    if n is not None and not (is_count(n) and n <= MOST_THREADS):
        raise ValueError(f"the number of threads must be from 1 to {MOST_THREADS}, not {n!r}")
    runtime.set_threads(n or 0)


def get_threads() -> int:
    """The number of threads in use."""
    return runtime.threads()
