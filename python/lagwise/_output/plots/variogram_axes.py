"""The labels and limits of a variogram's axes."""

from typing import Any

import numpy as np

from lagwise._estimation.variogram.binned import Binned
from .axes import GAMMA, in_km, with_legend


def label_of(variogram: Binned, index: int) -> str:
    """The time lag and the direction of a bin."""
    parts = []
    if variogram.time_lag is not None:
        parts.append(f"time lag {variogram._bins.time_lags[variogram._window[index]]:g}")
    for name, angles in (("", variogram.azimuth), ("dip ", variogram.dip)):
        if angles is not None and not np.isnan(angles[index]):
            parts.append(f"{name}{angles[index]:g}°")
    return ", ".join(parts)


def distance_label(variogram: Binned) -> str:
    deformed = variogram._bins.stretch is not None
    return in_km("distance" + " in the deformed space" * deformed, variogram._data)


def finish(ax: Any, variogram: Binned, xlabel: str | None = None) -> Any:
    """Axes from the origin, with labels and any legend."""
    ax.set(xlabel=xlabel or distance_label(variogram), ylabel=GAMMA)
    if variogram.distance.min() > 0:
        ax.set_xlim(left=0)
    ax.set_ylim(
        min(0.0, 1.1 * variogram.gamma.min()),
        min(ax.get_ylim()[1], 2 * variogram.gamma.max()) or None,
    )
    return with_legend(ax)
