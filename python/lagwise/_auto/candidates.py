"""The margins and the models that suit some data."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lagwise._base.errors import ModelError
from lagwise._base.geometry import Projection
from lagwise._data import Data
from lagwise._descriptions.margins import IDENTITY, Margin, margin_of
from lagwise._descriptions.margins.normal_score import NormalScore
from lagwise._descriptions.margins.powers import BoxCox, Log
from lagwise._descriptions.models import Layout, Model
from lagwise._descriptions.models.anisotropic import Anisotropic
from lagwise._descriptions.models.combined import Separable, SumMetric
from lagwise._descriptions.models.spacetime import Gneiting
from lagwise._descriptions.models.spatial import Exponential, Matern, Nugget
from lagwise._estimation.likelihood.exact import ML, REML
from lagwise._estimation.likelihood.vecchia import Vecchia
from lagwise._estimation.method import Method
from lagwise._estimation.pairwise.method import Pairwise
from .trends import skewness

EXACT_ROWS = 250  # up to which the likelihood is exact
MANY_ZEROS = 0.05  # the share from which zeros are a mass of their own
ROWS_FOR_MORE = 50  # the fewest for a model with more than one range
THINNEST = 0.1  # of an ellipse: its minor range over its major one


class Candidate(NamedTuple):
    model: Model
    margin: Margin
    trend: str
    zeros: bool = False  # whether a zero means that the field lies below a limit

    def marked(self, data: Data) -> Data:
        return data.with_zeros() if self.zeros else data

    def method(self, data: Data) -> Method:
        """For the marked data. The likelihood of limits takes many sweeps, and gains little."""
        if data._limited is not None:
            return Pairwise()
        if len(data) > EXACT_ROWS:
            return Vecchia(neighbors=15)
        return REML() if self.margin._pointwise else ML()


def families_for(data: Data) -> list[str]:
    """None, unless the values are presences, or counts that have an effort or are often small."""
    values = data.values
    whole = values.min() >= 0 and (values == values.round()).all() and data._limited is None
    if data.trials is not None or (whole and data.exposure is None and values.max() == 1):
        return ["binomial"]
    if data.exposure is not None and not whole:
        return ["tweedie" if values.min() == 0 else "gamma"]
    small = values.min() == 0 and np.mean((values > 0) & (values <= 5)) > 0.1
    counts = whole and small and values.var() > 0.8 * values.mean()
    return ["poisson", "negative-binomial"] if counts or data.exposure is not None else []


def margins_for(data: Data) -> Iterator[tuple[Margin, bool]]:
    """Each with whether it takes zeros as limits. The likeliest to serve come first."""
    if families := families_for(data):
        yield from ((margin_of(family=name), False) for name in families)
        return
    values, skew = data.values, skewness(data.values)
    least, zeros = values.min(), np.mean(values == 0)
    if least == 0 and (
        zeros >= MANY_ZEROS or (data.below is not None and data.below[values == 0].any())
    ):
        # A mean of quantiles is zero only where all are, so every candidate must have the mass.
        yield from ((BoxCox(power), True) for power in (0.25, 0.5, 1.0)[: 2 + (skew < 3)])
        yield NormalScore(), True
        return
    if least < 0 or skew < 3:
        yield IDENTITY, False
    if least >= 0 and skew > 0:
        yield BoxCox(0.5), False
    if least >= 0 and skew > 0.7:
        shift = float(f"{np.quantile(values[values > 0], 0.05):.2g}") * (least == 0)
        yield from ((BoxCox(0.25), False), (Log(shift), False))
        if least > 0 and skewness(np.log(values)) > 0.3:
            yield BoxCox(-0.5), False
    if len(values) >= ROWS_FOR_MORE:
        yield NormalScore(), False


def models_for(data: Data, margin: Margin) -> list[Model]:
    """The first is the plain one, with which margins and trends are tried.

    A family's values say less, and its fits are slow, so it has only the first two. A nugget
    cannot be told from a family's own dispersion, nor be seen in presences.
    """
    structures = list(_structures(data))[: None if margin._pointwise else 2]
    presences = margin._effort == "trials" and (data.trials is None or data.trials.max() == 1)
    return structures if presences or margin._free else [Nugget() + x for x in structures]


def limits_for(layout: Layout) -> dict[str, tuple[float, None]]:
    """Bounds that keep an ellipse from becoming a needle through a few rows."""
    return {name: (THINNEST, None) for name in layout.free_names if name.startswith("ratio")}


def _structures(data: Data) -> Iterator[Model]:
    rough, smooth = Exponential(), Matern(smoothness=1.5)
    more, upright = len(data) >= ROWS_FOR_MORE, data.coords.shape[1] == 3

    def layered(model: Model) -> Model:
        return Anisotropic(model, azimuth=0, ratio=1, dip=0, roll=0) if upright and more else model

    if data.time is not None and np.ptp(data.time) > 0:
        yield Gneiting(alpha=0.5, gamma=0.5, beta=0.5)
        if more:
            yield Gneiting()
        if len(data) >= 8 * ROWS_FOR_MORE:
            yield SumMetric(Nugget() + rough, rough, rough)
            yield Separable(Nugget() + rough, rough) + Separable(rough, rough)
        return
    yield from (layered(rough), layered(smooth))
    if more:
        yield layered(rough) + layered(smooth)
    if more and _has_directions(data):
        yield Anisotropic(rough)
        if len(data) > 20 * ROWS_FOR_MORE and not upright:
            yield Anisotropic(smooth) + Anisotropic(rough)


def _has_directions(data: Data) -> bool:
    try:
        Projection.of(data.coords, data.lonlat, True)
    except ModelError:
        return False
    return data.coords.shape[1] > 1
