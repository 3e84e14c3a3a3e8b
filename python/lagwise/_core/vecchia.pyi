from collections.abc import Iterable
from typing import Self, final

import numpy as np
from numpy.typing import NDArray

from lagwise._base.geometry import Observations
from lagwise._base.types import Floats
from .model import Model

@final
class Prepared:
    def __new__(
        cls,
        model: Model,
        free: Iterable[float],
        data: Observations,
        design: Floats,
        count: int,
        contrasts: bool,
        ties: Floats | None = None,
    ) -> Self: ...
    def order(self) -> NDArray[np.uint32]: ...
    def neighbours(self, position: int) -> list[int]: ...
    def evaluate(
        self, free: Iterable[float], effort: str
    ) -> tuple[float, list[float], list[float]]: ...
    def least_variance(self, free: Iterable[float]) -> float: ...
    def whitener(self, free: Iterable[float]) -> tuple[NDArray[np.uint32], Floats] | None: ...
    def whiten(self, free: Iterable[float]) -> Floats | None: ...
