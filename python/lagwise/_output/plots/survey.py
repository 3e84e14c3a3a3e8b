"""The data themselves: where they lie, and how their values spread."""

from typing import Any

import numpy as np

from lagwise._data import Data
from lagwise._inference.prediction.columns import map_columns
from .axes import literal, subplots
from .prediction import _map

MOST_DOTS = 50_000


def plot_survey(data: Data) -> Any:
    """A new figure, for one variable. High values are drawn over low ones."""
    plan, spread = subplots(1, 2, figsize=(9.2, 4))
    name, shown = literal(data.variables[0]), np.arange(0, len(data), 1 + len(data) // MOST_DOTS)
    shown = shown[data.values[shown].argsort()]
    places = map_columns(data, data.coords[shown], None)
    drawn = _map(plan, data, places, data.values[shown], {})
    plan.figure.colorbar(drawn, ax=plan, label=name, shrink=0.8)
    limited = np.zeros(len(data), dtype=bool) if data._limited is None else data._limited
    groups = [data.values[~limited], data.values[limited]]
    bins = int(np.clip(2 * len(data) ** 0.4, 5, 60))
    spread.hist(groups, bins, stacked=True, color=["C0", "0.7"], label=["measured", "a limit"])
    spread.set(xlabel=name, ylabel="rows")
    if limited.any():
        spread.legend(frameon=False)
    return plan.figure
