"""The variogram that suits a model: with directions if it has them, and without times if not."""

import numpy as np

from lagwise._base.errors import ModelError
from lagwise._base.geometry import Sites
from lagwise._data import Data
from lagwise._descriptions.models import Model
from lagwise._descriptions.models.anisotropic import Anisotropic
from lagwise._descriptions.models.spatial import Nugget
from .binned import Binned
from .empirical import binned
from .options import Options

COMPASS = (0.0, 45.0, 90.0, 135.0)


def variogram_for(
    model: Model, data: Data, options: Options, trend: str | float, along_axes: bool = False
) -> Binned:
    """The variogram to fit `model` to. On a grid, `along_axes` keeps the lags along x and y."""
    if options.anisotropy is not None and not model._directional:
        raise ModelError(
            "with anisotropy=, the model must have it too, as in Nugget() + "
            "Anisotropic(Exponential(), azimuth, ratio)"
        )
    if options.azimuths is None and options.anisotropy is None:
        if model._directional:
            options = _in_own_space(options, model, data) or with_sectors(options, data)
        elif along_axes and _is_flat_grid(data):
            options = options._replace(azimuths=(0.0, 90.0), tolerance=0.0)
    return binned(as_seen_by(model, data, options), options, trend)


def _in_own_space(options: Options, model: Model, data: Data) -> Options | None:
    """Options that measure distance as the model does, if that is known beforehand."""
    d, parts = data.coords.shape[1], model._terms
    first, *others = [part for part in parts if not isinstance(part, Nugget)]
    if isinstance(first, Anisotropic) and not others and not first.model._directional:
        shape = [first.azimuth, first.ratio, first.dip, first.roll, first.vertical_ratio]
        if None not in shape[: 2 if d == 2 else 5]:
            return options._replace(anisotropy=Options.of({"anisotropy": first}).anisotropy)
    return None


def with_sectors(options: Options, data: Data) -> Options:
    """Options with enough directions to show any anisotropy."""
    if (d := data.coords.shape[1]) < 3:
        return options._replace(azimuths=COMPASS if d == 2 else (90.0,))
    azimuths = (*COMPASS, 0.0, 90.0, 180.0, 270.0, 0.0)
    return options._replace(azimuths=azimuths, dips=(0.0,) * 4 + (45.0,) * 4 + (90.0,))


def as_seen_by(model: Model, data: Data, options: Options) -> Data:
    """The data, without their times if neither the model nor the bins have a use for them."""
    if data.time is None or model._temporal or options.time_lags is not None:
        return data
    return data._replace(time=None, _time_kind=None, _network=None)


def _is_flat_grid(data: Data) -> bool:
    if data.coords.shape[1] != 2 or data.lonlat or data.time is not None:
        return False
    return Sites(np.ascontiguousarray(data.coords)).lattice() is not None
