from collections.abc import Callable, Iterable, Sequence
from typing import Any

from lagwise._base.geometry import Observations
from lagwise._base.types import Floats
from .model import Model

_Scales = tuple[float, float, float, tuple[float, float], tuple[float, float]]

def has_many_minima(model: Model) -> bool: ...
def minimise(
    model: Model,
    data: Observations | _Scales,
    criterion: Callable[[Floats], tuple[float, Floats, Floats]],
    starts: Sequence[Iterable[float]],
    tolerance: float,
) -> dict[str, Any]: ...
def scales(data: Observations) -> _Scales: ...
def starts(model: Model, data: Observations | _Scales) -> list[list[float]]: ...
