"""`krige`: the best linear unbiased prediction, of one variable or of several."""

from typing import Any

import numpy as np

from lagwise._base.errors import warn
from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._data.targets import targets_of
from lagwise._gaussian.dense import jitter_note
from .cells import Cells
from .field import AnyModel
from .global_kriging import GlobalKriging
from .local_kriging import LocalKriging, is_global
from .prediction import Prediction
from .quantity import Quantity
from .setting import Setting, TrendOption
from .solver import Solver

# A prediction this many times the spread of the values beyond them is doubtful.
OVERSHOOT = 2.0


def krige(
    data: Data,
    model: AnyModel,
    coords: Any,
    *,
    time: Any = None,
    covariates: Any = None,
    trend: TrendOption = "constant",
    neighbors: int | None = None,
    signal: bool = False,
    block: Any = None,
    block_points: int = 4,
    structure: Any = None,
) -> Prediction:
    """Predict at `coords` (and `time`), with the variance of each prediction's error.

    `trend` is "constant" for ordinary kriging, "linear" or "quadratic" for universal kriging, or
    the known mean for simple kriging. The data's covariates join it as an external drift, and are
    then needed at the targets. With a `Coregionalization` this is cokriging: results are m x p,
    and `trend` may be a list with an entry for each variable.

    `neighbors=k` uses the k nearest values of each variable in the model's own metric, and all of
    them if there are no more. By default all are used while that is cheap, and otherwise the 30
    nearest, with farther ones where those lie to one side. A local set estimates its own
    constant, while slopes come from all the data.

    At a site observed once the prediction is the datum. `signal=True` filters the nugget out, and
    known error variances always are. `block` predicts the average over a box with those sides,
    from `block_points` Gauss points along each, or over an array of offsets. `structure` predicts
    one term of the model's sum, or a list of them, by position and without the mean.
    """
    setting = Setting.of(data, model, trend)
    targets = targets_of(data, coords, time, covariates)
    quantity = Quantity.of(setting, signal, block, block_points, structure)
    mean, variance = (np.empty((len(targets.coords), len(data.variables))) for _ in range(2))
    solver = solver_for(setting, setting.cells, neighbors, mean.size)
    for start in range(0, len(mean), solver.batch):
        part = slice(start, start + solver.batch)
        places, times, drifts = (None if array is None else array[part] for array in targets)
        assert places is not None
        kriged = solver.krige(setting.sites(places, times), quantity)
        terms = quantity.terms(setting, places, drifts)
        mean[part], variance[part] = solver.slopes.applied(kriged, terms)
    mean += setting.means * quantity.has_mean
    notes = doubts(setting, solver.jitter, mean if quantity.has_mean else None)
    options = {"trend": trend, "neighbors": neighbors, "signal": signal}
    options |= {"block": block, "block_points": block_points, "structure": structure}
    return Prediction(
        mean.reshape(-1, *setting.shape),
        variance.reshape(-1, *setting.shape),
        targets.coords,
        targets.time,
        solver.neighbors,
        notes,
        targets.covariates,
        data,
        model,
        plain_options(options),
    )


def solver_for(setting: Setting, cells: Cells, neighbors: int | None, predictions: int) -> Solver:
    """Global or local, as `neighbors=` asks or as the size of the work suggests."""
    if is_global(cells, neighbors, predictions):
        return GlobalKriging(setting.field, cells)
    return LocalKriging(setting, cells, neighbors)


def doubts(setting: Setting, jitter: float, mean: Floats | None) -> list[str]:
    """Notes on a jitter and on wild predictions (m x p), raised at the caller's line too."""
    notes = [jitter_note(jitter)] if jitter else []
    cells = setting.cells
    if mean is not None and cells.columns.shape[1] == 1:
        for j, span in enumerate(cells.spans):
            values = np.append(cells.columns[span, 0], [] if setting.field.ordinary else [0.0])
            low, high = setting.means[j] + np.array([values.min(), values.max()])
            beyond = max(low - np.nanmin(mean[:, j]), np.nanmax(mean[:, j]) - high)
            if beyond > OVERSHOOT * (high - low) > 0:
                notes.append(
                    f"Some predictions of {setting.data.variables[j]!r} lie {beyond:.3g} outside "
                    f"the data's {low:.3g} to {high:.3g}. The model may be too smooth for these "
                    "data: try a larger nugget."
                )
    if notes:
        warn(" ".join(notes))
    return notes


def plain_options(options: dict[str, Any]) -> dict[str, Any]:
    """Copies made of numbers, strings and lists alone, which any file can hold."""
    return {name: np.asarray(value).tolist() for name, value in options.items()}
