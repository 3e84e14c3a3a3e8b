from collections.abc import Callable, Iterable, Sequence

from lagwise._base.geometry import Observations, Scales
from lagwise._base.types import Floats, Found
from .model import Model

def has_many_minima(model: Model) -> bool: ...
def minimise(
    model: Model,
    data: Observations | Scales,
    criterion: Callable[[Floats], tuple[float, Floats, Floats]],
    starts: Sequence[Iterable[float]],
    tolerance: float,
    extra: Sequence[tuple[bool, float, float, float]] = ...,
) -> Found: ...
def scales(data: Observations) -> Scales: ...
def starts(model: Model, data: Observations | Scales) -> list[list[float]]: ...
