"""From Gaussian fields to what was asked for: values, their signal, or averages over blocks."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lagwise._base.errors import warn
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats
from lagwise._data import Data, Targets
from lagwise._descriptions.coregionalization import AnyModel
from lagwise._descriptions.margins import IDENTITY, Margin
from lagwise._descriptions.margins.choice import effort_of
from lagwise._descriptions.models import Layout
from lagwise._inference.prediction.blocks import DOUBTFUL, TOLERANCE, BlockKriging
from lagwise._inference.prediction.box import block_of
from lagwise._inference.prediction.doubts import setting_doubts, target_doubts
from lagwise._inference.prediction.field import Field, Shift, terms_of
from lagwise._inference.prediction.predictor import solver_for
from lagwise._inference.prediction.quantity import Quantity
from lagwise._inference.prediction.setting import Setting
from .conditional import conditional
from .draws import Draws, check_marks

# So many blocks are kriged to learn how many points all of them need.
TRIALS = 16

Draw = Callable[[Targets], Floats]
Blocks = tuple[Quantity, Sites]  # with their centres


class Wanted(NamedTuple):
    """The options that say what a field holds at a target. Fields are size x m x p."""

    block: Any
    block_points: int
    exposure: Any
    trials: Any

    def conditional(self, setting: Setting, targets: Targets, draws: Draws) -> Floats:
        if doubts := [*setting_doubts(setting), *target_doubts(setting, targets)]:
            warn(" ".join(doubts))
        draw, over = partial(conditional, setting, draws=draws), None
        if self.block is not None:
            over = _conditional_block(setting, targets, self.block, self.block_points)
        return self._drawn(draw, setting.margin, targets, over, draws)

    def free(
        self,
        model: AnyModel,
        margin: Margin,
        targets: Targets,
        lonlat: bool,
        draws: Draws,
        draw: Draw,
        named: Data | None,
    ) -> Floats:
        """For a model that varies, `named` names the columns of the targets."""
        if targets.doubts:
            warn(" ".join(targets.doubts))
        support = (model, targets, lonlat, self.block, self.block_points, named)
        over = None if self.block is None else _free_block(*support)
        return self._drawn(draw, margin, targets, over, draws)

    def _drawn(
        self, draw: Draw, margin: Margin, targets: Targets, blocks: Blocks | None, draws: Draws
    ) -> Floats:
        """A block is the mean of the values, each averaged over its nugget, at its points."""
        m = len(targets.coords)
        effort = effort_of(margin, self.exposure, self.trials, m)
        if blocks is None:
            return measured(margin, draw(targets), effort, draws)
        block, sites = blocks
        count, points = len(block.weights), targets.take(np.arange(m).repeat(len(block.weights)))
        fields = draw(points._replace(coords=points.coords + np.tile(block.offsets.coords, (m, 1))))
        values = _expected(margin, fields, block.field.nuggets_at(block.points(sites)))
        return np.asarray(block.weights @ values.reshape(len(values), m, count, -1))


def measured(margin: Margin, fields: Floats, effort: Floats | None, draws: Draws) -> Floats:
    """Values from Gaussian fields, or their signal: a rate or a prevalence, for a family."""
    if draws.rates:
        return margin._signal(fields)
    return margin._draws(fields, effort, draws.rng)


def _expected(margin: Margin, fields: Floats, variances: Floats) -> Floats:
    if margin == IDENTITY:
        return fields
    spread = np.broadcast_to(variances, fields.shape).ravel()
    return margin._predictive(fields.ravel(), spread, None, True).moments[0].reshape(fields.shape)


def _conditional_block(setting: Setting, targets: Targets, block: Any, points: int) -> Blocks:
    """With the points that kriging gives such blocks."""
    quantity, sites = Quantity.of(setting, True, block, points), setting.marked(targets)
    if quantity.box is None:
        return quantity, sites
    solver = BlockKriging(solver_for(setting, setting.cells, None, TRIALS), adapts=True)
    some = _trials(sites)
    return _refined(quantity, some, solver.krige(some, quantity).variances), sites


def _free_block(
    model: AnyModel, targets: Targets, lonlat: bool, block: Any, points: int, named: Data | None
) -> Blocks:
    """With enough points for the variance of the average."""
    d, (parts, sills) = targets.coords.shape[1], terms_of(model)
    support, timed = block_of(block, points, d, lonlat), targets.time is not None
    layouts = tuple(Layout.of(x, d, timed=timed).specified("simulate()") for x in parts)
    ordinary, sites = not all(part._bounded for part in parts), Sites(targets.coords, targets.time)
    field = Field(layouts, sills, ordinary, Shift.of(parts[0], named))
    if named is not None:
        sites = parts[0]._marked(sites, named, targets.coords, targets.covariates)
    quantity = Quantity(field, field.typical(np.zeros((1, d))), np.ones(1), True, False).over(
        support
    )
    some = _trials(sites)
    own = np.transpose([quantity.own_at(some, j) for j in range(sills.shape[1])])
    return _refined(quantity, some, np.abs(own - quantity.excess_at(some))), sites


def _trials(sites: Sites) -> Sites:
    check_marks(sites)
    return sites.take(np.unique(np.linspace(0, len(sites.coords) - 1, TRIALS).astype(np.int64)))


def _refined(quantity: Quantity, sites: Sites, variances: Floats) -> Quantity:
    while (quantity.excess_at(sites) > TOLERANCE * variances).any() and quantity.finer is not None:
        quantity = quantity.finer
    if (quantity.excess_at(sites) > DOUBTFUL * variances).any():
        warn(quantity.too_few_points(DOUBTFUL))
    return quantity
