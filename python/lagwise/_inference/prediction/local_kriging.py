"""Kriging from the cells near each target, in the core."""

from functools import cached_property

import numpy as np

from lagwise._base.errors import ModelError, is_count
from lagwise._base.geometry import Sites
from lagwise._base.types import Integers
from lagwise._core import prediction as core
from lagwise._descriptions.models import Layout
from lagwise._gaussian.gls import gls
from .cells import Cells
from .global_kriging import GlobalKriging
from .quantity import Quantity
from .setting import Setting
from .solver import Kriged, Slopes

# The second is for a family, whose values each say less.
DEFAULT_NEIGHBORS, OF_COUNTS = 30, 60
# In a gap, thinned cells may be this many times as far away as the last of the nearest.
REACH = 2.0
LARGEST_NEIGHBOURHOOD = 2500
# Global kriging is cheap up to this many cells, while cells² x predictions is within `CHEAP_WORK`.
CHEAP_CELLS = 3000
CHEAP_WORK = 1e11
ALWAYS_CHEAP_CELLS = 300
# The marks of so many points of blocks are held at a time.
MARKED_POINTS = 1 << 17


def is_global(cells: Cells, neighbors: int | None, predictions: int) -> bool:
    """Whether `neighbors=` asks for all the cells."""
    n = len(cells)
    if neighbors is None:
        return n <= ALWAYS_CHEAP_CELLS or (n <= CHEAP_CELLS and n * n * predictions <= CHEAP_WORK)
    if not is_count(neighbors) and not (isinstance(neighbors, float) and neighbors == np.inf):
        raise ModelError(f"neighbors must be a whole number from 1 up, or None, not {neighbors!r}")
    return all(neighbors >= span.stop - span.start for span in cells.spans)


class LocalKriging:
    """`neighbors` cells of each variable. With None, the default set, which reaches across gaps."""

    batch = 1 << 15

    def __init__(self, setting: Setting, cells: Cells, neighbors: int | None) -> None:
        self.setting, self.cells, self.jitter = setting, cells, 0.0
        usual = DEFAULT_NEIGHBORS if setting.margin._pointwise else OF_COUNTS
        self.neighbors: int | None = int(neighbors or usual)
        counts = [min(self.neighbors, span.stop - span.start) for span in cells.spans]
        # In a gap the default set grows to about four times its size.
        if (size := sum(counts) * (4 if neighbors is None else 1)) > LARGEST_NEIGHBOURHOOD:
            raise ModelError(
                f"a target would have its own system of {size:,} equations, and the limit is "
                f"{LARGEST_NEIGHBOURHOOD:,}. Give fewer neighbors=, or as many as there are rows"
            )
        self.searches, reach = [], REACH if neighbors is None else None
        for j, (span, count) in enumerate(zip(cells.spans, counts, strict=True)):
            model = Layout.for_data(setting.marginal(j), setting.data).native
            sites = cells.sites.take(span)
            self.searches.append(core.Search(model, sites, span.start, count, reach))

    @cached_property
    def slopes(self) -> Slopes:
        slopes, jitter = slopes_of(self.setting)
        self.jitter = max(self.jitter, jitter)
        return slopes

    def krige(
        self, targets: Sites, quantity: Quantity, held: tuple[Integers, Integers] | None = None
    ) -> Kriged:
        """`held` has the fold of each cell and the cell of each target, which avoids its fold."""
        m, step = len(targets.coords), max(1, MARKED_POINTS // len(quantity.weights))
        if targets.marks is not None and quantity.is_block and m > step:
            parts = [
                self.krige(targets.take(slice(k, k + step)), quantity) for k in range(0, m, step)
            ]
            return Kriged(*map(np.concatenate, zip(*parts, strict=True)))
        order = targets.order()
        folds = None if held is None else [x.astype(np.uint32) for x in (held[0], held[1][order])]
        targets = targets.take(order)
        columns, variances, jitter = core.krige(
            self.setting.field, self.cells, self.searches, targets, quantity.at(targets), folds
        )
        self.jitter = max(self.jitter, jitter)
        back = np.empty(len(order), dtype=np.intp)
        back[order] = np.arange(len(order))
        shape = (len(order), len(self.searches))
        return Kriged(
            columns.reshape(*shape, -1).take(back, axis=0),
            variances.reshape(shape).take(back, axis=0),
        )


def slopes_of(setting: Setting) -> tuple[Slopes, float]:
    """The slopes from all the data, and any jitter.

    They are exact while that is cheap. Then each variable's come from its own values, by Vecchia's
    approximation.
    """
    cells, ordinary = setting.cells, setting.field.ordinary
    q = cells.columns.shape[1] - 1
    if q and len(cells) <= CHEAP_CELLS:
        solver = GlobalKriging(setting.field, cells)
        return solver.slopes, solver.jitter
    slopes, jitter = Slopes(np.zeros(q), np.zeros((q, q))), 0.0
    for j, span in enumerate(cells.spans):
        if len(own := np.flatnonzero(cells.columns[span, 1:].any(axis=0))):
            layout, part = Layout.for_data(setting.marginal(j), setting.data), cells.take(span)
            values = part.columns[:, 0] - ordinary * np.median(part.columns[:, 0])
            design = part.columns[:, 1 + own]
            found = gls(layout, part.sites, design, values, part.errors, contrasts=ordinary)
            slopes.estimates[own], slopes.covariance[np.ix_(own, own)] = found[:2]
            jitter = max(jitter, found.jitter)
    return slopes, jitter
