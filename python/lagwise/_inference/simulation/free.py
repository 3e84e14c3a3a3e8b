"""Fields that owe nothing to any data but, for a fit, their trend."""

import numpy as np
from numpy.typing import ArrayLike

from lagwise._base.errors import ModelError
from lagwise._base.geometry import Projection
from lagwise._base.types import Floats, Tabular
from lagwise._data import Data
from lagwise._data.arrays import labels_of
from lagwise._data.axes import is_degrees
from lagwise._data.checks import as_coords
from lagwise._data.geo import is_geo, point_columns
from lagwise._data.grid import Grid
from lagwise._data.grid_targets import every_cell
from lagwise._data.targets import Targets
from lagwise._data.times import as_times
from lagwise._data.xarray_targets import is_raster, raster_columns
from lagwise._descriptions.coregionalization import AnyModel
from lagwise._descriptions.models import Layout
from lagwise._descriptions.trend import Trend
from lagwise._estimation.estimate import Estimate
from lagwise._inference.prediction.coefficients import scaled_coefficients
from lagwise._inference.prediction.field import terms_of
from lagwise._inference.prediction.setting import TrendOption
from .draws import Draws


def free_targets(
    coords: Tabular, time: ArrayLike | None, lonlat: bool | None
) -> tuple[Targets, bool]:
    """The places, and whether they are in degrees."""
    if is_raster(coords) and len(getattr(coords, "coords", ())):
        coords, times, _ = raster_columns(coords, None, "time" if time is None else None, (), None)
        time = times if time is None else time
        lonlat = is_degrees(list(coords)) if lonlat is None else lonlat
    lonlat = False if lonlat is None else lonlat
    if isinstance(coords, Grid):
        lonlat = lonlat or bool(coords.crs and coords.crs.is_geographic)
        coords, time = every_cell(coords, time)
    elif is_geo(coords):
        coords, lonlat, _ = point_columns(coords, lonlat)
    places = as_coords(coords, lonlat)
    return Targets(places, None if time is None else as_times(time, len(places))[0], None), lonlat


def named_places(
    coords: Tabular, targets: Targets, lonlat: bool, covariates: Tabular | None
) -> Data:
    """Free targets as data, whose columns a model that varies can read by name."""
    labelled = len(labels_of(coords) or ()) == targets.coords.shape[1]
    values = np.random.default_rng(0).random(len(targets.coords))
    places = coords if labelled else targets.coords
    return Data(places, values, time=targets.time, lonlat=lonlat, covariates=covariates)


def free_fields(
    model: AnyModel, targets: Targets, lonlat: bool, draws: Draws, named: Data | None = None
) -> Floats:
    """For a model that varies, `named` names the columns of the targets."""
    coords, time = targets.coords, targets.time
    parts, sills = terms_of(model)
    setting = {"lonlat": lonlat, "timed": time is not None}
    layouts = [Layout.of(x, coords.shape[1], **setting).specified("simulate()") for x in parts]
    projection = Projection.of(coords, lonlat, any(part._directional for part in parts))
    sites = projection.sites(coords, time)
    if named is not None:
        sites = parts[0]._marked(sites, named, coords, targets.covariates)
    return draws.joint(layouts, sills, sites)


def known_means(trend: TrendOption | None, p: int) -> Floats:
    means = np.asarray(0.0 if trend is None else trend)
    if (
        means.dtype.kind not in "fiu"
        or means.shape not in ((), (p,))
        or not np.isfinite(means).all()
    ):
        raise ModelError(f"without given=, trend must be a known mean, not {trend!r:.60}")
    return means.astype(float)


def around_trend(
    estimate: Estimate, targets: Targets | None, trend: TrendOption | None, draws: Draws
) -> Floats:
    """Size x m fields around the fitted trend, or a known one. The data's own rows have errors."""
    data, fitted = estimate.data, estimate.problem.trend
    at = Targets(data.coords, data.time, data.covariates) if targets is None else targets
    sites = estimate.problem.projection.sites(at.coords, at.time)
    sites = estimate.model._marked(sites, data, at.coords, at.covariates)
    errors = data.error_variance if targets is None else None
    fields = draws.one(Layout.for_data(estimate.model, data), sites, errors)
    fields += known_means(fitted.known_mean if trend is None else trend, 1)
    if trend is None and fitted.terms:
        fields += fitted.design(at.coords, at.covariates) @ scaled_coefficients(estimate)[0]
    return fields


def trend_at(targets: Targets, data: Data, option: str | float) -> Floats:
    """The trend of one variable, by ordinary least squares."""
    trend = Trend.of(data, option)
    known = trend.known_mean or 0.0
    fitted = data.values - trend.residuals(data) - known
    slopes = np.linalg.lstsq(trend.design(data.coords, data.covariates), fitted, rcond=None)[0]
    return np.asarray(known + trend.design(targets.coords, targets.covariates) @ slopes)
