"""A progress bar on stderr, which appears only once work has proved long and if tqdm is there."""

import sys
from time import monotonic
from typing import Any, Self

PATIENCE = 2.0  # seconds before the bar appears


def _is_watched() -> bool:
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    try:
        return in_notebook or sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is no stderr, or it is closed
        return False


class Progress:
    """Use it as `with Progress(total, "fits") as progress:`, and call `progress.advance(count)`.

    `total` is None if it is not known. `show` forces the bar on from the start, or off. By default
    it appears only in a terminal or a notebook, since each redrawing would be a line in a log.
    """

    def __init__(self, total: int | None, unit: str, show: bool | None = None) -> None:
        self._total, self._unit, self._done = total, unit, 0
        wanted = _is_watched() if show is None else show
        self._due = None if not wanted else monotonic() + (0.0 if show else PATIENCE)
        self._forced = bool(show)
        self._bar: Any = None

    def advance(self, count: int = 1) -> None:
        self._done += count
        if self._bar is not None:
            self._bar.update(count)
        elif self._due is not None and monotonic() >= self._due:
            self._due = None
            if self._forced or self._done != self._total:
                self._bar = self._open()

    def _open(self) -> Any:
        try:
            from tqdm import tqdm
        except ImportError:
            return None
        unit = f" {self._unit}"
        return tqdm(total=self._total, initial=self._done, unit=unit, file=sys.stderr, leave=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
