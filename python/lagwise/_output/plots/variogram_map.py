"""The variogram map and the variogram cloud."""

from typing import Any

import numpy as np

from lagwise._estimation.variogram.cloud import Cloud
from lagwise._estimation.variogram.map import LagMap
from .axes import GAMMA, axes_for, in_km


def plot_map(found: LagMap, ax: Any, fewest: int = 5, **style: Any) -> Any:
    ax, gamma = axes_for(ax), np.ma.masked_where(found.count < max(fewest, 1), found.gamma)
    mesh = ax.pcolormesh(found.x, found.y, gamma, **{"shading": "nearest"} | style)
    ax.figure.colorbar(mesh, ax=ax, label=GAMMA)
    x, y = ("east", "north") if found._data.lonlat else ("in x", "in y")
    ax.set(xlabel=in_km(f"lag {x}", found._data), ylabel=in_km(f"lag {y}", found._data), aspect=1)
    return ax


def plot_cloud(cloud: Cloud, ax: Any, style: dict[str, Any]) -> Any:
    """Each pair, and the mean of each bin."""
    ax, count = axes_for(ax), np.bincount(cloud.bin)
    dots = {"marker": ".", "linestyle": "", "markersize": 3, "alpha": 0.35, "rasterized": True}
    ax.plot(cloud.distance, cloud.gamma, **dots | {"markeredgewidth": 0} | style)
    means = (np.bincount(cloud.bin, column) / count for column in (cloud.distance, cloud.gamma))
    ax.plot(*means, "o", color="black", markersize=4, label="mean of a bin")
    ax.set(xlabel=in_km("distance", cloud._data), ylabel="half the squared difference")
    ax.set(xlim=(0, None), ylim=(0, None))
    ax.legend(frameon=False, loc="upper left")
    return ax
