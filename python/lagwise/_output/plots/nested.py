"""The semivariances of a nested design against log distance."""

from typing import Any

import numpy as np

from lagwise._base.types import Floats
from lagwise._estimation.nested.result import NestedEstimate
from .axes import GAMMA, axes_for, literal


def plot_nested(fit: NestedEstimate, ax: Any, level: float | None, style: dict[str, Any]) -> Any:
    """Without distances the stages are spaced evenly, as a constant ratio of distances would be."""
    limits = None if level is None else np.array(list(fit.conf_int(level).values()))
    ax = axes_for(ax)
    x = np.arange(len(fit.stages), dtype=float) if fit.distances is None else fit.distances
    (line,) = ax.plot(x, fit.gamma, **{"marker": "o", "label": fit.method.upper(), **style})
    ax.update_datalim([(x[0], 0)])
    line.sticky_edges.y.append(0)
    if limits is not None:
        _draw_intervals(ax, x, limits, 2.5 * fit.gamma.max(), line.get_color())
    if fit.distances is None:
        ax.set_xticks(x, [literal(stage) for stage in fit.stages])
        ax.set_xlabel("stage, from the shortest distance up")
    else:
        if x[0] > 0:
            ax.set_xscale("log")
        else:
            ax.set_xscale("symlog", linthresh=x[1], linscale=0.5)
        ax.set_xticks(x, [f"{distance:g}" for distance in x])
        ax.xaxis.set_minor_formatter("")
        ax.set_xlabel("distance")
    ax.set_ylabel(GAMMA)
    return ax


def _draw_intervals(ax: Any, x: Floats, limits: Floats, ceiling: float, color: Any) -> None:
    """An upper limit so high that it would flatten the rest is shown by an arrowhead."""
    top = max(ax.get_ylim()[1], ceiling)
    ax.vlines(x, *limits.T, color=color, alpha=0.45, linewidth=2)
    if (beyond := limits[:, 1] > top).any():
        ax.plot(x[beyond], np.full(beyond.sum(), top), "^", color=color, alpha=0.45, clip_on=False)
        ax.set_ylim(0, top)
