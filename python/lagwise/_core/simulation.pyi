from typing import Self, final

import numpy as np
from numpy.typing import NDArray

from .._geometry import Sites
from .._types import Floats
from .model import Model

@final
class Sequential:
    def __new__(
        cls, model: Model, sites: Sites, count: int, white: float, contrasts: bool
    ) -> Self: ...
    @property
    def jitter(self) -> float: ...
    def colour(self, noise: Floats) -> None: ...

def lattice(
    sites: Sites,
) -> tuple[Floats, tuple[list[int], list[float]] | None, Floats, NDArray[np.uint32]] | None: ...
