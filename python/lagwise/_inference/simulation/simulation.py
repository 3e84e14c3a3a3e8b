"""`simulate`: Gaussian random fields with a given model, free or conditional on data."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._base.geometry import Projection
from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._data.checks import as_coords
from lagwise._data.geo import is_geo, point_columns
from lagwise._data.targets import Targets, targets_of
from lagwise._data.times import as_times
from lagwise._descriptions.models import Model
from lagwise._descriptions.models.layout import Layout
from lagwise._inference.prediction.coefficients import scaled_coefficients
from lagwise._inference.prediction.field import AnyModel, terms_of
from lagwise._inference.prediction.setting import Setting, TrendOption
from .conditional import conditional
from .draws import Draws

if TYPE_CHECKING:
    from lagwise._estimation import Fit


def simulate(
    model: AnyModel,
    coords: Any,
    *,
    time: Any = None,
    size: int | None = None,
    seed: Any = None,
    given: Data | None = None,
    lonlat: bool | None = None,
    trend: TrendOption | None = None,
    covariates: Any = None,
    method: str = "auto",
    neighbors: int | None = None,
) -> Floats:
    """Gaussian fields at `coords` (and `time`): n values, or `size` x n.

    A `Coregionalization` of p variables gives n x p, or `size` x n x p. `seed` is a whole number or
    a NumPy generator. Free fields have mean zero, or the number that `trend` gives.

    With `given` the fields are conditional on those data. `trend`, `covariates` and `neighbors`
    then mean what they do in `krige`, so by default the mean is an unknown constant.

    `method="auto"` is exact for up to 2,500 rows. Beyond that it uses "circulant" embedding on
    grids and regular networks, if that is within 0.1% of every semivariance. Otherwise it is
    "sequential", which draws each row given `neighbors` earlier ones (30, or 50 in space and
    time), and is approximate. "exact" insists on the whole covariance matrix.
    """
    draws = Draws.of(size, seed, method, neighbors)
    if given is None:
        if covariates is not None:
            raise DataError("covariates= needs data to estimate their slopes from: give given=")
        fields = _free(model, coords, time, lonlat, draws)
        fields += _known_means(trend, fields.shape[2])
    else:
        if not isinstance(given, Data):
            raise DataError(f"given must be lw.Data(coords, values), not {type(given).__name__}")
        if lonlat is not None and lonlat != given.lonlat:
            raise DataError(f"the given data have lonlat={given.lonlat}, so leave out lonlat=")
        setting = Setting.of(given, model, "constant" if trend is None else trend)
        fields = conditional(setting, targets_of(given, coords, time, covariates), draws)
    fields = fields[..., 0] if isinstance(model, Model) else fields
    return fields[0] if size is None else fields


def simulate_fit(
    fit: "Fit",
    coords: Any = None,
    *,
    time: Any = None,
    covariates: Any = None,
    given: Data | None = None,
    trend: TrendOption | None = None,
    **options: Any,
) -> Floats:
    """Fields around the fitted trend, or `trend`. At the data's rows they have their errors too."""
    data, fitted, draws = fit.data, fit._problem.trend, Draws.of(**options)
    if coords is not None and given is not None:
        more = {"time": time, "covariates": covariates, "given": given} | options
        return simulate(fit.model, coords, trend=fit.trend if trend is None else trend, **more)
    if coords is not None:
        targets, errors = targets_of(data, coords, time, covariates), None
    elif time is None and covariates is None and given is None:
        targets, errors = Targets(data.coords, data.time, data.covariates), data.error_variance
    else:
        raise DataError("time=, covariates= and given= are for new places, so give coords too")
    sites = fit._problem.projection.sites(targets.coords, targets.time)
    fields = draws.one(Layout.for_data(fit.model, data), sites, errors)
    fields += _known_means(fitted.known_mean if trend is None else trend, 1)
    if trend is None and fitted.terms:
        fields += fitted.design(targets.coords, targets.covariates) @ scaled_coefficients(fit)[0]
    return fields[0] if options.get("size") is None else fields


def _free(model: AnyModel, coords: Any, time: Any, lonlat: bool | None, draws: Draws) -> Floats:
    lonlat = False if lonlat is None else lonlat
    if is_geo(coords):
        coords, lonlat, _ = point_columns(coords, lonlat)
    coords = as_coords(coords, lonlat)
    if time is not None:
        time = as_times(time, len(coords))[0]
    parts, sills = terms_of(model)
    setting = {"lonlat": lonlat, "timed": time is not None}
    layouts = [Layout.of(x, coords.shape[1], **setting).specified("simulate()") for x in parts]
    projection = Projection.of(coords, lonlat, any(part._directional for part in parts))
    return draws.joint(layouts, sills, projection.sites(coords, time))


def _known_means(trend: Any, p: int) -> Floats:
    means = np.asarray(0.0 if trend is None else trend)
    if (
        means.dtype.kind not in "fiu"
        or means.shape not in ((), (p,))
        or not np.isfinite(means).all()
    ):
        raise ModelError(f"without given=, trend must be a known mean, not {trend!r:.60}")
    return means.astype(float)
