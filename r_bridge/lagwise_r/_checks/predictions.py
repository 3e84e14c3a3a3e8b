"""Kriging and cross-validation against gstat: on the Gaussian scale, then in the data's units."""

from typing import Any

import numpy as np

import lagwise as lw
from lagwise._descriptions.margins import IDENTITY
from lagwise._inference.prediction.setting import Setting
from .. import _session as r
from .blocks import check_polygons, refined
from .findings import Findings, UncheckableError, within
from .inputs import samples_of
from .latent import PROPAGATED, pseudo_observations
from .margins import check_forward, check_moments
from .solvers import solver_of
from .trends import check_columns

# Solving a kriging system loses digits. gstat also keeps a block's points in single precision.
SOLVED, BLOCKS = 1e-7, 1e-5
MOST_OPERATIONS = 1e12


def check_prediction(result: lw.Prediction, findings: Findings) -> None:
    options, data = result._options, result._data
    _check_single(result)
    if options["structure"] is not None:
        raise UncheckableError("gstat cannot predict one structure alone")
    check_forward(data, result._margin, findings)
    with findings.attempt("predictions"):
        setting = _setting(result, findings)
        if result._polygons is not None:
            check_polygons(result, setting, findings)
        else:
            _check_points(result, setting, findings)
    check_moments(result, findings)


def _check_points(result: lw.Prediction, setting: Setting, findings: Findings) -> None:
    coords, covariates, options = result.coords, result._covariates, result._options
    if covariates is None and setting.needed - set(setting.data.coord_names):
        raise UncheckableError("a large grid does not keep its covariates. Check a part of it")
    _check_trends(result, findings, coords, covariates)
    sites = setting.sites(coords, result.time)
    designs = [trend.design(coords, covariates) for trend in setting.trends]
    targets = {"coords": sites.coords, "time": sites.time, "designs": designs}
    solver = solver_of(result, setting, findings)
    found = r.call("krige_with", solver, samples_of(setting, findings), targets)
    if result._quantity.box is not None:
        found = refined(result, setting, targets, found, findings)
    relative = SOLVED if options["block"] is None else BLOCKS
    relative = PROPAGATED if _is_latent(result) else relative
    _compare(result, setting, found["mean"] + setting.means, found["variance"], relative, findings)


def check_validation(result: lw.CrossValidation, findings: Findings) -> None:
    _check_single(result)
    if _is_latent(result):
        raise UncheckableError("R has no cross-validation of limits or a family")
    check_forward(result._data, result._margin, findings)
    _check_trends(result, findings)
    setting = _setting(result, findings)
    data = setting.data
    folds, seen = result.folds.reshape(len(data), -1), ~np.isnan(data.values.reshape(len(data), -1))
    size = len(setting.cells)
    within(
        (folds.max() + 1.0) * (size**3 if result.neighbors is None else 1e8),
        MOST_OPERATIONS,
        "operations",
    )
    labels = [column[known] for column, known in zip(folds.T, seen.T, strict=True)]
    found = r.call(
        "validate_with", solver_of(result, setting, findings), samples_of(setting, findings), labels
    )
    mean, variance = np.full((2, *seen.shape), np.nan)
    for j, each in enumerate(found):
        mean[seen[:, j], j], variance[seen[:, j], j] = each["mean"], each["variance"]
    mean += setting.means
    _compare(result, setting, mean, variance, SOLVED, findings)
    check_moments(result, findings)
    errors = data.values.reshape(mean.shape) - mean
    zscores = errors / np.sqrt(variance)
    findings.compare("mean z", result.mean_z, np.nanmean(zscores, axis=0), "gstat", SOLVED, 1.0)
    if result._margin != IDENTITY:
        errors = (result._data.values - result.mean).reshape(mean.shape)
    for name, ours, terms in (("rms z", result.rms_z, zscores), ("RMSE", result.rmse, errors)):
        theirs = np.sqrt(np.nanmean(terms**2, axis=0))
        findings.compare(name, ours, theirs, "gstat", SOLVED, theirs)


def _check_single(result: Any) -> None:
    if "combined" in result._options:
        raise UncheckableError("R does not combine fits as auto does. Check each of its `fits`")


def _is_latent(result: Any) -> bool:
    return result._data._limited is not None or not result._margin._pointwise


def _setting(result: Any, findings: Findings) -> Setting:
    """With values on the Gaussian scale."""
    data, model, trend = result._data, result._model, result._options["trend"]
    own = result._setting.margin if isinstance(result, lw.Prediction) else result._margin
    if result._margin == IDENTITY and (data._effort is not None or not own._pointwise):
        raise UncheckableError(
            "this is the `latent` of a family's result. Check that result itself"
        )
    if not _is_latent(result):
        return Setting.of(data, model, trend, result._margin)
    trend = np.ravel(np.array(trend, dtype=object))[0]
    return Setting.of(
        pseudo_observations(data, model, trend, result._margin, findings), model, trend
    )


def _check_trends(result: Any, findings: Findings, *targets: Any) -> None:
    data, options = result._data, np.array(result._options["trend"], dtype=object)
    for j, option in enumerate(np.broadcast_to(options, len(data.variables))):
        check_columns(data.variable(j), option, findings, *targets)


def _compare(
    result: Any, setting: Setting, mean: Any, variance: Any, relative: float, findings: Findings
) -> None:
    law, spread = result._law, np.nanstd(setting.values, axis=0)
    if _is_latent(result):  # a pseudo-observation that says little may lie anywhere
        spread = np.sqrt(np.nanmax(variance, axis=0))
    sizes = spread + 1e-6 * np.nanmax(np.abs(mean), axis=0)
    findings.compare("predictions", law.centre, mean, "gstat", relative, sizes)
    sizes = np.maximum(np.nanmax(variance, axis=0), 1e-3 * spread**2)
    findings.compare("variances", law.spread, variance, "gstat", relative, sizes)
    if result.neighbors is not None and not all(row.passed for row in findings.rows):
        findings.notes.append("Where neighbours tie for the last place, gstat may choose others.")
