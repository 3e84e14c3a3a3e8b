"""The variances of the estimates against the choice of pairs."""

from typing import Any

import numpy as np

from lagwise._inference.uncertainty.pair_choice import PairVariances
from .axes import axes_for


def plot_pair_choice(choice: PairVariances, ax: Any, style: dict[str, Any]) -> Any:
    ax = axes_for(ax)
    places = np.arange(len(choice.candidates))
    usual = {"marker": "o", "linestyle": ""}
    for name, variances in choice.variances.items():
        if np.isfinite(least := variances.min()):
            ax.plot(variances / least, places, **usual | {"label": name} | style)
    ax.axhline(choice.candidates.index(choice.best), color="0.9", linewidth=14, zorder=0)
    labels = [repr(method).removeprefix("Pairwise")[1:-1] for method in choice.candidates]
    ax.set_yticks(places, [label or "default" for label in labels])
    ax.set(xscale="log", xlabel="variance over the least", ylim=(len(places) - 0.5, -0.5))
    ax.legend()
    return ax
