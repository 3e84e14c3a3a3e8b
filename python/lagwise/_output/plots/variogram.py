"""A variogram against distance, by direction or time lag, with the curves of a model."""

from collections.abc import Iterator
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lagwise._base.errors import DataError, ModelError, check_choice
from lagwise._base.types import Floats, Integers
from lagwise._descriptions.models import Model
from lagwise._descriptions.models.layout import Layout
from lagwise._estimation import Fit
from lagwise._estimation.multivariate import Coregionalization, CoregionalizationFit
from lagwise._estimation.variogram.curve import Curve
from .axes import axes_for, marks
from .variogram_axes import finish, label_of

if TYPE_CHECKING:
    from lagwise._estimation.variogram import Variogram

KINDS = ("lags", "margins", "asymmetry", "cloud", "map", "ellipse")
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


def plot_variogram(
    variogram: "Variogram", ax: Any, model: Any, kind: str = "lags", **style: Any
) -> Any:
    """`model` is a model, a fit, or the `Drawn` of one."""
    from . import variogram_cross, variogram_time

    check_choice("kind", kind, KINDS)
    model = model.model if isinstance(model, Fit | CoregionalizationFit) else model
    if kind in ("cloud", "map", "ellipse"):
        return getattr(variogram, kind)().plot(ax, **style)
    if variogram.gamma.ndim > 1 or isinstance(model, Coregionalization):
        if kind != "lags":
            raise DataError(f"kind={kind!r} takes one variable. Pick it with data.variable(name)")
        return variogram_cross.plot_grid(variogram, ax, model, style)
    if isinstance(model, Model):
        model = Drawn(Layout.for_data(model, variogram._data).specified("plot()"), [])
    if model is not None and not isinstance(model, Drawn):
        raise ModelError(f"model must be a model with every value given, or a fit, not {model!r}")
    if kind == "margins":
        return variogram_time.plot_margins(variogram, ax, model, style)
    if kind == "asymmetry":
        return variogram_time.plot_asymmetry(variogram, ax, model, style)
    ax = axes_for(ax)
    for bins in series(variogram):
        draw_series(ax, variogram, bins, model, {"label": label_of(variogram, bins[-1])} | style)
    return finish(ax, variogram)


def series(variogram: "Variogram") -> Iterator[Integers]:
    """The bins of each time lag and direction. Distance zero joins the first direction."""
    lines = variogram._cells // len(variogram._bins.edges)
    return (np.flatnonzero(lines == line) for line in np.unique(lines))


def draw_series(
    ax: Any, variogram: "Variogram", bins: Integers, model: Drawn | None, style: dict[str, Any]
) -> None:
    x, y = variogram.distance[bins], variogram.gamma[bins]
    (points,) = ax.plot(x, y, **marks(joined=model is None) | style)
    if model is not None:
        model.draw(ax, *outward(variogram, bins, model.layout), points.get_color())


def outward(variogram: "Variogram", bins: Integers, layout: Layout) -> tuple[Floats, Floats]:
    """Distances from just above zero to the longest, and the lags there like those of some bins."""
    x = np.linspace(1e-9, 1.04, POINTS) * variogram.distance.max()
    last, apart = bins[-1], bins[variogram.distance[bins] > 0]
    curve = Curve.of(variogram, layout, apart if len(apart) else None)
    lags = np.tile(curve.lags[last], (POINTS, 1, 1))
    lags[..., :-1] *= (x / (variogram.distance[last] or np.inf))[:, None, None]
    return x, lags
