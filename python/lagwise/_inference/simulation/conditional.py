"""Conditioning by kriging (Journel, 1974).

A conditional field is a free one, plus the kriged difference between the data and that field at
the data's sites. So the fields have the mean and the variance that `krige` gives.
"""

from dataclasses import replace

import numpy as np

from lagwise._base.errors import warn
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats, Integers
from lagwise._data.targets import Targets
from lagwise._descriptions.margins import Transform
from lagwise._gaussian.dense import jitter_note
from lagwise._inference.prediction.cells import site_numbers
from lagwise._inference.prediction.local_kriging import slopes_of
from lagwise._inference.prediction.predictor import in_batches, solver_for
from lagwise._inference.prediction.quantity import Quantity
from lagwise._inference.prediction.setting import Setting
from .draws import Draws, matrix_root


def conditional(setting: Setting, targets: Targets, draws: Draws) -> Floats:
    """Fields on the Gaussian scale, as size x m x p."""
    cells, field = setting.cells, setting.field
    sites = setting.marked(targets)
    everywhere, sources = _with_data(setting, sites)
    free = replace(draws, neighbors=None).joint(field.layouts, field.sills, everywhere)
    fields = free[:, sources, np.arange(sources.shape[1])]
    misses = cells.columns[:, :1] - free[:, cells.rows, cells.variables].T
    if draws.signal:  # the data still have their nugget
        root = matrix_root(np.tensordot([x.nugget() for x in field.layouts], field.sills, 1))
        noise = draws.rng.standard_normal((draws.size, len(setting.data), root.shape[1])) @ root.T
        if field.varies:
            nuggets = field.nuggets_at(setting.marked(setting.data))
            noise = noise * (nuggets / (field.nuggets[0] or 1.0)) ** 0.5
        misses -= noise[:, cells.rows, cells.variables].T
    if cells.errors.any():
        misses -= (np.sqrt(cells.errors) * draws.rng.standard_normal(misses.T.shape)).T

    # The slopes are as uncertain as their estimates, and independent of the errors of kriging.
    (estimates, covariance), jitter = slopes_of(setting)
    root = matrix_root(covariance)
    slopes = estimates + draws.rng.standard_normal((draws.size, root.shape[1])) @ root.T
    cells = replace(cells, columns=np.ascontiguousarray(misses - cells.columns[:, 1:] @ slopes.T))
    solver = solver_for(setting, cells, draws.neighbors, sources.size)
    quantity = replace(Quantity.of(setting), has_nugget=not draws.signal)
    for part, kriged, terms in in_batches(setting, solver, targets, quantity):
        fields[:, part] += setting.restored((kriged.columns + terms @ slopes.T).transpose(2, 0, 1))
    if setting.replaced and isinstance(setting.margin, Transform) and not draws.signal:
        own = np.flatnonzero((rows := setting.replaced.rows_at(sites)) >= 0)
        cut = setting.replaced.within_limits(rows[own], setting.margin, fields[:, own, 0])
        fields[:, own, 0] = cut
    if jitter := max(jitter, solver.jitter):
        warn(jitter_note(jitter))
    return np.ascontiguousarray(fields)


def _with_data(setting: Setting, targets: Sites) -> tuple[Sites, Integers]:
    """The data's rows followed by the targets, and which of these each target's variable is.

    A target at a site observed once is that very row, nugget and all.
    """
    data, cells = setting.marked(setting.data), setting.cells
    n = len(data.coords)
    times = None if data.time is None else np.r_[data.time, targets.time]
    marks = None if data.marks is None else np.r_[data.marks, targets.marks]
    both = Sites(np.vstack([data.coords, targets.coords]), times, marks)
    order = both.order()
    numbers = np.empty(len(order), dtype=np.int64)
    numbers[order] = site_numbers(both.take(order))
    rows = np.full((numbers.max() + 1, cells.shared.shape[1]), -1)
    sharing, variables = np.nonzero(cells.shared)
    rows[numbers[cells.rows[sharing]], variables] = cells.rows[sharing]
    sources = rows[numbers[n:]]
    new = (sources < 0).any(axis=1)
    sources = np.where(sources < 0, n - 1 + new.cumsum()[:, None], sources)
    return both.take(np.r_[np.ones(n, dtype=bool), new]), sources
