"""A fitted model over the empirical variogram, with a pointwise band by the delta method."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lagwise._base.errors import DataError, ModelError, check_choice, check_level, warn
from lagwise._base.types import Floats
from lagwise._data import Data, Targets
from lagwise._descriptions.models.anisotropic import Anisotropic
from lagwise._estimation.estimate import Estimate
from lagwise._estimation.variogram.binned import Binned
from lagwise._estimation.variogram.empirical import binned
from lagwise._estimation.variogram.for_model import as_seen_by, with_sectors
from lagwise._estimation.variogram.least_squares import LeastSquares
from lagwise._estimation.variogram.options import Options
from lagwise._inference.prediction.setting import Setting
from lagwise._inference.simulation.conditional import conditional
from lagwise._inference.simulation.draws import Draws
from .curves import Drawn
from .isotropy import plot_ellipse
from .surfaces import plot_surfaces
from .variogram import KINDS, plot_variogram

# Of more rows than this, a sample is drawn for the picture, unless they form a network.
MOST_ROWS = 30_000


def plot_fit(
    estimate: Estimate,
    cov_params: Callable[[], Floats],
    ax: Any,
    kind: str,
    level: float | None,
    options: dict[str, Any],
) -> Any:
    """`cov_params` gives the covariance of the estimates, if a band needs it."""
    if estimate.model._varies:
        check_choice("for a Varying model, kind", kind, ("lags", "surfaces"))
        return plot_surfaces(estimate, ax, options)
    estimate.problem.whole()
    check_choice("kind", kind, KINDS)
    if level is not None:
        check_level(level)
    own = {name: options.pop(name) for name in Options._fields if name in options}
    if kind == "ellipse":
        return _ellipse(estimate, ax, options)
    banded = level is not None and bool(estimate.free) and kind not in ("cloud", "map")
    p = len(estimate.free)
    covariance = _covariance(lambda: cov_params()[:p, :p]) if banded else None
    model = Drawn(estimate.problem.layout, estimate.optimum.values, covariance, level or 0.95)
    return plot_variogram(_variogram(estimate, own), ax, model, kind, options)


def _variogram(estimate: Estimate, given: dict[str, Any]) -> Binned:
    """The one that least squares fitted, or one that suits the model."""
    if isinstance(estimate.method, LeastSquares):
        if not given:
            return estimate.method._variogram(estimate.problem)
        given = estimate.method._options().given() | given
    options, model = Options.of(given), estimate.model
    data = as_seen_by(model, _as_gaussian(estimate), options)
    if model._directional and not model._temporal and not {"azimuths", "anisotropy"} & set(given):
        options = with_sectors(options, data)
    if len(data) > MOST_ROWS and (data.time is None or estimate.problem.sites.lattice() is None):
        rows = np.random.default_rng(0).choice(len(data), MOST_ROWS, replace=False)
        data = data._take(np.sort(rows))
    return binned(data, options, estimate.problem.trend_option)


def _as_gaussian(estimate: Estimate) -> Data:
    """Limits and counts have no variogram, so one draw of the field given them stands in."""
    problem = estimate.problem
    if problem.is_gaussian:
        return estimate.data
    setting = Setting.of(problem.measured, estimate.model, problem.trend_option, estimate.margin)
    data, draws = problem.plain.data, Draws.of(1, 0, "auto", None)
    field = conditional(setting, Targets(data.coords, data.time, data.covariates), draws)
    return data._replace(values=field.ravel(), error_variance=None)


def _covariance(cov_params: Callable[[], Floats]) -> Floats | None:
    try:
        covariance = cov_params()
    except (DataError, ModelError) as error:
        reason = str(error)
    else:
        if np.isfinite(covariance).all():
            return covariance
        reason = "the data cannot identify every parameter"
    warn(f"The curve has no band: {reason}")
    return None


def _ellipse(estimate: Estimate, ax: Any, style: dict[str, Any]) -> Any:
    parts = [part for part in estimate.model._walk() if isinstance(part, Anisotropic)]
    if not parts or estimate.data.coords.shape[1] != 2:
        raise ModelError(
            "kind='ellipse' needs an Anisotropic model in two dimensions. For the data's own, use "
            "lw.variogram(data, azimuths=[0, 45, 90, 135]).ellipse()"
        )
    for part in parts:
        major = max(getattr(inner, "range", 0.0) for inner in part._walk()) or 1.0
        ax = plot_ellipse(major, part.azimuth or 0.0, part.ratio or 1.0, ax, style)
    return ax
