"""An ellipse through the ranges in several directions (Mardia, 1980, section 3.2).

One isotropic fit to all the bins gives the sills, and each direction then gets its own range r.
Under geometric anisotropy 1 / r² = e'Λe for the unit vector e, which is linear in Λ.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._base.types import Floats
from lagwise._descriptions.models import Layout, Model
from lagwise._descriptions.models.spatial import Exponential, Nugget
from lagwise._estimation.problem import Problem, check_one_variable
from . import weights
from .binned import Binned
from .curve import Curve
from .regression import Regression


@dataclass(frozen=True, eq=False, repr=False)
class Ellipse:
    """The record beneath `RangeEllipse`, which explains its fields."""

    azimuths: Floats
    ranges: Floats
    range: float
    azimuth: float
    ratio: float

    @classmethod
    def _of(cls, variogram: Binned, model: Model | None = None) -> Self:
        check_one_variable(variogram._data, "ellipse()")
        azimuth, flat = variogram.azimuth, variogram.time_lag is None and variogram.dip is None
        if (
            azimuth is None
            or not flat
            or len(azimuths := np.unique(azimuth[~np.isnan(azimuth)])) < 3
        ):
            raise DataError(
                "an ellipse needs a variogram in space with pairs in three or more horizontal "
                "directions, such as azimuths=[0, 45, 90, 135]"
            )
        ranges = _ranges(variogram, model or Nugget() + Exponential(), azimuths)
        east, north = np.sin(np.radians(azimuths)), np.cos(np.radians(azimuths))
        # Each equation is multiplied by r², so that it is the relative misses that count.
        terms = np.column_stack([east**2, 2 * east * north, north**2]) * ranges[:, None] ** 2
        a, b, c = np.linalg.lstsq(terms, np.ones(len(ranges)), rcond=None)[0]
        (low, high), axes = np.linalg.eigh([[a, b], [b, c]])
        if low <= 0:
            shown = ", ".join(f"{r:.3g}" for r in ranges)
            raise DataError(f"no ellipse fits the ranges {shown}. Try a trend, or more directions")
        major = float(np.degrees(np.arctan2(*axes[:, 0])) % 180)
        return cls(azimuths, ranges, float(low**-0.5), major, float(np.sqrt(low / high)))


def _ranges(variogram: Binned, model: Model, azimuths: Floats) -> Floats:
    data = variogram._data
    problem = Problem(data, layout := Layout.for_data(model, data), "constant")
    if model._directional or "range" not in layout.free_names:
        raise ModelError("an ellipse needs an isotropic model with one range, left free")
    problem.check()
    root = weights.model_free("pairs/distance2", variogram, variogram.cross_count[:, 0, 0]) ** -0.5
    curve = Curve.of(variogram, layout)
    shared = Regression(curve, variogram.gamma, root).minimise(problem.scales)["parameters"]
    own = layout.free[layout.free_names.index("range")].slot
    slots = (None if k == own else slot[2] for k, slot in enumerate(layout.filled(shared)._slots))
    curve = curve._replace(layout=Layout.for_data(model._filled(slots), data))
    each = (Regression(curve, variogram.gamma, root * (variogram.azimuth == a)) for a in azimuths)
    return np.array([one.minimise(problem.scales)["parameters"][0] for one in each])
