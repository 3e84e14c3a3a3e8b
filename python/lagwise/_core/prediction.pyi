from collections.abc import Sequence
from typing import Self, final

import numpy as np
from numpy.typing import NDArray

from .._geometry import Sites
from .._prediction.cells import Cells
from .._prediction.field import Field
from .._prediction.quantity import Quantity
from .._types import Floats
from .model import Model

@final
class Search:
    def __new__(
        cls, model: Model, sites: Sites, first: int, count: int, reach: float | None
    ) -> Self: ...

def krige(
    field: Field,
    cells: Cells,
    searches: Sequence[Search],
    targets: Sites,
    quantity: Quantity,
    folds: Sequence[NDArray[np.uint32]] | None = None,
) -> tuple[Floats, Floats, float]: ...
