"""Each row's log-density as a function of the field, in cubic pieces that the core integrates."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from lagwise._base.types import Floats
from lagwise._core.terms import PIECES
from lagwise._data import Data
from lagwise._descriptions.margins.evidence import Counts
from lagwise._descriptions.margins.families import Family

# A piece spans this much of the field, or this many standard deviations of a sharper row.
WIDEST = 0.6
# A zero says only that the field is low, so its knots lie this many pieces further down.
LOWER = 4


@dataclass(frozen=True)
class Curves:
    """The knots. Rows with the same value and effort share them."""

    of_row: NDArray[np.uint32]
    y: Floats
    effort: Floats
    grids: Floats  # where the first piece begins, and the pieces in a unit of the field

    @classmethod
    def of(cls, data: Data, family: Family) -> Self:
        keys, of_row = np.unique(data.values + 1j * family.effort(data), return_inverse=True)
        y, effort = keys.real.copy(), keys.imag.copy()
        centre = family.rough(y, effort)
        width = WIDEST / np.sqrt(np.maximum(family.slopes(y, centre, effort).weight, 1.0))
        lower = LOWER * (1.0 * (y == 0) - (y == family.most(effort)))
        first = centre - (PIECES / 2 + lower) * width
        return cls(of_row.astype(np.uint32), y, effort, np.column_stack([first, 1 / width]))

    def pieces(self, family: Family, free: list[str]) -> Floats:
        """Layers x curves x pieces x powers: the log-density, then its slope by each parameter."""
        layers = [self._of(family)]
        for name in free:
            low, high, step = Counts(family, self.y, self.effort, False).nudged(name)
            layers.append((self._of(high.family) - self._of(low.family)) / step)
        return np.array(layers)

    def _of(self, family: Family) -> Floats:
        """Hermite's cubics between the knots, and a parabola beyond each end."""
        (first, rate), y, effort = self.grids.T[..., None], self.y[:, None], self.effort[:, None]
        knots = first + np.arange(1, PIECES) / rate
        values = family.kernel(y, knots, effort) + family.constant(self.y, self.effort)[:, None]
        slopes, weights, _ = family.slopes(y, knots, effort)
        slopes, bends = slopes / rate, -0.5 * weights[:, [0, -1]] / rate**2
        bends *= bends**2 / (bends**2 + 1e-6)  # an end that is nearly straight gets straighter
        found, rises = np.zeros((len(y), PIECES, 4)), np.diff(values)
        found[:, 1:, 0], found[:, 1:, 1] = values, slopes
        found[:, 1:-1, 2] = 3 * rises - 2 * slopes[:, :-1] - slopes[:, 1:]
        found[:, 1:-1, 3] = slopes[:, :-1] + slopes[:, 1:] - 2 * rises
        found[:, [0, -1], 2] = bends
        found[:, 0, 0] = values[:, 0] - slopes[:, 0] + bends[:, 0]
        found[:, 0, 1] = slopes[:, 0] - 2 * bends[:, 0]
        return found
