"""Forecasts of several variables: each time of a network, cokriged from earlier ones."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from lagwise._base.types import Floats, Integers, Mask
from lagwise._gaussian.dense import check_size
from .cells import Cells
from .forecasting import Forecasts, alike, check_temporal, explained, network_terms
from .global_kriging import GlobalKriging
from .local_kriging import slopes_of
from .network import Network
from .predictor import finished
from .quantity import Quantity
from .setting import Setting
from .solver import Kriged


def coforecast_all(
    setting: Setting, network: Network, history: int, horizon: int, options: dict[str, Any]
) -> Forecasts:
    """Windows with the same lags, gaps and error variances share one factor."""
    check_temporal(setting)
    data, terms = setting.data, network_terms(setting, network)

    def table(values: Floats) -> Floats:
        return np.dstack([network.table(x) for x in values.reshape(len(data), -1).T])

    columns = np.concatenate([table(setting.values)[..., None], terms], axis=3)
    present = ~np.isnan(columns[..., 0])
    check_size(
        min(history, len(present)) * present[0].size, "a forecast", "Use a shorter history", 4
    )
    errors = np.zeros(present.shape)
    if data.error_variance is not None:
        errors[present] = table(data.error_variance)[present]
    kriged = Kriged(np.full(columns.shape, np.nan), np.full(present.shape, np.nan))
    slopes, jitter = slopes_of(setting)
    for rows, back in alike(network.times, errors.reshape(len(errors), -1), history, horizon):
        groups = defaultdict[bytes, list[int]](list)
        for row in rows.tolist():
            groups[present[row - back].tobytes()].append(row)
        for own in map(np.array, groups.values()):
            if present[own[0] - back].any():
                tables = (columns, errors, present)
                jitter = max(jitter, _window(setting, network, tables, own, back, kriged))
    mean, variance = slopes.applied(kriged, terms)
    known: dict[str, Any] = {"sites": network.sites, "time": network.times}
    known["observed"] = table(setting.measured.values)
    found = finished(Forecasts, setting, mean, variance, jitter, options, **known)
    return replace(found, notes=found.notes + explained(kriged.variances, variance))


def _window(
    setting: Setting,
    network: Network,
    tables: tuple[Floats, Floats, Mask],
    rows: Integers,
    back: Integers,
    out: Kriged,
) -> float:
    """Fills in `rows`, and returns any jitter. An unknown mean needs a value of its variable."""
    (columns, errors, present), count = tables, len(network.sites)
    past, field = rows[0] - back, setting.field
    kept = np.flatnonzero(present[past].any(axis=(0, 1)) | (not field.ordinary))
    field = replace(field, sills=field.sills[:, kept][:, :, kept])
    variables, when, where = np.nonzero(present[past][..., kept].transpose(2, 0, 1))
    windows = columns[rows - back[when, None], where[:, None], kept[variables, None]]
    cells = Cells(
        setting.sites(network.sites[where], network.times[past[when]]),
        (when * count + where).astype(np.uint32),
        variables,
        errors[past[when], where, kept[variables]],
        np.zeros((len(when), len(kept)), dtype=bool),
        windows.reshape(len(when), -1),
    )
    solver = GlobalKriging(field, cells)
    targets = setting.sites(network.sites, np.full(count, network.times[rows[0]]))
    found = solver.krige(targets, replace(Quantity.of(setting), field=field))
    places = np.ix_(rows, np.arange(count), kept)
    out.columns[places] = np.moveaxis(found.columns.reshape(count, len(kept), len(rows), -1), 2, 0)
    out.variances[places] = found.variances
    return solver.jitter
