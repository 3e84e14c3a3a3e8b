"""Targets a tile at a time, so that a large grid's places and covariates are never held whole."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lagwise._base.types import Floats
from .data import Data
from .grid import TILE, Grid
from .grid_targets import GridTargets
from .targets import Targets, targets_of, tile_of


@dataclass(frozen=True)
class Tiles:
    """Targets that are not a grid's, and those of a small grid, make one tile."""

    places: Targets | GridTargets
    covariates: Any  # as the caller gave them
    needed: Collection[str] | None
    effort: Floats | None = None

    @classmethod
    def of(
        cls, data: Data, coords: Any, time: Any, covariates: Any, needed: Collection[str] | None
    ) -> Self:
        if isinstance(coords, Grid) and len(coords) * np.size(time) > TILE:
            return cls(GridTargets.of(data, coords, time, covariates), covariates, needed)
        return cls(targets_of(data, coords, time, covariates, needed=needed), covariates, needed)

    def __len__(self) -> int:
        return len(self.places.coords if isinstance(self.places, Targets) else self.places)

    def __iter__(self) -> Iterator[Targets]:
        if isinstance(self.places, Targets):
            yield self.places._replace(effort=self.effort)
            return
        for start in range(0, len(self), TILE):
            part = slice(start, start + TILE)
            tile = tile_of(self.places, self.covariates, self.needed, part)
            yield tile._replace(effort=None if self.effort is None else self.effort[part])
