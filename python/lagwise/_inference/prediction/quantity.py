"""What is predicted: a new observation, the signal, a block's average, or some structures alone."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self

import numpy as np

from lagwise._base.errors import DataError, ModelError, is_count
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats
from lagwise._descriptions.models import Layout, Model
from .field import Field
from .setting import Setting

MOST_POINTS = 4096


@dataclass(frozen=True)
class Quantity:
    """A weighted average of a field over offsets from the target."""

    field: Field
    offsets: Sites
    weights: Floats
    has_mean: bool
    has_nugget: bool

    @classmethod
    def of(
        cls,
        setting: Setting,
        signal: bool = False,
        block: Any = None,
        block_points: int = 4,
        structure: Any = None,
    ) -> Self:
        if not isinstance(signal, bool | np.bool_):
            raise ModelError(f"signal must be True or False, not {signal!r}")
        field = setting.field if structure is None else _part(setting, structure)
        offsets, weights = np.zeros((1, setting.cells.sites.coords.shape[1])), np.ones(1)
        if block is not None:
            offsets, weights = _support(setting, block, block_points)
        return cls(field, Sites(offsets), weights, structure is None, not signal and block is None)

    @property
    def own(self) -> list[float]:
        """Each variable's covariance with itself. Without a mean it cannot be shifted to −γ."""
        field = self.field if self.has_mean else replace(self.field, ordinary=False)
        if self.has_nugget:
            return field.in_one_row.diagonal().tolist()
        tables = (
            field.between(self.offsets, self.offsets, j, j) for j in range(len(field.sills[0]))
        )
        return [float(self.weights @ table @ self.weights) for table in tables]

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


def _support(setting: Setting, block: Any, points: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre points in a box with these sides, or the caller's offsets, weighted alike."""
    if setting.data.lonlat:
        raise ModelError("a block needs planar coordinates. Project the longitudes and latitudes")
    d = setting.data.coords.shape[1]
    wanted = f"block must be one side, {d} sides, or up to {MOST_POINTS:,} x {d} offsets"
    try:
        given = np.array(block, dtype=float, order="C")
    except (TypeError, ValueError):
        raise DataError(f"{wanted}, not {block!r:.60}") from None
    if not np.isfinite(given).all():
        raise DataError(f"{wanted}, all finite")
    if given.ndim == 2 and given.shape[1] == d and 0 < len(given) <= MOST_POINTS:
        return given, np.full(len(given), 1 / len(given))
    if given.shape not in ((), (d,)) or given.min() < 0 or given.max() == 0:
        raise DataError(f"{wanted}, with no side below zero and one above, not {block!r:.60}")
    if not is_count(points) or int(points) ** d > MOST_POINTS:
        raise ModelError(
            f"block_points must be a whole number from 1 up, with at most {MOST_POINTS:,} points "
            f"in the block, not {points!r}"
        )
    sides = np.broadcast_to(given, d)
    rules = [np.polynomial.legendre.leggauss(points if side else 1) for side in sides]
    nodes, weights = (np.array(list(product(*axes))) / 2 for axes in zip(*rules, strict=True))
    return nodes * sides, weights.prod(axis=1)
