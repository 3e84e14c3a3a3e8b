"""The bands of a prediction on a grid, as images."""

from math import ceil, prod
from typing import Any

import numpy as np

from lagwise._base.errors import DataError
from lagwise._data.gis.systems import as_system
from lagwise._output.maps.bands import Bands
from lagwise._output.tables import dated
from .axes import literal, subplots

MOST_PIXELS = 700  # along a side


def plot_bands(bands: Bands) -> Any:
    """A new figure. It shows the last of several times, and the fullest layer near the middle."""
    result, cells = bands.result, bands.result._cells
    if cells is None or len(result.variables) > 1:
        raise DataError("the bands are drawn for one variable on a lw.Grid")
    grid, d, where = cells.grid, len(cells.grid.cell), list[str]()
    layers, (height, width) = prod(grid.shape[:-2]), grid.shape[-2:]
    starts = grid._starts[::height]
    layer = int(np.argmax(np.diff(starts) - np.abs(np.arange(layers) / layers - 0.5)))
    first, stride = int(starts[layer]), ceil(max(height, width) / MOST_PIXELS)
    if d == 3:
        where.append(f"z = {grid.axes[2][layer]:.6g}")
    if cells.times is not None:
        first += len(grid) * int(cells.times.argmax())
        last = dated(np.sort(cells.times)).tolist()[-1]
        where.append(last if isinstance(last, str) else f"time {last:.12g}")
    kept = np.ones((height, width), dtype=bool)
    if grid.mask is not None:
        kept = grid.mask.reshape(layers, height, width)[layer]
    positions = (kept.cumsum(dtype=np.int32) - 1).reshape(kept.shape)[::stride, ::stride]
    kept = kept[::stride, ::stride]
    law = result._law.take(first + positions[kept].astype(np.int64))

    extent = [grid.bounds[k] for k in (0, d, 1, d + 1)]
    aspect = 1.0
    if result._data.lonlat if grid.crs is None else as_system(grid.crs).is_geographic:
        aspect /= max(0.2, np.cos(np.radians(np.mean(extent[2:]))))
    tall = float(np.clip(aspect * np.ptp(extent[2:]) / np.ptp(extent[:2]), 0.4, 1.4))
    rows = ceil(len(bands.statistics) / 2)
    panels = subplots(rows, 2, figsize=(9.2, rows * (3.2 * tall + 0.8)), squeeze=False).ravel()
    for ax, statistic in zip(panels, bands.statistics, strict=False):
        image = np.full(kept.shape, np.nan)
        image[kept] = statistic.of(law)
        style: dict[str, Any] = {"cmap": "magma_r" if statistic.name == "std" else "viridis"}
        if statistic.name.startswith("exceedance"):
            style = {"cmap": "YlOrRd", "vmin": 0, "vmax": 1}
        drawn = ax.imshow(image, extent=extent, aspect=aspect, interpolation="nearest", **style)
        ax.figure.colorbar(drawn, ax=ax, shrink=0.8)
        ax.set_title(literal(statistic.meaning.format(result.variables[0])), fontsize="medium")
        ax.set_xlabel(", ".join(where))
        ax.locator_params(nbins=4)
    for ax in panels[len(bands.statistics) :]:
        ax.set_axis_off()
    return panels[0].figure
