"""The one path from observations, a model and targets to a Gaussian prediction.

Kriging, validation, forecasts and conditional simulation all enter it by `Setting.of`, which turns
the caller's data into cells on the Gaussian scale. A `Solver` weights the cells. They leave by
`Setting.restored`, which puts any known mean back, and then by the margin: fields as its draws, and
all that have a variance through `finished`, as its predictive distribution.
"""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np

from lagwise._base.errors import warn
from lagwise._base.types import Floats
from lagwise._data import Targets
from lagwise._descriptions.margins import IDENTITY
from lagwise._gaussian.dense import jitter_note
from .cells import Cells
from .global_kriging import GlobalKriging
from .local_kriging import LocalKriging, is_global
from .normal import Normal
from .quantity import Quantity
from .setting import Setting
from .solver import Kriged, Solver

N = TypeVar("N", bound=Normal)

# A prediction this many times the spread of the values beyond them is doubtful.
OVERSHOOT = 2.0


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
        kriged = solver.krige(setting.sites(places, times), quantity)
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
    **own: Any,
) -> N:
    """The record of a prediction, with its doubts raised. `mean` is still without known means."""
    mean = setting.restored(mean) if has_mean else mean
    notes = _doubts(setting, jitter, mean.reshape(-1, len(setting.trends)) if has_mean else None)
    plain = {name: np.asarray(value).tolist() for name, value in options.items()}
    margin = setting.margin if has_mean else IDENTITY
    law = margin._predictive(mean, variance, effort, bool(options.get("signal")))
    return kind(law, notes, setting.measured, setting.model, margin, plain, **own)


def _doubts(setting: Setting, jitter: float, mean: Floats | None) -> list[str]:
    """Notes on a jitter and on wild predictions (m x p), raised at the caller's line too."""
    notes = [jitter_note(jitter)] if jitter else []
    cells = setting.cells
    if mean is not None and cells.columns.shape[1] == 1:
        for j, span in enumerate(cells.spans):
            values = np.append(cells.columns[span, 0], [] if setting.field.ordinary else [0.0])
            low, high = setting.means[j] + np.array([values.min(), values.max()])
            beyond = max(low - np.fmin.reduce(mean[:, j]), np.fmax.reduce(mean[:, j]) - high)
            if beyond > OVERSHOOT * (high - low) > 0:
                notes.append(
                    f"Some predictions of {setting.data.variables[j]!r} lie {beyond:.3g} outside "
                    f"the data's {low:.3g} to {high:.3g}. The model may be too smooth for these "
                    "data: try a larger nugget."
                )
    if notes:
        warn(" ".join(notes))
    return notes
