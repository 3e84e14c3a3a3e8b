from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from lagwise._base.types import Floats
from lagwise._estimation.multivariate.differences import Paired
from lagwise._estimation.multivariate.weights import Weights
from .model import Model

_Group: TypeAlias = tuple[NDArray[np.uint32], Floats, Floats, Weights]

def sills(
    groups: Sequence[_Group], variables: int, structures: int, clipping: bool, start: Floats | None
) -> tuple[Floats, float, bool, int, bool]: ...
def differences(
    structures: Sequence[tuple[Model, list[float]]], sills: Floats, data: Paired, information: bool
) -> tuple[float, list[float], list[float]]: ...
def covariances(group: _Group, sills: Floats) -> Floats: ...
