"""The way in which R kriges a result: by one of gstat's functions, or from the equations."""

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
from .inputs import MOST_DENSE_ROWS, for_evaluation, has_replicates, samples_of

BY_HAND = "R solved the kriging equations itself, with gstat's variogram function."


def solver_of(result: Any, setting: Setting, findings: Findings) -> Callable[..., Any]:
    """An R function from samples and targets to means and variances."""
    model, options, data = setting.model, result._options, setting.data
    signal = options.get("signal", False) and result._margin._pointwise
    block = options.get("block")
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
        has_replicates(Sites(x["coords"], x["time"])) for x in samples_of(setting, findings)
    )
    known = setting.trends[0].known_mean is not None
    noisy = data.error_variance is not None
    if not (repeats or noisy or setting.field.temporal or (known and sloped)):
        if _suits_krige_tg(result, setting):
            findings.notes.append("R's predictions are krigeTg's, on the Gaussian scale.")
            values, margin = result._data.values + result._margin.shift, result._margin
            power = getattr(margin, "power", 0.0)
            return r.hold("gstat_kriging_tg", entries(model)[0], values, power, result.neighbors)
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


def _suits_krige_tg(result: Any, setting: Setting) -> bool:
    """It is ordinary kriging at points, after a power that it takes itself."""
    if not (isinstance(result, lw.Prediction) and isinstance(result._margin, lw.Log | lw.BoxCox)):
        return False
    points = result._options["block"] is None and not result._options["signal"]
    ordinary = not setting.shape and setting.trends[0].terms == ((),)
    return points and ordinary and setting.field.bounded
