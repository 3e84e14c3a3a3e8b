"""The limits that select pairs of rows, as the core reads them."""

from typing import NamedTuple


class Rule(NamedTuple):
    """Inclusive limits. With none, the default rule of near and far pairs applies."""

    max_distance: float | None = None
    max_time: float | None = None
    neighbors: int | None = None
    stretch: list[list[float]] | None = None  # 3 x 3: takes lags to where distance is measured
