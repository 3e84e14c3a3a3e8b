"""One parameter over a batch of fits: a map of tiles, or a series against the key."""

from typing import Any

import numpy as np

from lagwise._base.errors import require
from lagwise._base.types import Floats
from .axes import axes_for, literal


def plot_by_key(
    keys: dict[str, Any],
    tile: dict[str, float],
    values: Floats,
    label: str,
    ax: Any,
    style: dict[str, Any],
) -> Any:
    """A value that is NaN is left blank."""
    ax = axes_for(ax)
    if len(tile) == 2 == len(keys):
        _draw_map(ax, np.column_stack([keys[name] for name in tile]), tile, values, label, style)
    else:
        _draw_series(ax, keys, values, style)
        ax.set_ylabel(label)
    return ax


def _draw_map(
    ax: Any,
    centres: Floats,
    tile: dict[str, float],
    values: Floats,
    label: str,
    style: dict[str, Any],
) -> None:
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * list(tile.values()) / 2
    polygons = require("matplotlib.collections", "plot()").PolyCollection
    tiles = ax.add_collection(polygons(centres[:, None] + corners, array=values, **style))
    x, y = tile
    ax.set(xlabel=literal(x), ylabel=literal(y), aspect="equal", xmargin=0, ymargin=0)
    ax.autoscale_view()
    ax.figure.colorbar(tiles, ax=ax, label=label)


def _draw_series(ax: Any, keys: dict[str, Any], values: Floats, style: dict[str, Any]) -> None:
    """Windows get a line for each group, against their middles. Anything else gets points."""
    if "end" not in keys:
        name, x = next(reversed(keys.items()), ("data set", np.arange(len(values))))
        numeric = np.asarray(x[0]).ndim == 0 and np.asarray(x).dtype.kind in "fiuM"
        x = x if numeric else [literal(str(key)) for key in x]
        ax.plot(x, values, **{"marker": "o", "linestyle": "none", **style})
        ax.set_xlabel(literal(name))
        return
    middle = keys["start"] + (keys["end"] - keys["start"]) / 2
    others = [column for name, column in keys.items() if name not in ("start", "end")]
    groups = np.array([", ".join(str(c[k]) for c in others) for k in range(len(values))])
    for group in (distinct := dict.fromkeys(groups)):
        own = groups == group
        ax.plot(middle[own], values[own], **{"marker": ".", "label": literal(group), **style})
    ax.set_xlabel("middle of the window")
    if 1 < len(distinct) <= 10:
        ax.legend()
