from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lagwise._base.geometry import Sites
from lagwise._base.types import Floats
from lagwise._gaussian.quadratic import Covariance

def traces(
    sites: Sites,
    pairs: NDArray[np.uint32],
    forms: NDArray[np.uint32] | tuple[Floats, Floats],
    count: int,
    covariances: Sequence[Covariance],
    slab: int | None = None,
) -> Floats: ...
