"""Kriging of blocks, with as many neighbours and as many points as the size of each one needs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lagwise._base.geometry import Sites
from lagwise._base.types import Floats, Integers
from .box import Box
from .global_kriging import GlobalKriging
from .local_kriging import LocalKriging
from .quantity import Quantity
from .solver import Kriged, Slopes, Solver

# Points that raise a variance by this share grow, until it is half that. The second is a doubt.
TOLERANCE, DOUBTFUL = 0.05, 0.1
# A set of neighbours serves a block that goes this far towards the last of them.
COVERED = 0.7
# The sets to try after the default one, if all the variables together have at most `MOST_NEAREST`.
WIDER, MOST_NEAREST = (90, 270), 600
# A block with more cells than the first number is kriged in pieces, of at most the second.
WHOLE, PIECE = 4000, 1500
# A box is halved so many times at most, in the search for its cells.
DEEPEST = 30


class BlockKriging:
    """A solver around another. With `adapts`, a local one has the default set, which may grow."""

    def __init__(self, solver: Solver, adapts: bool) -> None:
        self.solver, self.adapts = solver, adapts
        self.neighbors, self.batch, self.jitter = solver.neighbors, solver.batch, solver.jitter
        self.notes: dict[str, None] = {}
        self._wider: dict[int, LocalKriging] = {}

    @property
    def slopes(self) -> Slopes:
        slopes = self.solver.slopes
        self.jitter = max(self.jitter, self.solver.jitter)
        return slopes

    def krige(self, targets: Sites, quantity: Quantity) -> Kriged:
        local = self.solver
        if not isinstance(local, LocalKriging):
            return self._refined(local, targets, quantity)
        if not self.adapts:
            if (_spans(local, targets, _outline(quantity)) > 1).any():
                self._note(
                    f"Some blocks reach beyond the {local.neighbors} values nearest to their "
                    "centres, so their means miss data in and around them. Leave out neighbors=, "
                    "and the number follows the size of each block."
                )
            return self._refined(local, targets, quantity)
        left, shape = np.arange(len(targets.coords)), (len(targets.coords), len(local.searches))
        found = Kriged(np.empty((*shape, local.cells.columns.shape[1])), np.empty(shape))
        for solver in self._widening(local):
            fits = _spans(solver, targets.take(left), _outline(quantity)) <= COVERED
            if len(some := left[fits]):
                _put(found, some, self._refined(solver, targets.take(some), quantity))
            if not len(left := left[~fits]):
                break
        for k in left[:, None]:
            _put(found, k, self._large(local, targets.take(k), quantity, WHOLE))
        return found

    def _widening(self, local: LocalKriging) -> Iterator[LocalKriging]:
        yield local
        for count in WIDER:
            if count * len(local.searches) <= MOST_NEAREST:
                if count not in self._wider:
                    self._wider[count] = LocalKriging(local.setting, local.cells, count)
                yield self._wider[count]

    def _refined(
        self, solver: Solver, targets: Sites, quantity: Quantity, share: float = TOLERANCE
    ) -> Kriged:
        """Blocks whose variance owes too much to their points are kriged again, with more."""
        found = solver.krige(targets, quantity)
        self.jitter = max(self.jitter, solver.jitter)
        variances, excess = np.maximum(found.variances, 0.0), quantity.excess_at(targets)
        coarse = np.flatnonzero((excess > share * variances).any(axis=1))
        if len(coarse) and quantity.finer is not None:
            again = self._refined(solver, targets.take(coarse), quantity.finer, TOLERANCE / 2)
            _put(found, coarse, again)
        elif (excess > DOUBTFUL * variances).any():
            self._note(quantity.too_few_points(DOUBTFUL))
        return found

    def _large(self, local: LocalKriging, target: Sites, quantity: Quantity, most: int) -> Kriged:
        """One block from all the cells in and around it, or else its two halves."""
        cells = _cells_for(local, target, quantity, most)
        if cells is not None and (len(cells) <= most or not quantity.is_block):
            solver = GlobalKriging(local.setting.field, local.cells.take(cells))
            return self._refined(solver, target, quantity)
        self._note(
            f"Blocks that draw on more than {WHOLE:,} values were kriged in pieces, whose errors "
            "are taken as independent, so their variances are approximate."
        )
        halves = _halves(local, target, quantity)
        parts = [(w, self._large(local, centre, half, PIECE)) for w, centre, half in halves]
        return Kriged(
            np.sum([w * part.columns for w, part in parts], axis=0),
            np.sum([w**2 * part.variances for w, part in parts], axis=0),
        )

    def _note(self, text: str) -> None:
        self.notes[text] = None


def _put(found: Kriged, where: Integers, part: Kriged) -> None:
    found.columns[where], found.variances[where] = part


def _outline(quantity: Quantity) -> Floats:
    return quantity.offsets.coords if quantity.box is None else _corners(quantity.box)


def _corners(box: Box) -> Floats:
    return (np.indices([2] * len(box.sides)).reshape(len(box.sides), -1).T - 0.5) * box.sides


def _spans(local: LocalKriging, targets: Sites, offsets: Floats) -> Floats:
    """How far the offsets go towards the last neighbour, for the variable that is densest."""
    lags = Sites(np.ascontiguousarray(offsets))
    return np.asarray(np.max([search.spans(targets, lags) for search in local.searches], axis=0))


def _longest(local: LocalKriging, target: Sites, sides: Floats) -> int:
    """The axis along which these sides are longest in the model's metric."""
    return int(np.argmax([_spans(local, target, side[None])[0] for side in np.diag(sides)]))


def _cells_for(
    local: LocalKriging, target: Sites, quantity: Quantity, most: int
) -> Integers | None:
    """The cells that any point of a block would use, or None if they are plainly too many."""
    points, box = quantity.offsets.coords, quantity.box
    if box is not None:  # Parts are halved until the neighbours of their centres cover them.
        centres, points = np.zeros_like(points[:1]), points[:0]
        for _ in range(DEEPEST):
            wide = _spans(local, quantity.field.around(target, centres), _corners(box)) > COVERED
            points = np.vstack([points, centres[~wide]])
            if not wide.any():
                break
            if len(points) + wide.sum() > most:
                return None
            box, step = _halved(local, target, box)
            centres = np.vstack([centres[wide] - step, centres[wide] + step])
        points = np.vstack([points, centres])
    around = [search.around(quantity.field.around(target, points)) for search in local.searches]
    return np.concatenate(around).astype(np.int64)


def _halved(local: LocalKriging, target: Sites, box: Box) -> tuple[Box, Floats]:
    """Half of the box, and the step from its centre to that of a half."""
    axis = _longest(local, target, np.array(box.sides))
    return box.half(axis), np.diag(box.sides)[axis] / 4


def _halves(
    local: LocalKriging, target: Sites, quantity: Quantity
) -> Iterator[tuple[float, Sites, Quantity]]:
    """The share, the centre and the quantity of each."""
    if quantity.box is not None:
        box, step = _halved(local, target, quantity.box)
        half = quantity.over(box)
        yield from ((0.5, quantity.field.around(target, x[None]), half) for x in (-step, step))
        return
    offsets, weights = quantity.offsets, quantity.weights
    axis = _longest(local, target, np.ptp(offsets.coords, axis=0))
    for some in np.array_split(offsets.coords[:, axis].argsort(), 2):
        share = float(weights[some].sum())
        yield (
            share,
            target,
            replace(quantity, offsets=offsets.take(some), weights=weights[some] / share),
        )
