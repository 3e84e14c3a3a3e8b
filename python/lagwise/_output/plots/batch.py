"""One parameter over a batch of fits: a map of tiles, or a series against the key."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lagwise._base.errors import DataError, check_choice, require
from lagwise._base.types import Floats
from .axes import axes_for, literal

if TYPE_CHECKING:
    from lagwise._estimation.batch import Fits


def plot_fits(fits: "Fits", ax: Any, parameter: str | None, style: dict[str, Any]) -> Any:
    """Fits that did not converge are left blank."""
    params = fits.params
    if not fits.converged.any():
        raise DataError("no fit has converged, so there is nothing to plot")
    if parameter is None:
        free = fits[int(fits.converged.argmax())].free or list(params)
        parameter = next((name for name in free if name.startswith("range")), free[0])
    check_choice("parameter", parameter, params)
    values = np.where(fits.converged, params[parameter], np.nan)
    ax = axes_for(ax)
    if len(fits._tile) == 2 == len(fits.keys):
        _draw_map(ax, fits, values, parameter, style)
    else:
        _draw_series(ax, fits.keys, values, style)
        ax.set_ylabel(parameter)
    return ax


def _draw_map(ax: Any, fits: "Fits", values: Floats, label: str, style: dict[str, Any]) -> None:
    centres = np.column_stack([fits.keys[name] for name in fits._tile])
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * list(fits._tile.values()) / 2
    polygons = require("matplotlib.collections", "plot()").PolyCollection
    tiles = ax.add_collection(polygons(centres[:, None] + corners, array=values, **style))
    x, y = fits._tile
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
