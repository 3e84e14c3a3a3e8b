from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from lagwise._base.geometry import Observations
from lagwise._base.types import Floats
from .model import Model
from .pairwise import Pairs

_Score: TypeAlias = tuple[Model, Sequence[float], str, Observations]
_TimeLag: TypeAlias = tuple[NDArray[np.uintp], list[list[int]], float]

def coefficients(score: _Score, rows: NDArray[np.uint32]) -> Floats: ...
def scores_by_row(score: _Score, pairs: Pairs, time: bool, whole: float) -> Floats: ...
def scores_of_fields(score: _Score, pairs: Pairs, fields: Floats) -> Floats: ...
def sampled(
    score: _Score, pairs: Pairs, inverse: Sequence[float], count: int, seed: int
) -> Floats: ...
def size(pairs: Pairs) -> float: ...
def network(
    pairs: Pairs, most_sites: int
) -> tuple[list[float], NDArray[np.uint32], list[_TimeLag]] | None: ...
