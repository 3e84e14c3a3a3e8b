"""A series of bins against distance, with the curve of a model."""

from collections.abc import Iterator
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from lagwise._base.types import Floats, Integers
from lagwise._descriptions.models import Layout
from lagwise._estimation.variogram.binned import Binned
from lagwise._estimation.variogram.curve import Curve
from .axes import marks

POINTS = 200


class Drawn(NamedTuple):
    """A model to draw. With the `covariance` of its free values it gets a band."""

    layout: Layout
    free: list[float]
    covariance: Floats | None = None
    level: float = 0.95

    def draw(
        self, ax: Any, x: Floats, lags: Floats, color: Any, less: Floats | None = None
    ) -> None:
        """The curve at `lags`, which are as in `Curve`, less its values at any others."""
        rows = Curve(self.layout, lags).at(self.free, gradient=True)
        if less is not None:
            rows -= Curve(self.layout, less).at(self.free, gradient=True)
        ax.plot(x, rows[0], color=color, linewidth=1.5)
        if self.covariance is not None:
            variance = np.einsum("ai,ab,bi->i", rows[1:], self.covariance, rows[1:])
            half = NormalDist().inv_cdf(0.5 + self.level / 2) * np.sqrt(np.maximum(variance, 0))
            ax.fill_between(x, rows[0] - half, rows[0] + half, color=color, alpha=0.15, linewidth=0)


def series(variogram: Binned) -> Iterator[Integers]:
    """The bins of each time lag and direction. Distance zero joins the first direction."""
    lines = variogram._cells // len(variogram._bins.edges)
    return (np.flatnonzero(lines == line) for line in np.unique(lines))


def draw_series(
    ax: Any, variogram: Binned, bins: Integers, model: Drawn | None, style: dict[str, Any]
) -> None:
    x, y = variogram.distance[bins], variogram.gamma[bins]
    (points,) = ax.plot(x, y, **marks(joined=model is None) | style)
    if model is not None:
        model.draw(ax, *outward(variogram, bins, model.layout), points.get_color())


def outward(variogram: Binned, bins: Integers, layout: Layout) -> tuple[Floats, Floats]:
    """Distances from just above zero to the longest, and the lags there like those of some bins."""
    x = np.linspace(1e-9, 1.04, POINTS) * variogram.distance.max()
    last, apart = bins[-1], bins[variogram.distance[bins] > 0]
    curve = Curve.of(variogram, layout, apart if len(apart) else None)
    lags = np.tile(curve.lags[last], (POINTS, 1, 1))
    lags[..., :-1] *= (x / (variogram.distance[last] or np.inf))[:, None, None]
    return x, lags
