from collections.abc import Iterable, Sequence
from typing import Self, TypeAlias, final

from lagwise._base.geometry import Sites
from lagwise._base.types import Floats

_Formula: TypeAlias = tuple[str, int, int, Sequence[_Formula]]
_Parameter: TypeAlias = tuple[str, float | None, float | None, float, float]

@final
class Model:
    def __new__(
        cls, formula: _Formula, parameters: Sequence[_Parameter], axes: int, temporal: bool
    ) -> Self: ...
    def variance(self, free: Iterable[float]) -> tuple[float, list[float]]: ...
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
