"""Short names for types."""

from os import PathLike

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

FilePath = str | PathLike[str]
