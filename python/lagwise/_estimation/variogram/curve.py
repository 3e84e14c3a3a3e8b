"""A model's value in each bin of a variogram.

It is taken at the bin's mean distance and mean time lag. A model that depends on direction is
averaged over a few directions that have the same second moments as those of the bin's pairs.
"""

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from lagwise._base.geometry import Sites
from lagwise._base.types import Floats, Integers
from lagwise._descriptions.models import Layout
from .binned import Binned

AROUND = 8  # directions that stand for all those of a plane


class Curve(NamedTuple):
    layout: Layout
    lags: Floats  # bins x nodes x (the axes, then time)

    @classmethod
    def of(cls, variogram: Binned, layout: Layout, pooled: Integers | None = None) -> Self:
        """With `pooled`, every bin takes the spread of directions of those bins together."""
        time = np.zeros(len(variogram)) if variogram.time_lag is None else variogram.time_lag
        if not layout.model._directional:
            return cls(layout, np.column_stack([variogram.distance, time])[:, None])
        space = _directions(variogram, layout.axes, pooled) * variogram.distance[:, None, None]
        if (stretch := variogram._bins.stretch) is not None:
            space = space @ np.linalg.inv(stretch)
        # Where the bin does not tell the earlier row from the later, time runs both ways.
        signed = variogram._is_lagged & (variogram.azimuth is not None)
        times = [time, np.where(signed, time, -time)] if layout.model._temporal else [time]
        shape = (*space.shape[:2], 1)
        nodes = [np.dstack([space, np.broadcast_to(u[:, None, None], shape)]) for u in times]
        return cls(layout, np.concatenate(nodes, axis=1))

    def at(self, free: Iterable[float] = (), gradient: bool = False) -> Floats:
        """A row of values, then any derivatives."""
        flat = self.lags.reshape(-1, self.lags.shape[2])
        lags = Sites(np.ascontiguousarray(flat[:, :-1]), np.ascontiguousarray(flat[:, -1]))
        layers = self.layout.native.at_lags(free, lags, gradient=gradient)
        return np.asarray(layers.reshape(len(layers), *self.lags.shape[:2]).mean(axis=2))


def _directions(variogram: Binned, d: int, pooled: Integers | None) -> Floats:
    """Unit vectors √λ₁ e₁ ± √λ₂ e₂ ± √λ₃ e₃, from the eigenvalues of each bin's second moments."""
    if variogram.azimuth is None and d == 2:
        turns = np.pi * (np.arange(AROUND) + 0.5) / AROUND
        return np.tile(np.column_stack([np.sin(turns), np.cos(turns)]), (len(variogram), 1, 1))
    moments = np.broadcast_to(np.eye(d) / d, (len(variogram), d, d))
    if variogram.azimuth is not None:
        moments = variogram._table.moments[:, :d, :d]
        if pooled is not None:
            moments[:] = np.average(moments[pooled], axis=0, weights=variogram.count[pooled])
    sizes, axes = np.linalg.eigh(moments)
    signs = np.array([[*others, 1] for others in product((1, -1), repeat=d - 1)])
    nodes = np.einsum("kia,ka,na->kni", axes, np.sqrt(np.maximum(sizes, 0)), signs)
    if variogram.azimuth is None:
        return np.asarray(nodes)
    dip = np.zeros(len(variogram)) if variogram.dip is None else variogram.dip
    a, b = np.radians(np.nan_to_num([variogram.azimuth, dip]))
    ahead = np.column_stack([np.sin(a) * np.cos(b), np.cos(a) * np.cos(b), np.sin(b)])[:, :d]
    return np.where(np.einsum("kni,ki->kn", nodes, ahead)[..., None] < 0, -nodes, nodes)
