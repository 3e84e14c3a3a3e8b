"""The eight procedures of Pelletier and others (2004), each as a covariance Σ of the estimates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lagwise._base.types import Floats
from lagwise._descriptions.models import Model
from lagwise._descriptions.models.spatial import Nugget
from lagwise._estimation.variogram import weights as single
from lagwise._gaussian import quadratic as quadratic
from .design import Design, Pattern

NAMES = (*single.MODEL_FREE, *single.REWEIGHTED)
WITHOUT_TRACES = "Use weights='pairs/distance2' or 'cressie', which have no such limit"


class Weights(NamedTuple):
    """How the core finds Σ from the sills.

    "fixed" has K variances for all the entries, or K x K for each. "proportional" has a shape and
    a basis, for (A4) and (A7). "traces" has those of (A3), and the sills of any error variances.
    """

    kind: str
    first: Floats
    second: Floats | None = None


def weights_of(
    name: str, design: Design, pattern: Pattern, structures: Sequence[Model], basis: Floats
) -> Weights:
    """For one pattern. `basis` holds the structures in all the bins."""
    if name == "gls":
        return Weights("traces", _traces(design, pattern, structures))
    variogram, bins = design.seen_by(pattern), pattern.bins
    if name in single.MODEL_FREE:
        count = np.ones(len(variogram))
        count[bins] = pattern.pairs
        return Weights("fixed", single.model_free(name, variogram, count)[bins])
    shape = single.unweighted(pattern.pairs) if name == "relative" else 1 / pattern.pairs
    if name == "genton":
        white = _traces(design, pattern, [Nugget(1)])[0, 0]
        scale = np.sqrt(shape / white.diagonal())
        shape = white * np.outer(scale, scale)
    return Weights("proportional", shape, basis.take(single.stand_ins(variogram)[bins], axis=1))


def _traces(design: Design, pattern: Pattern, structures: Sequence[Model]) -> Floats:
    quadratic.check_size(*design.size([pattern], len(structures)), way_out=WITHOUT_TRACES)
    return design.traces([pattern], structures)
