"""A variogram against distance, by direction or time lag, with the curves of a model."""

from typing import Any

from lagwise._base.errors import DataError, ModelError, check_choice
from lagwise._descriptions.coregionalization import AnyModel, Coregionalization
from lagwise._descriptions.models import Layout, Model
from lagwise._estimation.variogram.binned import Binned
from lagwise._estimation.variogram.cloud import Cloud
from lagwise._estimation.variogram.ellipse import Ellipse
from lagwise._estimation.variogram.map import LagMap
from .axes import axes_for
from .curves import Drawn, draw_series, series
from .isotropy import plot_ellipse
from .variogram_axes import finish, label_of
from .variogram_cross import plot_grid
from .variogram_map import plot_cloud, plot_map
from .variogram_time import plot_asymmetry, plot_margins

KINDS = ("lags", "margins", "asymmetry", "cloud", "map", "ellipse")


def plot_variogram(
    variogram: Binned, ax: Any, model: AnyModel | Drawn | None, kind: str, style: dict[str, Any]
) -> Any:
    check_choice("kind", kind, KINDS)
    if kind == "cloud":
        return plot_cloud(Cloud._of(variogram), ax, style)
    if kind == "map":
        return plot_map(LagMap._of(variogram), ax, **style)
    if kind == "ellipse":
        found = Ellipse._of(variogram)
        return plot_ellipse(found.range, found.azimuth, found.ratio, ax, style, found)
    if variogram.gamma.ndim > 1 or isinstance(model, Coregionalization):
        if kind != "lags":
            raise DataError(f"kind={kind!r} takes one variable. Pick it with data.variable(name)")
        return plot_grid(variogram, ax, model, style)
    if isinstance(model, Model):
        model = Drawn(Layout.for_data(model, variogram._data).specified("plot()"), [])
    if model is not None and not isinstance(model, Drawn):
        raise ModelError(f"model must be a model with every value given, or a fit, not {model!r}")
    if kind == "margins":
        return plot_margins(variogram, ax, model, style)
    if kind == "asymmetry":
        return plot_asymmetry(variogram, ax, model, style)
    ax = axes_for(ax)
    for bins in series(variogram):
        draw_series(ax, variogram, bins, model, {"label": label_of(variogram, bins[-1])} | style)
    return finish(ax, variogram)
