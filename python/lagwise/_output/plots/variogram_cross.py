"""The grid of direct and cross variograms."""

from typing import Any

import numpy as np

from lagwise._base.errors import ModelError
from lagwise._base.types import Floats, Integers
from lagwise._descriptions.coregionalization import Coregionalization
from lagwise._descriptions.models import Layout
from lagwise._estimation.variogram.binned import Binned
from lagwise._estimation.variogram.curve import Curve
from .axes import literal, marks, panels_for, with_legend
from .curves import outward, series
from .variogram_axes import distance_label, label_of


def plot_grid(variogram: Binned, ax: Any, model: Any, style: dict[str, Any]) -> Any:
    """The lower triangle of p x p axes. `model` is a `Coregionalization`."""
    names, p = [literal(name) for name in variogram.variables], len(variogram.variables)
    if model is not None and not (isinstance(model, Coregionalization) and model.n_variables == p):
        raise ModelError(f"model must be a Coregionalization of {p} variables, not {model!r}")
    panels = panels_for(ax, p, p, size=max(1.8, 5.5 / p), sharex=True)
    distance, gamma = variogram._table.cross_distance, variogram.gamma.reshape(-1, p, p)
    for bins in series(variogram):
        options = marks(joined=model is None) | {"markersize": 3.5}
        options |= {"label": label_of(variogram, bins[-1])} | style
        curves = None if model is None else _curves(variogram, bins, model)
        for a, b in zip(*np.tril_indices(p), strict=True):
            (points,) = panels[a, b].plot(distance[bins, a, b], gamma[bins, a, b], **options)
            if curves is not None:
                panels[a, b].plot(curves[0], curves[1][:, a, b], color=points.get_color())
    for (a, b), panel in np.ndenumerate(panels):
        if b > a:
            panel.set_axis_off()
            continue
        panel.axhline(0, color="0.5", linewidth=0.8)
        panel.set_title(names[a] if a == b else f"{names[b]} × {names[a]}", fontsize="medium")
        panel.set(xlabel=distance_label(variogram) * (a == p - 1), ylabel="γ" * (b == 0))
    with_legend(panels[0, 0])
    return panels


def _curves(variogram: Binned, bins: Integers, model: Any) -> tuple[Floats, Floats]:
    """Some distances, and the p x p semivariances at each."""
    shapes = []
    for structure in model.structures:
        layout = Layout.for_data(structure, variogram._data)
        x, lags = outward(variogram, bins, layout)
        shapes.append(Curve(layout, lags).at()[0])
    return x, np.tensordot(shapes, model.sills, (0, 0))
