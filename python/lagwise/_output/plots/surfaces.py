"""Maps of the parameters that a `Varying` model lets change."""

from typing import Any

import numpy as np

from lagwise._descriptions.models.varying import local_parameters
from lagwise._estimation.estimate import Estimate
from .axes import literal, panels_for

MOST_POINTS = 30_000


def plot_surfaces(estimate: Estimate, ax: Any, style: dict[str, Any]) -> Any:
    """A panel for each, at the data's sites. In three dimensions it is seen from above."""
    step = 1 + estimate.problem.rows // MOST_POINTS
    parts = [data._take(np.arange(0, len(data), step)) for data in estimate.datasets]
    each = [local_parameters(estimate.model, x, x.coords, x.covariates) for x in parts]
    found = {name: np.concatenate([own[name] for own in each]) for name in each[0]}
    coords = np.vstack([data.coords for data in parts])
    panels, names = panels_for(ax, 1, len(found))[0], [*map(literal, parts[0].coord_names)]
    style = {"s": np.clip(2e4 / len(coords), 2, 40)} | style
    for panel, (name, values) in zip(panels, found.items(), strict=True):
        if len(names) == 1:
            panel.scatter(coords[:, 0], values, **style)
            panel.set(xlabel=names[0], ylabel=name)
            continue
        # Colours span a factor of 2 at least, so that a flat surface looks flat.
        middle = np.sqrt(values.min() * values.max())
        span = {"vmin": min(values.min(), middle / 1.4), "vmax": max(values.max(), middle * 1.4)}
        dots = panel.scatter(*coords.T[:2], c=values, **span | style)
        panel.figure.colorbar(dots, ax=panel)
        panel.set(xlabel=names[0], ylabel=names[1], title=name, aspect="equal")
    return panels
