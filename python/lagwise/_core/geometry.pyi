import numpy as np
from numpy.typing import NDArray

from lagwise._base.geometry import Sites
from lagwise._base.types import Floats

def canonical_order(sites: Sites, tie_break: Floats | None = None) -> NDArray[np.uint32]: ...
def lattice(
    sites: Sites,
) -> tuple[Floats, tuple[list[int], list[float]] | None, Floats, NDArray[np.uint32]] | None: ...
