"""What is predicted: a new observation, the signal, a block's average, or some structures alone."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from lagwise._base.errors import ModelError, is_count
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats
from lagwise._descriptions.margins import Margin
from lagwise._descriptions.models import Model
from .box import USUAL_POINTS, Box, block_of
from .field import Field
from .setting import Setting

# The offsets whose covariances with all the others are held at a time.
ROWS = 256
# A model that varies is evaluated at about this many pairs of a block's points at a time.
PAIRS = 1 << 18


@dataclass(frozen=True)
class Quantity:
    """A weighted average of a field over offsets from the target. They may stand for a `box`."""

    field: Field
    offsets: Sites
    weights: Floats
    has_mean: bool
    has_nugget: bool
    box: Box | None = None
    marks: Floats | None = None  # of the points of some targets: see `at`

    @classmethod
    def of(
        cls,
        setting: Setting,
        signal: bool = False,
        block: Any = None,
        block_points: int = USUAL_POINTS,
        structure: Any = None,
    ) -> Self:
        field = setting.field if structure is None else _part(setting, structure)
        d, noisy = setting.cells.sites.coords.shape[1], not filters_nugget(setting.margin, signal)
        point = cls(field, field.typical(np.zeros((1, d))), np.ones(1), structure is None, noisy)
        if block is None:
            return point
        return point.over(block_of(block, block_points, d, setting.data.lonlat))

    def filtered(self) -> Self:
        return replace(self, has_nugget=False)

    def over(self, block: Box | Floats) -> Self:
        """The signal's average over a box, or over offsets that count alike."""
        box = block if isinstance(block, Box) else None
        rule = block.rule() if isinstance(block, Box) else (block, np.ones(len(block)) / len(block))
        return replace(
            self, offsets=self.field.typical(rule[0]), weights=rule[1], has_nugget=False, box=box
        )

    @property
    def is_block(self) -> bool:
        return self.box is not None or len(self.weights) > 1

    @cached_property
    def own(self) -> list[float]:
        """Each variable's covariance with itself, at a typical place."""
        if self.has_nugget:
            return self._own_field.in_one_row.diagonal().tolist()
        parts = [slice(k, k + ROWS) for k in range(0, len(self.weights), ROWS)]
        sums = (self._mean(self.offsets.take(x), self.weights[x], self.offsets) for x in parts)
        return np.sum([each @ self.weights for each in sums], axis=0).tolist()

    def own_at(self, targets: Sites, variable: int) -> Floats | float:
        """The same for one variable, and for each target if the model varies."""
        if not self.field.varies:
            return self.own[variable]
        if self.has_nugget:
            return self.field.within(targets, slice(None), 0, 0)
        k, found = len(self.weights), []
        i, j = np.triu_indices(k)
        shares = self.weights[i] * self.weights[j] * np.where(i == j, 1, 2)
        for first in range(0, len(targets.coords), step := 1 + PAIRS // len(i)):
            points = self.points(targets.take(slice(first, first + step)))
            pairs = np.add.outer(np.arange(0, len(points.coords), k), np.column_stack([i, j]))
            pairs = pairs.reshape(-1, 2).astype(np.uint32)
            each = (
                x.native.at_pairs([], points, pairs, covariance=True) for x in self.field.layouts
            )
            found.append(np.sum(list(each), axis=0).reshape(-1, len(i)) @ shares)
        return np.concatenate(found)

    def points(self, targets: Sites) -> Sites:
        """Those of one target after another."""
        return self.field.around(targets, self.offsets.coords)

    def at(self, targets: Sites) -> Self:
        """As the core reads it: for these very targets, if the model varies."""
        if not self.field.varies:
            return self
        quantity = replace(self, marks=self.points(targets).marks)
        vars(quantity)["own"] = np.ravel(self.own_at(targets, 0)).tolist()
        return quantity

    def excess_at(self, targets: Sites) -> Floats:
        """As m x p, or as one row for all. It grows with the semivariance between near points."""
        if self.box is None or not self.field.varies:
            return self.excess[None]
        step = np.divide(self.box.sides, self.box.panels) / (2 * self.box.points)
        usual = self.field.rises(self.field.typical(targets.coords[:1]), step)
        return np.outer(self.field.rises(targets, step) / np.maximum(usual, 1e-300), self.excess)

    @cached_property
    def excess(self) -> Floats:
        """For each variable, about the variance that taking points for the box adds to an error."""
        if self.box is None:
            return np.zeros(len(self.own))
        (lags, weights), typical = self.box.lags(), self.field.typical
        exact = self._mean(typical(lags), weights, typical(np.zeros_like(lags[:1])))[:, 0]
        return np.maximum(self.own - exact - 1e-6 * np.abs(exact), 0.0)

    @cached_property
    def finer(self) -> Self | None:
        """The same with twice the points along the side that gains most, if they may grow."""
        boxes = [] if self.box is None else self.box.finer()
        return min(map(self.over, boxes), key=lambda x: sum(x.own), default=None)

    def too_few_points(self, share: float) -> str:
        cure = "Use smaller blocks" if self.box and self.box.adapts else "Leave out block_points="
        return (
            f"{len(self.weights):,} points (see block_points) are too few for blocks of this "
            f"size, so some variances are over {share:.0%} too large. {cure}."
        )

    def between(self, targets: Sites) -> Floats:
        """The first variable's covariances between distinct targets."""
        if self.field.varies:
            points, shape = self.points(targets), (len(targets.coords), -1, len(self.weights))
            moved = (self.field.around(targets, step[None]) for step in self.offsets.coords)
            tables = (
                self.field.between(x, points, 0, 0).reshape(shape) @ self.weights for x in moved
            )
            return np.asarray(sum(w * table for w, table in zip(self.weights, tables, strict=True)))
        lags = (self.offsets.coords[:, None] - self.offsets.coords).reshape(
            -1, len(targets.coords.T)
        )
        lags, which = np.unique(lags, axis=0, return_inverse=True)
        weights = np.bincount(which.ravel(), np.outer(self.weights, self.weights).ravel())
        moved = (targets._replace(coords=targets.coords + lag) for lag in lags)
        parts = zip(weights, moved, strict=True)
        return np.asarray(sum(w * self._own_field.between(x, targets, 0, 0) for w, x in parts))

    @property
    def _own_field(self) -> Field:
        """Without a mean a covariance cannot be shifted to −γ."""
        return self.field if self.has_mean else replace(self.field, ordinary=False)

    def _mean(self, points: Sites, weights: Floats, others: Sites) -> Floats:
        """For each variable, the covariances of a weighted sum of points with some others."""
        field, variables = self._own_field, range(len(self.field.sills[0]))
        return np.array([weights @ field.between(points, others, j, j) for j in variables])

    def terms(self, setting: Setting, coords: Floats, covariates: Floats | None) -> Floats:
        """The trend's terms, averaged in the same way. Covariates are those of the whole block."""
        offsets = self.offsets.coords[:, : coords.shape[1]]
        terms = zip(self.weights * self.has_mean, offsets, strict=True)
        return np.asarray(
            sum(w * setting.terms(coords + offset, covariates) for w, offset in terms)
        )


def _part(setting: Setting, structure: Any) -> Field:
    """The terms of the model's sum with these positions."""
    model, field = setting.model, setting.field
    if isinstance(model, Model):
        parts = field.layouts[0].model._structures
        layouts = tuple(field.layouts[0].part(part, setting.data) for part in parts)
        field = replace(field, layouts=layouts, sills=np.ones((len(parts), 1, 1)))
    count = len(field.layouts)
    listed = list(structure) if np.iterable(structure) else [structure]
    if not listed or not all(is_count(k, -count) and k < count for k in listed):
        raise ModelError(
            f"structure must be the position of a term in the model's sum, from 0 to {count - 1}, "
            f"or a list of them, not {structure!r}"
        )
    chosen = sorted({k % count for k in listed})
    part = replace(
        field, layouts=tuple(field.layouts[k] for k in chosen), sills=field.sills[chosen]
    )
    if not part.bounded:
        raise ModelError("Power cannot be told from the mean, so it cannot be predicted alone")
    return part


def filters_nugget(margin: Margin, signal: object) -> bool:
    """A family's signal is its rate, of which the nugget is a part."""
    return check_signal(signal) and margin._pointwise


def check_signal(signal: object) -> bool:
    if not isinstance(signal, bool | np.bool_):
        raise ModelError(f"signal must be True or False, not {signal!r}")
    return bool(signal)
