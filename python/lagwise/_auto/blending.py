"""One prediction from those of the members."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lagwise._base.types import Integers
from lagwise._data.grid import TILE
from lagwise._descriptions.margins import Predictive
from lagwise._descriptions.margins.blend import Blend
from lagwise._descriptions.margins.families.mixture import Mixture, Rate
from lagwise._inference.prediction.kriging import Predicted
from lagwise._inference.prediction.setting import Setting
from .calibration import Kriged
from .choice import Choice
from .roughness import Roughness
from .trials import Member, bounds_of, law_of, validated


def blended(choice: Choice, best: Predictive, laws: Sequence[Predictive]) -> Predictive:
    """Quantiles are averaged, or under a family the fields. `best` is not yet calibrated."""
    weights = choice.weights
    if isinstance(best, Mixture | Rate):
        centre, spread = (weights @ [getattr(x, k) for x in laws] for k in ("centre", "spread"))
        return replace(best, centre=centre, spread=spread)
    pointwise = choice.members[0].calibration is not None
    bounds = bounds_of(choice.data) if pointwise else (0.0, np.inf)
    return Blend(best.centre, best.spread, tuple(laws), tuple(weights.tolist()), bounds)


def calibrated(member: Member, result: Predicted) -> Predictive:
    """Validation tells only of new values at points, so other predictions stay as they are."""
    law, setting, quantity = result._law, result._setting, result._quantity
    at_points = quantity.has_nugget and result._polygons is None
    if member.calibration is None or not at_points:
        return law
    around, roughness = Roughness(setting), np.empty(len(result))
    for start in range(0, len(result), TILE):
        part = slice(start, start + TILE)
        roughness[part] = around.at(setting.sites(*result._where(part)))
    return law_of(member, Kriged(law.centre, law.spread, roughness))


def left_out_law(member: Member, setting: Setting, labels: Integers) -> Predictive:
    """Of every row, from those outside its fold."""
    rows = np.arange(len(setting.data))
    kriged = validated(setting, labels, rows, member.neighbors)
    return law_of(member, kriged, setting.measured._effort)
