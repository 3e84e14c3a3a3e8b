"""The best linear unbiased prediction, of one variable or of several."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lagwise._base.types import Floats
from lagwise._data import Targets
from .blocks import BlockKriging
from .doubts import target_doubts
from .normal import Normal
from .predictor import finished, in_batches, solver_for
from .quantity import Quantity
from .setting import Setting


@dataclass(frozen=True, eq=False, repr=False)
class Predicted(Normal):
    """The record beneath `Prediction`, which explains its fields."""

    coords: Floats
    time: Floats | None
    neighbors: int | None
    _covariates: Floats | None

    def __len__(self) -> int:
        return len(self.coords)


def predict(
    setting: Setting,
    targets: Targets,
    quantity: Quantity,
    neighbors: int | None,
    options: dict[str, Any],
) -> Predicted:
    mean, variance = (np.empty((len(targets.coords), len(setting.trends))) for _ in range(2))
    solver = solver_for(setting, setting.cells, neighbors, mean.size)
    if quantity.is_block:
        solver = BlockKriging(solver, neighbors is None)
    for part, kriged, terms in in_batches(setting, solver, targets, quantity):
        mean[part], variance[part] = solver.slopes.applied(kriged, terms)
    mean, variance = (array.reshape(-1, *setting.shape) for array in (mean, variance))
    doubts = [*target_doubts(setting, targets), *getattr(solver, "notes", ())]
    own: dict[str, Any] = {
        "coords": targets.coords,
        "time": targets.time,
        "neighbors": solver.neighbors,
        "_covariates": targets.covariates,
    }
    found = (mean, variance, solver.jitter, options, quantity.has_mean, targets.effort)
    return finished(Predicted, setting, *found, doubts, **own)
