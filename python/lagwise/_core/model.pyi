from collections.abc import Iterable, Sequence
from typing import Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from lagwise._base.geometry import Sites
from lagwise._base.types import Floats

_Formula: TypeAlias = tuple[str, int, Sequence[_Formula], Sequence[int], bytes]
_Parameter: TypeAlias = tuple[str, float | None, float | None, float, float]

@final
class Model:
    def __new__(
        cls,
        formula: _Formula,
        parameters: Sequence[_Parameter],
        axes: int,
        temporal: bool,
        marks: int,
    ) -> Self: ...
    def variance(self, free: Iterable[float]) -> tuple[float, list[float]]: ...
    def variances(
        self, free: Iterable[float], sites: Sites, *, gradient: bool = False
    ) -> Floats: ...
    def at_pairs(
        self,
        free: Iterable[float],
        sites: Sites,
        pairs: NDArray[np.uint32],
        *,
        covariance: bool = False,
        gradient: bool = False,
    ) -> Floats: ...
    def at_lags(
        self,
        free: Iterable[float],
        lags: Sites,
        *,
        covariance: bool = False,
        gradient: bool = False,
    ) -> Floats: ...
    def between(
        self,
        free: Iterable[float],
        first: Sites,
        second: Sites,
        *,
        covariance: bool = False,
        gradient: bool = False,
    ) -> Floats: ...
