from collections.abc import Callable, Iterable, Sequence
from typing import Any

from .._geometry import Observations
from .._types import Floats
from .model import Model

def minimise(
    model: Model,
    data: Observations,
    criterion: Callable[[Floats], tuple[float, Floats, Floats]],
    starts: Sequence[Iterable[float]],
    tolerance: float,
) -> dict[str, Any]: ...
def starts(model: Model, data: Observations) -> list[list[float]]: ...
