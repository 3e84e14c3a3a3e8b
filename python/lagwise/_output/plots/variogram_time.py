"""A space-time variogram's two margins, and its asymmetry."""

from typing import Any

import numpy as np

from lagwise._base.errors import DataError
from lagwise._estimation.variogram.binned import Binned
from lagwise._estimation.variogram.curve import Curve
from lagwise._estimation.variogram.empirical import binned
from lagwise._estimation.variogram.options import Options
from .axes import marks, panels_for, with_legend
from .curves import POINTS, Drawn, draw_series, outward, series
from .variogram_axes import distance_label, finish, label_of


def plot_margins(variogram: Binned, ax: Any, model: Drawn | None, style: dict[str, Any]) -> Any:
    """γ by distance at the first time lag, and by time lag at the shortest distance."""
    if variogram.time_lag is None:
        raise DataError("kind='margins' needs data with times")
    space, time = panels = panels_for(ax, 1, 2, sharey=True)[0]
    for bins in series(variogram):
        if variogram._window[bins[0]] == variogram._window[0]:
            label = {"label": label_of(variogram, bins[-1])}
            draw_series(space, variogram, bins, model, label | style)
    slots = variogram._cells % len(variogram._bins.edges)
    bins = np.flatnonzero(slots == slots.min())
    near = "at one site" if slots.min() == 0 else f"within {variogram.upper[bins[0]]:.3g}"
    options = marks(joined=model is None and variogram.azimuth is None) | {"label": near} | style
    (points,) = time.plot(variogram.time_lag[bins], variogram.gamma[bins], **options)
    if model is not None:
        x = np.linspace(1e-9, 1.04, POINTS) * variogram.time_lag.max()
        lags = np.tile(Curve.of(variogram, model.layout).lags[bins[-1]], (POINTS, 1, 1))
        lags[..., -1] = np.sign(lags[..., -1]) * x[:, None]
        model.draw(time, x, lags, points.get_color())
    finish(space, variogram)
    finish(time, variogram, "time lag" + " (days)" * bool(variogram._data.time_unit))
    return panels


def plot_asymmetry(variogram: Binned, ax: Any, model: Drawn | None, style: dict[str, Any]) -> Any:
    """γ against a direction less γ along it. It is positive if the field is carried that way."""
    if not variogram._is_lagged.any():
        raise DataError("kind='asymmetry' needs data with times, and a positive time lag")
    if variogram.azimuth is None:
        azimuths = [90, 0][: variogram._data.coords.shape[1]]
        given: dict[str, Any] = variogram._options | {"azimuths": azimuths}
        trend = given.pop("trend")
        variogram = binned(variogram._data, Options.of(given), trend)
    angles, slots = variogram._bins.angles, len(variogram._bins.edges)
    panels = panels_for(ax, 1, len(angles), sharey=True)[0]
    window, sense, slot = np.unravel_index(variogram._cells, variogram._bins.shape)
    paired = (sense % 2 == 0) & (slot > 0) & np.isin(variogram._cells + slots, variogram._cells)
    for direction, (panel, (azimuth, _)) in enumerate(zip(panels, angles, strict=True)):
        for lag in np.unique(window[paired]):
            along = np.flatnonzero(paired & (window == lag) & (sense == 2 * direction))
            against = np.searchsorted(variogram._cells, variogram._cells[along] + slots)
            label = {"label": f"time lag {variogram._bins.time_lags[lag]:g}"}
            change = variogram.gamma[against] - variogram.gamma[along]
            options = marks(joined=model is None) | label | style
            (points,) = panel.plot(variogram.distance[along], change, **options)
            if model is not None and len(along):
                x, ahead = outward(variogram, along, model.layout)
                behind = outward(variogram, against, model.layout)[1]
                model.draw(panel, x, behind, points.get_color(), less=ahead)
        panel.axhline(0, color="0.5", linewidth=0.8)
        ylabel = f"γ toward {(azimuth + 180) % 360:g}° − γ toward {azimuth:g}°"
        with_legend(panel).set(xlabel=distance_label(variogram), ylabel=ylabel)
    return panels if len(panels) > 1 else panels[0]
