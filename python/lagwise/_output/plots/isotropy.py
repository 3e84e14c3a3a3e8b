"""The ellipse of anisotropy, and the log ratios of directional variograms."""

from typing import Any, NamedTuple

import numpy as np

from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._estimation.variogram.ellipse import Ellipse
from .axes import axes_for, in_km, marks, with_legend


def plot_ellipse(
    major: float,
    azimuth: float,
    ratio: float,
    ax: Any,
    style: dict[str, Any],
    measured: Ellipse | None = None,
) -> Any:
    """The range in each direction, with any `measured` ones as points."""
    ax, turn, a = axes_for(ax), np.linspace(0, 2 * np.pi, 181), np.radians(azimuth)
    axes = major * np.array([[np.sin(a), np.cos(a)], [ratio * np.cos(a), -ratio * np.sin(a)]])
    (line,) = ax.plot(*axes.T @ [np.cos(turn), np.sin(turn)], **style)
    for x, y in axes:
        ax.plot([-x, x], [-y, y], color=line.get_color(), linewidth=0.8, linestyle=":")
    if measured is not None:
        angles = np.radians(np.r_[measured.azimuths, measured.azimuths + 180])
        ranges = np.tile(measured.ranges, 2)
        ax.plot(ranges * np.sin(angles), ranges * np.cos(angles), "o", color=line.get_color())
    ax.set_aspect(1, adjustable="datalim")
    ax.set(xlabel="lag in x", ylabel="lag in y")
    ax.set_title(f"range {major:.4g} at {azimuth:.0f}°, ratio {ratio:.2g}", fontsize="medium")
    return ax


class LogRatios(NamedTuple):
    """Contrasts of a direction with the one across it, and the p-value of their test."""

    azimuth: Floats
    distance: Floats
    log_ratio: Floats
    log_ratio_stderr: Floats
    pvalue: float
    data: Data


def plot_log_ratios(test: LogRatios, ax: Any, style: dict[str, Any]) -> Any:
    """Each with a bar around zero that holds it 95 times in 100 under the null."""
    ax = axes_for(ax)
    for azimuth in np.unique(test.azimuth):
        own = test.azimuth == azimuth
        x, half = test.distance[own], 1.96 * test.log_ratio_stderr[own]
        label = {"label": f"{azimuth:g}° over {azimuth + 90:g}°"}
        (line,) = ax.plot(x, test.log_ratio[own], **marks(joined=True) | label | style)
        ax.vlines(x, -half, half, color=line.get_color(), alpha=0.25, linewidth=5)
    ax.axhline(0, color="0.5", linewidth=0.8)
    ax.set(xlabel=in_km("distance", test.data), ylabel="log ratio of semivariances", xlim=(0, None))
    ax.set_title(f"p = {test.pvalue:.3g}; bars hold 95% under isotropy", fontsize="medium")
    return with_legend(ax)
