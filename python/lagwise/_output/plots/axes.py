"""What all the pictures share: new axes, marks, legends and users' names."""

from typing import Any

import numpy as np

from lagwise._base.errors import ModelError, require
from lagwise._data import Data

GAMMA = "semivariance γ"


def subplots(*shape: int, **options: Any) -> Any:
    """The axes of a new figure."""
    pyplot = require("matplotlib.pyplot", "plot()")
    return pyplot.subplots(*shape, layout="constrained", **options)[1]


def axes_for(ax: Any) -> Any:
    return subplots() if ax is None else ax


def panels_for(ax: Any, rows: int, columns: int, size: float = 4.2, **shared: Any) -> Any:
    """A grid of axes: new ones, the caller's own, or the caller's one axes divided up."""
    if ax is None:
        figsize = (1.1 * size * columns, size * rows)
        return subplots(rows, columns, squeeze=False, figsize=figsize, **shared)
    if np.size(ax) == rows * columns:
        return np.reshape(ax, (rows, columns))
    if np.ndim(ax) or ax.get_subplotspec() is None:
        raise ModelError(f"this picture needs {rows} x {columns} axes as ax=, or one subplot")
    ax.set_axis_off()
    return ax.get_subplotspec().subgridspec(rows, columns).subplots(squeeze=False, **shared)


def marks(joined: bool) -> dict[str, Any]:
    return {"marker": "o", "markersize": 4.5, "linestyle": "-" if joined else "", "linewidth": 0.8}


def with_legend(ax: Any) -> Any:
    if labels := ax.get_legend_handles_labels()[1]:
        ax.legend(frameon=False, fontsize="small", ncols=1 + len(labels) // 8)
    return ax


def in_km(label: str, data: Data) -> str:
    return label + " (km)" * data.lonlat


def literal(label: str) -> str:
    """A user's name, which matplotlib must not read as mathematics."""
    return label.replace("$", r"\$")
