"""What is predicted: a new observation, the signal, a block's average, or some structures alone."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from lagwise._base.errors import ModelError, is_count
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats
from lagwise._descriptions.margins import Margin
from lagwise._descriptions.models import Layout, Model
from .box import USUAL_POINTS, Box, block_of
from .field import Field
from .setting import Setting

# The offsets whose covariances with all the others are held at a time.
ROWS = 256


@dataclass(frozen=True)
class Quantity:
    """A weighted average of a field over offsets from the target. They may stand for a `box`."""

    field: Field
    offsets: Sites
    weights: Floats
    has_mean: bool
    has_nugget: bool
    box: Box | None = None

    @classmethod
    def of(
        cls,
        setting: Setting,
        signal: bool = False,
        block: Any = None,
        block_points: int = USUAL_POINTS,
        structure: Any = None,
    ) -> Self:
        check_points(setting.model, block, structure)
        field = setting.field if structure is None else _part(setting, structure)
        d, noisy = setting.cells.sites.coords.shape[1], not filters_nugget(setting.margin, signal)
        point = cls(field, Sites(np.zeros((1, d))), np.ones(1), structure is None, noisy)
        if block is None:
            return point
        return point.over(block_of(block, block_points, d, setting.data.lonlat))

    def filtered(self) -> Self:
        return replace(self, has_nugget=False)

    def over(self, block: Box | Floats) -> Self:
        """The signal's average over a box, or over offsets that count alike."""
        box = block if isinstance(block, Box) else None
        rule = block.rule() if isinstance(block, Box) else (block, np.ones(len(block)) / len(block))
        return replace(self, offsets=Sites(rule[0]), weights=rule[1], has_nugget=False, box=box)

    @property
    def is_block(self) -> bool:
        return self.box is not None or len(self.weights) > 1

    @cached_property
    def own(self) -> list[float]:
        """Each variable's covariance with itself."""
        if self.has_nugget:
            return self._own_field.in_one_row.diagonal().tolist()
        parts = [slice(k, k + ROWS) for k in range(0, len(self.weights), ROWS)]
        sums = (self._mean(self.offsets.take(x), self.weights[x], self.offsets) for x in parts)
        return np.sum([each @ self.weights for each in sums], axis=0).tolist()

    def own_at(self, targets: Sites, variable: int) -> Floats | float:
        """The same for one variable, and for each target if the model varies."""
        if not self.field.varies:
            return self.own[variable]
        native = self.field.layouts[0].native
        if self.has_nugget:
            return native.variances([], targets)[0]
        here = Sites(0 * targets.coords, np.zeros(len(targets.coords)), targets.marks)
        return native.at_lags([], here, covariance=True)[0]

    def at(self, targets: Sites) -> Self:
        """As the core reads it: with `own` for each of these targets, if the model varies."""
        if not self.field.varies:
            return self
        vars(quantity := replace(self))["own"] = np.ravel(self.own_at(targets, 0)).tolist()
        return quantity

    @cached_property
    def excess(self) -> Floats:
        """For each variable, about the variance that taking points for the box adds to an error."""
        if self.box is None:
            return np.zeros(len(self.own))
        lags, weights = self.box.lags()
        exact = self._mean(Sites(lags), weights, Sites(np.zeros_like(lags[:1])))[:, 0]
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
        parts = model._terms
        layouts = tuple(Layout.for_data(part, setting.data) for part in parts)
        field = replace(field, layouts=layouts, sills=np.ones((len(parts), 1, 1)))
    count = len(field.layouts)
    listed = list(structure) if np.iterable(structure) else [structure]
    if not listed or not all(is_count(k, -count) and k < count for k in listed):
        raise ModelError(
            f"structure must be the position of a term in the model's sum, from 0 to {count - 1}, "
            f"or a list of them, not {structure!r}"
        )
    chosen = sorted({k % count for k in listed})
    part = Field(tuple(field.layouts[k] for k in chosen), field.sills[chosen], field.ordinary)
    if not part.bounded:
        raise ModelError("Power cannot be told from the mean, so it cannot be predicted alone")
    return part


def check_points(model: object, block: object, structure: object = None) -> None:
    if isinstance(model, Model) and model._varies and not (block is None and structure is None):
        raise ModelError(
            "a Varying model has no block= or structure=. For an average, predict at points "
            "within it and take the prediction's total()"
        )


def filters_nugget(margin: Margin, signal: object) -> bool:
    """A family's signal is its rate, of which the nugget is a part."""
    return check_signal(signal) and margin._pointwise


def check_signal(signal: object) -> bool:
    if not isinstance(signal, bool | np.bool_):
        raise ModelError(f"signal must be True or False, not {signal!r}")
    return bool(signal)
