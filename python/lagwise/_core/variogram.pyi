from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lagwise._base.geometry import Sites
from lagwise._base.pairs import Rule
from lagwise._base.types import Floats
from lagwise._estimation.variogram.bins import Bins
from lagwise._estimation.variogram.values import Values

def sums(sites: Sites, values: Values, bins: Bins) -> Floats: ...
def map_sums(
    sites: Sites,
    values: Values,
    width: Sequence[float],
    half: int,
    height: float,
    max_time: float | None,
) -> Floats: ...
def members(sites: Sites, bins: Bins) -> NDArray[np.uint32]: ...
def distinct_distances(sites: Sites, rule: Rule, most: int) -> list[float] | None: ...
