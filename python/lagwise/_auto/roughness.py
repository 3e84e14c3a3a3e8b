"""How much the values vary around each place."""

from dataclasses import replace

import numpy as np

from lagwise._base.geometry import Sites
from lagwise._base.types import Floats, Integers
from lagwise._descriptions.models.spatial import Nugget
from lagwise._inference.prediction.field import Field
from lagwise._inference.prediction.local_kriging import LocalKriging
from lagwise._inference.prediction.quantity import Quantity
from lagwise._inference.prediction.setting import Setting

NEAREST = 12
LEAST = 0.02  # of the usual variance, so that a patch of equal values has a logarithm


class Roughness:
    """The logarithm of the variance of the nearest rows' residuals, in the model's own metric."""

    def __init__(self, setting: Setting) -> None:
        cells = setting.cells
        terms = np.column_stack([np.ones(len(cells)), cells.columns[:, 1:]])
        slopes = np.linalg.lstsq(terms.T @ terms, terms.T @ cells.columns[:, 0], rcond=None)[0]
        left = cells.columns[:, 0] - terms @ slopes
        left /= left.std()
        powers = replace(cells, columns=np.column_stack([left, left**2]), errors=0 * cells.errors)
        # Kriging with a nugget alone gives the mean of the neighbours.
        flat = replace(setting, field=Field.of(Nugget(1.0), setting.data, True))
        self._means = LocalKriging(flat, powers, min(NEAREST, len(cells) // 2))
        self._signal = Quantity.of(flat).filtered()

    def at(self, sites: Sites, held: tuple[Integers, Integers] | None = None) -> Floats:
        """`held` is as in `LocalKriging.krige`."""
        first, second = self._means.krige(sites, self._signal, held).columns[:, 0].T
        return np.log(np.maximum(second - first**2, 0.0) + LEAST)
