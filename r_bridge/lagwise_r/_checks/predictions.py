"""Kriging and cross-validation against gstat."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

import lagwise as lw
from lagwise._base.geometry import Sites
from lagwise._inference.prediction.setting import Setting
from .. import _session as r
from .._models import InexpressibleError
from .._to_gstat import describe, entries
from .findings import Findings, UncheckableError, within
from .inputs import MOST_DENSE_ROWS, for_evaluation, has_replicates, sample

# Solving a kriging system loses digits. gstat also keeps a block's points in single precision.
SOLVED, BLOCKS = 1e-7, 1e-5
MOST_OPERATIONS = 1e12
BY_HAND = "R solved the kriging equations itself, with gstat's variogram function."


def check_prediction(result: lw.Prediction, findings: Findings) -> None:
    options = result._options
    if options["structure"] is not None:
        raise UncheckableError("gstat cannot predict one structure alone")
    setting = Setting.of(result._data, result._model, options["trend"])
    sites = setting.sites(result.coords, result.time)
    designs = [trend.design(result.coords, result._covariates) for trend in setting.trends]
    targets = {"coords": sites.coords, "time": sites.time, "designs": designs}
    found = r.call(
        "krige_with", _solver(result, setting, findings), _samples(setting, findings), targets
    )
    relative = SOLVED if options["block"] is None else BLOCKS
    _compare(result, found["mean"] + setting.means, found["variance"], relative, findings)


def check_validation(result: lw.CrossValidation, findings: Findings) -> None:
    data = result._data
    setting = Setting.of(data, result._model, result._options["trend"])
    folds, seen = result.folds.reshape(len(data), -1), ~np.isnan(data.values.reshape(len(data), -1))
    size = len(setting.cells)
    within(
        (folds.max() + 1.0) * (size**3 if result.neighbors is None else 1e8),
        MOST_OPERATIONS,
        "operations",
    )
    labels = [column[known] for column, known in zip(folds.T, seen.T, strict=True)]
    found = r.call(
        "validate_with", _solver(result, setting, findings), _samples(setting, findings), labels
    )
    mean, variance = np.full((2, *seen.shape), np.nan)
    for j, each in enumerate(found):
        mean[seen[:, j], j], variance[seen[:, j], j] = each["mean"], each["variance"]
    mean += setting.means
    _compare(result, mean, variance, SOLVED, findings)
    errors = data.values.reshape(mean.shape) - mean
    zscores = errors / np.sqrt(variance)
    findings.compare("mean z", result.mean_z, np.nanmean(zscores, axis=0), "gstat", SOLVED, 1.0)
    for name, ours, terms in (("rms z", result.rms_z, zscores), ("RMSE", result.rmse, errors)):
        theirs = np.sqrt(np.nanmean(terms**2, axis=0))
        findings.compare(name, ours, theirs, "gstat", SOLVED, theirs)


def _compare(result: Any, mean: Any, variance: Any, relative: float, findings: Findings) -> None:
    spread = np.nanstd(result._data.values.reshape(len(result._data), -1), axis=0)
    sizes = spread + 1e-6 * np.nanmax(np.abs(mean), axis=0)
    findings.compare("predictions", result.mean, mean, "gstat", relative, sizes)
    sizes = np.maximum(np.nanmax(variance, axis=0), 1e-3 * spread**2)
    findings.compare("variances", result.variance, variance, "gstat", relative, sizes)
    if result.neighbors is not None and not all(row.passed for row in findings.rows):
        findings.notes.append("Where neighbours tie for the last place, gstat may choose others.")


def _samples(setting: Setting, findings: Findings) -> list[dict[str, Any]]:
    variables = [setting.data.variable(j) for j in range(len(setting.trends))]
    return [
        sample(data, setting.sites(data.coords, data.time), trend, findings)
        for data, trend in zip(variables, setting.trends, strict=True)
    ]


def _solver(result: Any, setting: Setting, findings: Findings) -> Callable[..., Any]:
    """An R function from samples and targets to means and variances."""
    model, options, data = setting.model, result._options, setting.data
    signal, block = options.get("signal", False), options.get("block")
    sloped = any(any(trend.terms) for trend in setting.trends)
    if result.neighbors is None:
        within(len(setting.cells), 2 * MOST_DENSE_ROWS, "values")
    elif options["neighbors"] is None:
        raise UncheckableError("gstat has nothing like the default local sets. Give neighbors=")
    elif sloped or setting.field.directional or setting.field.temporal:
        raise UncheckableError(
            "gstat's local sets ignore the model's metric, and estimate their own slopes"
        )
    repeats = any(
        has_replicates(Sites(x["coords"], x["time"])) for x in _samples(setting, findings)
    )
    known = setting.trends[0].known_mean is not None
    noisy = data.error_variance is not None
    if not (repeats or noisy or setting.field.temporal or (known and sloped)):
        if block is not None and np.ndim(block) < 2:
            if options["block_points"] != 4:
                raise UncheckableError("gstat's blocks have 4 Gauss points along each side")
            block = np.broadcast_to(block, data.coords.shape[1])
        if block is not None and (sloped or not setting.field.bounded):
            raise UncheckableError("gstat does not average the trend's terms or Power over a block")
        if signal and not isinstance(model, lw.Model):
            raise UncheckableError("gstat cannot filter the nugget out in cokriging")
        findings.notes.append("R's predictions are those of gstat's predict.")
        block = None if block is None else np.array(block)
        return r.hold("gstat_kriging", entries(model), result.neighbors, signal, block)
    if not isinstance(model, lw.Model) or result.neighbors is not None or block is not None:
        raise UncheckableError(
            "replicates, error variances, times and slopes about a known mean are checked only "
            "for one variable, at points and from all the data"
        )
    plain = not (repeats or noisy or known or sloped or signal) and model._bounded
    if plain and isinstance(result, lw.Prediction) and data.coords.shape[1] == 2:
        with suppress(InexpressibleError):
            solver = r.hold("gstat_kriging_st", describe(model))
            findings.notes.append("R's predictions are those of gstat's krigeST.")
            return solver
    within(len(data), MOST_DENSE_ROWS, "rows")
    findings.notes.append(BY_HAND)
    distinct = signal or isinstance(result, lw.CrossValidation)
    return r.hold("plain_kriging", for_evaluation(model), signal, distinct)
