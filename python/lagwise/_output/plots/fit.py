"""A fitted model over the empirical variogram, with a pointwise band by the delta method."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lagwise._base.errors import DataError, ModelError, check_choice, check_level, warn
from lagwise._base.types import Floats
from lagwise._descriptions.models import Anisotropic
from lagwise._estimation.variogram import LeastSquares, Variogram
from lagwise._estimation.variogram.empirical import estimate
from lagwise._estimation.variogram.for_model import as_seen_by, with_sectors
from lagwise._estimation.variogram.options import Options
from .isotropy import plot_ellipse
from .variogram import KINDS, Drawn, plot_variogram

if TYPE_CHECKING:
    from lagwise._estimation import Fit

# Of more rows than this, a sample is drawn for the picture, unless they form a network.
MOST_ROWS = 30_000


def plot_fit(
    fit: "Fit", ax: Any = None, *, kind: str = "lags", level: float | None = 0.95, **options: Any
) -> Any:
    """`options` are those of `variogram`, and otherwise style. `level=None` leaves out the band."""
    check_choice("kind", kind, KINDS)
    if level is not None:
        check_level(level)
    own = {name: options.pop(name) for name in Options._fields if name in options}
    if kind == "ellipse":
        return _ellipse(fit, ax, options)
    banded = level is not None and bool(fit.free) and kind not in ("cloud", "map")
    covariance = _covariance(fit) if banded else None
    model = Drawn(fit._problem.layout, fit._optimum.values, covariance, level or 0.95)
    return plot_variogram(_variogram(fit, own), ax, model, kind, **options)


def _variogram(fit: "Fit", given: dict[str, Any]) -> Variogram:
    """The one that least squares fitted, or one that suits the model."""
    if isinstance(fit.method, LeastSquares):
        if not given:
            return fit.method._variogram(fit._problem)
        given = fit.method._options().given() | given
    options, model = Options.of(given), fit.model
    data = as_seen_by(model, fit.data, options)
    if model._directional and not model._temporal and not {"azimuths", "anisotropy"} & set(given):
        options = with_sectors(options, data)
    if len(data) > MOST_ROWS and (data.time is None or fit._problem.sites.lattice() is None):
        rows = np.random.default_rng(0).choice(len(data), MOST_ROWS, replace=False)
        data = data._take(np.sort(rows))
    return estimate(data, options, fit.trend)


def _covariance(fit: "Fit") -> Floats | None:
    try:
        covariance = fit.cov_params()
    except (DataError, ModelError) as error:
        reason = str(error)
    else:
        if np.isfinite(covariance).all():
            return covariance
        reason = "the data cannot identify every parameter"
    warn(f"The curve has no band: {reason}")
    return None


def _ellipse(fit: "Fit", ax: Any, style: dict[str, Any]) -> Any:
    parts = [part for part in fit.model._walk() if isinstance(part, Anisotropic)]
    if not parts or fit.data.coords.shape[1] != 2:
        raise ModelError(
            "kind='ellipse' needs an Anisotropic model in two dimensions. For the data's own, use "
            "lw.variogram(data, azimuths=[0, 45, 90, 135]).ellipse()"
        )
    for part in parts:
        major = max(getattr(inner, "range", 0.0) for inner in part._walk()) or 1.0
        ax = plot_ellipse(major, part.azimuth or 0.0, part.ratio or 1.0, ax, style)
    return ax
