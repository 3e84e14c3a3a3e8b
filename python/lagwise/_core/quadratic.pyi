from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._geometry import Sites
from .._quadratic import Covariance
from .._types import Floats

def traces(
    sites: Sites,
    pairs: NDArray[np.uint32],
    forms: NDArray[np.uint32] | tuple[Floats, Floats],
    count: int,
    covariances: Sequence[Covariance],
    slab: int | None = None,
) -> Floats: ...
