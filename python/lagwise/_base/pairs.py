"""The limits that select pairs of rows, as the core reads them."""

from typing import NamedTuple

Metric = list[list[float]]  # 4 x 4: takes space, and time in extents, to where near is correlated


class Choice(NamedTuple):
    """Which default pairs a fit ended on. With the data, that settles every pair and weight."""

    metric: Metric | None  # None for the pairs of lagwise 0.1.0, which only its files still use
    planar: bool = False  # whether longitudes and latitudes were put on a plane first


class Rule(NamedTuple):
    """Inclusive limits. With none, the default pairs apply."""

    max_distance: float | None = None
    max_time: float | None = None
    neighbors: int | None = None
    stretch: list[list[float]] | None = None  # 3 x 3: takes lags to where distance is measured
    metric: Metric | None = None  # of the default pairs; without one a fit chooses it
    released: bool = False  # whether the default pairs are those of lagwise 0.1.0

    @property
    def is_default(self) -> bool:
        return self.max_distance is self.max_time is self.neighbors is None
