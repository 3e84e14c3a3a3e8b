"""Gaussian random fields with a given model."""

from typing import Any

import numpy as np

from .._data import Data
from .._geometry import Projection
from .._models import Model
from .._models.layout import Layout
from .._types import Floats
from .simulation_sampler import Sampler


def simulate(
    model: Model,
    coords: Any,
    *,
    time: Any = None,
    size: int | None = None,
    seed: int | None = None,
    lonlat: bool = False,
) -> Floats:
    """Fields with mean zero at `coords`: n values, or `size` x n."""
    places = Data(coords, np.zeros(len(coords)), time=time, lonlat=lonlat)
    layout = Layout.for_data(model, places).specified("simulate()")
    projection = Projection.of(places.coords, lonlat, model._directional)
    sampler = Sampler(layout, projection.sites(places.coords, places.time))
    fields = sampler.draw(1 if size is None else size, np.random.default_rng(seed))
    return fields[0] if size is None else fields
