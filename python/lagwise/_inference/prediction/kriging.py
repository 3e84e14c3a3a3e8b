"""The best linear unbiased prediction, of one variable or of several."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lagwise._base.errors import ModelError
from lagwise._base.progress import Progress
from lagwise._base.types import CRS, Floats
from lagwise._data import Targets
from lagwise._data.gis.shapes import Polygons
from lagwise._data.grid import Grid
from lagwise._data.grid_targets import ALL, GridTargets
from lagwise._data.tiles import Tiles
from lagwise._data.times import convert_times
from lagwise._descriptions.margins import IDENTITY, Margin, Transform
from lagwise._descriptions.margins.derived import Matched
from .block_means import block_moments
from .blocks import BlockKriging
from .doubts import one_of_each, target_doubts
from .normal import Normal
from .polygons import PolygonMeans
from .predictor import finished, in_batches, solver_for
from .quantity import Quantity
from .setting import Setting


@dataclass(frozen=True, eq=False, repr=False)
class Predicted(Normal):
    """The record beneath `Prediction`, which explains its fields."""

    neighbors: int | None
    _places: Targets | GridTargets  # the second for a large grid
    _setting: Setting
    _quantity: Quantity
    _polygons: Polygons | None = None  # if the predictions are their means

    def __len__(self) -> int:
        return len(self._law.centre)

    @cached_property
    def coords(self) -> Floats:
        """The targets, in the data's reference system."""
        return self._where(ALL)[0]

    @cached_property
    def time(self) -> Floats | None:
        return self._where(ALL)[1]

    @property
    def crs(self) -> CRS | None:
        """The reference system of `coords`."""
        return self._data.crs

    @property
    def grid(self) -> Grid | None:
        """The grid whose cells are the targets, if there is one."""
        return None if self._cells is None else self._cells.grid

    @property
    def _cells(self) -> GridTargets | None:
        return self._places.cells if isinstance(self._places, Targets) else self._places

    @property
    def _covariates(self) -> Floats | None:
        return self._places.covariates if isinstance(self._places, Targets) else None

    def _where(self, part: slice) -> tuple[Floats, Floats | None]:
        """The coordinates and the times of some targets."""
        places = self._places
        if isinstance(places, Targets):
            return places.coords[part], None if places.time is None else places.time[part]
        time = places.time(part)
        return places.coords(part), None if time is None else convert_times(time, len(time))[0]


def predict(
    setting: Setting,
    tiles: Tiles,
    quantity: Quantity,
    neighbors: int | None,
    options: dict[str, Any],
) -> Predicted:
    mean, variance = (np.empty((len(tiles), len(setting.trends))) for _ in range(2))
    solver, doubts = solver_for(setting, setting.cells, neighbors, mean.size), list[str]()
    at_points, margin, moments = solver, setting.margin, list[Floats]()
    bent = quantity.is_block and quantity.has_mean and margin != IDENTITY
    if bent and setting.shape:
        raise ModelError("blocks with a transform take one variable. Use data.variable(name)")
    if quantity.is_block:
        solver = BlockKriging(solver, neighbors is None)
    shown = False if isinstance(tiles.places, Targets) else None
    with Progress(len(tiles), "cells", shown) as progress:
        for tile in tiles:
            rows = slice(tile.first, tile.first + len(tile.coords))
            for part, kriged, terms in in_batches(setting, solver, tile, quantity):
                mean[rows][part], variance[rows][part] = solver.slopes.applied(kriged, terms)
                progress.advance(len(terms))
            doubts += target_doubts(setting, tile)
            if bent:
                moments.append(block_moments(setting, at_points, tile, quantity, variance[rows, 0]))
    mean, variance = (array.reshape(-1, *setting.shape) for array in (mean, variance))
    doubts = [*one_of_each(doubts), *getattr(solver, "notes", ())]
    own: dict[str, Any] = {"neighbors": solver.neighbors, "_places": tiles.places}
    found = (mean, variance, solver.jitter, options, quantity.has_mean, tiles.effort)
    result = finished(
        Predicted, setting, *found, doubts, _setting=setting, _quantity=quantity, **own
    )
    latent, places = (result._law.centre, result._law.spread), tiles.places
    if bent:
        return replace(result, _law=_averaged(margin, latent, np.hstack(moments), tiles.effort))
    limited = setting.replaced is not None and quantity.has_nugget and quantity.has_mean
    if (
        limited
        and setting.replaced
        and isinstance(margin, Transform)
        and isinstance(places, Targets)
    ):
        own_rows = setting.replaced.rows_at(setting.sites(places.coords, places.time))
        if own_rows.max() >= 0:
            return replace(result, _law=setting.replaced.cut(own_rows, margin, *latent))
    return result


def predict_over(means: PolygonMeans, effort: Floats | None, options: dict[str, Any]) -> Predicted:
    setting, (centres, table) = means.joint.setting, means.found()
    doubts = [*one_of_each(list(target_doubts(setting, centres))), *means.doubts]
    own: dict[str, Any] = {"neighbors": means.solver.neighbors, "_polygons": means.polygons}
    own |= {"_places": centres, "_setting": setting, "_quantity": Quantity.of(setting)}
    found = (table[0] - setting.means, table[1], means.solver.jitter, options)
    result = finished(Predicted, setting, *found, doubts=doubts, **own)
    if setting.margin == IDENTITY:
        return result
    return replace(result, _law=_averaged(setting.margin, (table[0], table[1]), table[2:], effort))


def _averaged(
    margin: Margin, latent: tuple[Floats, Floats], moments: Floats, effort: Floats | None
) -> Matched:
    """A family's mean rate, times any effort."""
    law = Matched.under(margin, latent, moments[0], moments[1])
    if effort is None:
        return law
    return replace(law, mean=effort * law.mean, variance=effort**2 * law.variance, ceiling=np.inf)
