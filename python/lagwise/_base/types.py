"""Short names for types."""

from collections.abc import Mapping
from datetime import timedelta
from os import PathLike
from typing import TYPE_CHECKING, Any, NotRequired, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from pandas import DataFrame as DataFrame
    from pyproj import CRS as CRS
    from xarray import Dataset as Dataset
else:  # their packages are optional
    Axes = CRS = DataFrame = Dataset = Any

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

Duration = float | timedelta | np.timedelta64
Seed: TypeAlias = "int | np.random.Generator | None"
FilePath = str | PathLike[str]
Tabular: TypeAlias = ArrayLike | Mapping[str, ArrayLike] | DataFrame  # columns, as a user has them
Panels: TypeAlias = Axes | NDArray[np.object_]  # one axes, or an array of them
Document = dict[str, Any]  # of text, numbers, arrays, lists and other documents


class Found(TypedDict):
    """Where the core's minimiser ended."""

    parameters: list[float]
    value: float
    gradient: NotRequired[list[float]]
    information: ArrayLike
    penalty: NotRequired[Floats]  # of each parameter, which the numbers here leave out
    converged: bool
    evaluations: int
    limits: list[tuple[float, float]]
    rates: list[float]
