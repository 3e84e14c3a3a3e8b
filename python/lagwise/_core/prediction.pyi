from collections.abc import Sequence
from typing import Self, final

import numpy as np
from numpy.typing import NDArray

from lagwise._base.geometry import Sites
from lagwise._base.types import Floats
from lagwise._inference.prediction.cells import Cells
from lagwise._inference.prediction.field import Field
from lagwise._inference.prediction.quantity import Quantity
from .model import Model

@final
class Search:
    def __new__(
        cls, model: Model, sites: Sites, first: int, count: int, reach: float | None
    ) -> Self: ...
    def spans(self, targets: Sites, offsets: Sites) -> Floats: ...
    def around(self, points: Sites) -> NDArray[np.uint32]: ...

def krige(
    field: Field,
    cells: Cells,
    searches: Sequence[Search],
    targets: Sites,
    quantity: Quantity,
    folds: Sequence[NDArray[np.uint32]] | None = None,
) -> tuple[Floats, Floats, float]: ...
