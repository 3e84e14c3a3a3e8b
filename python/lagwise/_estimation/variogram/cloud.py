"""The variogram cloud: a point for each pair."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lagwise._base.types import Floats, Integers
from lagwise._data import Data
from lagwise._estimation.problem import check_one_variable
from .binned import Binned


@dataclass(frozen=True, eq=False, repr=False)
class Cloud:
    """The record beneath `VariogramCloud`, which explains its fields."""

    rows: Integers
    bin: Integers
    distance: Floats
    time_lag: Floats | None
    gamma: Floats
    _data: Data

    @classmethod
    def _of(cls, variogram: Binned) -> Self:
        data = variogram._data
        check_one_variable(data, "cloud()")
        pairs, bins = variogram._pairs()
        order = np.lexsort(pairs.T[::-1])
        (i, j), z = pairs[order].T, variogram._values.columns[0]
        coords, time, _ = variogram._bins.sites(data)
        distance = np.linalg.norm(coords[i] - coords[j], axis=1)
        lag = None if time is None else np.abs(time[i] - time[j])
        return cls(
            data.rows[pairs[order]], bins[order], distance, lag, (z[i] - z[j]) ** 2 / 2, data
        )
