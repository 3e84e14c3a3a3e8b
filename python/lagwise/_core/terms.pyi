from collections.abc import Iterable
from typing import Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from lagwise._base.geometry import Observations
from lagwise._base.types import Floats
from .model import Model
from .pairwise import Pairs

PIECES: int

_At: TypeAlias = tuple[Iterable[float], Iterable[float], tuple[object, ...], Floats]

@final
class Prepared:
    def __new__(
        cls,
        model: Model,
        pairs: Pairs,
        data: Observations,
        classes: NDArray[np.uint8],
        conditional: bool,
        every: int,
    ) -> Self: ...
    def sizes(self) -> tuple[int, float, float]: ...
    def evaluate(self, at: _At) -> tuple[float, list[float], list[float]]: ...
    def by_row(self, at: _At, has_sill: bool) -> Floats: ...

def bivariate_normal(h: Floats, k: Floats, rho: Floats) -> Floats: ...
def left_out(model: Model, free: Iterable[float], data: Observations) -> Floats: ...
