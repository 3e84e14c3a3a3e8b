"""The one path from observations, a model and targets to a Gaussian prediction.

Kriging, validation, forecasts and conditional simulation all enter it by `Setting.of`, which turns
the caller's data into cells on the Gaussian scale. A `Solver` weights the cells. They leave by
`Setting.restored`, which puts any known mean back, and then by the margin: fields as its draws, and
all that have a variance through `finished`, as its predictive distribution.
"""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from lagwise._base.errors import warn
from lagwise._base.types import Floats
from lagwise._data import Targets
from lagwise._descriptions.margins import IDENTITY
from .cells import Cells
from .doubts import result_doubts, setting_doubts
from .global_kriging import GlobalKriging
from .local_kriging import LocalKriging, is_global
from .normal import Normal
from .quantity import Quantity
from .setting import Setting
from .solver import Kriged, Solver

N = TypeVar("N", bound=Normal)


def solver_for(setting: Setting, cells: Cells, neighbors: int | None, predictions: int) -> Solver:
    """Global or local, as `neighbors=` asks or as the size of the work suggests."""
    if is_global(cells, neighbors, predictions):
        return GlobalKriging(setting.field, cells)
    return LocalKriging(setting, cells, neighbors)


def in_batches(
    setting: Setting, solver: Solver, targets: Targets, quantity: Quantity
) -> Iterator[tuple[slice, Kriged, Floats]]:
    """A few targets at a time: their positions, their kriged columns, and their own terms."""
    for start in range(0, len(targets.coords), solver.batch):
        part = slice(start, start + solver.batch)
        places = targets.coords[part]
        times, drifts = (None if x is None else x[part] for x in (targets.time, targets.covariates))
        sites = setting.marked(Targets(places, times, drifts))
        if sites.marks is None:
            kriged = solver.krige(sites, quantity)
        else:  # an empty cell of a raster has no prediction
            kriged = solver.krige(sites._replace(marks=np.nan_to_num(sites.marks)), quantity)
            for array in kriged:
                array[np.isnan(sites.marks).any(axis=1)] = np.nan
        yield part, kriged, quantity.terms(setting, places, drifts)


def finished(
    kind: type[N],
    setting: Setting,
    mean: Floats,
    variance: Floats,
    jitter: float,
    options: dict[str, Any],
    has_mean: bool = True,
    effort: Floats | None = None,
    doubts: Sequence[str] = (),
    **own: Any,
) -> N:
    """The record of a prediction, with its doubts raised. `mean` is still without known means."""
    mean = setting.restored(mean) if has_mean else mean
    table = mean.reshape(-1, len(setting.trends)) if has_mean else None
    notes = [*setting_doubts(setting), *doubts, *result_doubts(setting, jitter, table)]
    if notes:
        warn(" ".join(notes))
    plain = {name: np.asarray(value).tolist() for name, value in options.items()}
    margin = setting.margin if has_mean else IDENTITY
    law = margin._predictive(mean, variance, effort, bool(options.get("signal")))
    return kind(law, notes, setting.measured, setting.model, margin, plain, **own)
