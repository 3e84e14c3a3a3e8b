"""What the pictures of variograms share: axes, marks and labels."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._data import Data
from .._errors import ModelError, require

if TYPE_CHECKING:
    from .._variogram import Variogram

GAMMA = "semivariance γ"


def axes_for(ax: Any) -> Any:
    if ax is not None:
        return ax
    return require("matplotlib.pyplot", "plot()").subplots(layout="constrained")[1]


def panels_for(ax: Any, rows: int, columns: int, size: float = 4.2, **shared: Any) -> Any:
    """A grid of axes: new ones, the caller's own, or the caller's one axes divided up."""
    if ax is None:
        pyplot, figsize = (
            require("matplotlib.pyplot", "plot()"),
            (1.1 * size * columns, size * rows),
        )
        options = {"squeeze": False, "figsize": figsize, "layout": "constrained"}
        return pyplot.subplots(rows, columns, **options, **shared)[1]
    if np.size(ax) == rows * columns:
        return np.reshape(ax, (rows, columns))
    if np.ndim(ax) or ax.get_subplotspec() is None:
        raise ModelError(f"this picture needs {rows} x {columns} axes as ax=, or one subplot")
    ax.set_axis_off()
    return ax.get_subplotspec().subgridspec(rows, columns).subplots(squeeze=False, **shared)


def marks(joined: bool) -> dict[str, Any]:
    return {"marker": "o", "markersize": 4.5, "linestyle": "-" if joined else "", "linewidth": 0.8}


def label_of(variogram: "Variogram", index: int) -> str:
    """The time lag and the direction of a bin."""
    parts = []
    if variogram.time_lag is not None:
        parts.append(f"time lag {variogram._bins.time_lags[variogram._window[index]]:g}")
    for name, angles in (("", variogram.azimuth), ("dip ", variogram.dip)):
        if angles is not None and not np.isnan(angles[index]):
            parts.append(f"{name}{angles[index]:g}°")
    return ", ".join(parts)


def in_km(label: str, data: Data) -> str:
    return label + " (km)" * data.lonlat


def distance_label(variogram: "Variogram") -> str:
    deformed = variogram._bins.stretch is not None
    return in_km("distance" + " in the deformed space" * deformed, variogram._data)


def finish(ax: Any, variogram: "Variogram", xlabel: str | None = None) -> Any:
    """Axes from the origin, with labels and any legend."""
    ax.set(xlabel=xlabel or distance_label(variogram), ylabel=GAMMA)
    if variogram.distance.min() > 0:
        ax.set_xlim(left=0)
    ax.set_ylim(
        min(0.0, 1.1 * variogram.gamma.min()),
        min(ax.get_ylim()[1], 2 * variogram.gamma.max()) or None,
    )
    return with_legend(ax)


def with_legend(ax: Any) -> Any:
    if labels := ax.get_legend_handles_labels()[1]:
        ax.legend(frameon=False, fontsize="small", ncols=1 + len(labels) // 8)
    return ax
