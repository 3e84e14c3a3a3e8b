"""Corrections to the centre, the width and the shape of a prediction, from validation.

They work on the Gaussian scale. Each is shrunk toward none by its own standard error, which counts
folds and not rows.
"""

from dataclasses import dataclass
from math import pi, sqrt
from typing import NamedTuple, Self

import numpy as np
import scipy

from lagwise._base.types import Floats, Integers
from lagwise._descriptions.margins import Transform
from lagwise._descriptions.margins.blend import FARTHEST, Shaped

KNOTS = np.linspace(-FARTHEST, FARTHEST, 65)
# The usual size of a correction, for the constant and for each sign.
SHIFTS, WIDTHS = np.array([0.05, 0.05, 0.02, 0.05]), np.array([0.15, 0.15, 0.1, 0.15])
SHAPE_ROWS = 150  # at which the shape is halfway from the normal to that of the errors
CHOSEN = 4  # about so many numbers are estimated or chosen, besides the trend's
TAIL_ROWS = 4  # beyond which a tail goes on as a straight line


class Kriged(NamedTuple):
    """A model's own predictions on the Gaussian scale, and the roughness around them."""

    centre: Floats
    spread: Floats
    roughness: Floats

    @property
    def signs(self) -> Floats:
        """What a correction may depend on, as targets x 3."""
        return np.column_stack([self.centre, np.log(self.spread + 1e-300), self.roughness])


@dataclass(frozen=True, eq=False)
class Calibration:
    ranges: Floats  # 2 x 3: signs are kept within those that were met
    shift: Floats  # in standard errors: a constant, and a slope for each sign
    width: Floats  # the same, for the logarithm of a factor
    shape: Floats  # the standard quantiles at `KNOTS`

    @classmethod
    def of(cls, kriged: Kriged, scores: Floats, folds: Integers) -> Self:
        """From the errors of validation, in standard errors."""
        ranges = np.quantile(kriged.signs, [0.005, 0.995], axis=0)
        signs = kriged.signs.clip(*ranges)
        # A centre that hardly varies is the mean of the other rows, and gives the row's own away.
        least = np.array([0.5 * np.sqrt(kriged.spread.mean()), 0.05, 0.05])
        centres, scales = signs.mean(axis=0), np.hypot(signs.std(axis=0), least)
        terms = np.column_stack([np.ones(len(scores)), (signs - centres) / scales])
        shift = _shrunk(terms, scores.clip(-4, 4), folds, SHIFTS, np.zeros(4))
        sizes, width = np.abs(scores - terms @ shift) * sqrt(pi / 2), np.zeros(4)
        for _ in range(5):
            misses = np.minimum(sizes / np.exp(terms @ width), 8) - 1
            width = _shrunk(terms, misses, folds, WIDTHS, width)
        shape = _shape((scores - terms @ shift) / np.exp(terms @ width))
        # Validation holds the model as it was fitted, and so flatters it, most with few rows.
        centred = scores.clip(-4, 4) - scores.clip(-4, 4).mean()
        worth = min((centred**2).sum() / (np.bincount(folds, centred) ** 2 + 1e-12).sum(), 1.0)
        width[0] += np.log1p(2 * CHOSEN / max(worth * len(scores), 8)) / 2
        plain = (np.r_[x[0] - x[1:] @ (centres / scales), x[1:] / scales] for x in (shift, width))
        return cls(ranges, next(plain), next(plain), shape)

    def applied(self, kriged: Kriged, transform: Transform) -> Shaped:
        signs = kriged.signs.clip(*self.ranges)
        shift, width = (x[0] + signs @ x[1:] for x in (self.shift, self.width))
        centre = kriged.centre + shift * np.sqrt(kriged.spread)
        return Shaped(centre, kriged.spread * np.exp(2 * width), transform, tuple(self.shape))


def _shrunk(terms: Floats, misses: Floats, folds: Integers, usual: Floats, start: Floats) -> Floats:
    """`start` plus the regression of the misses, under a normal prior of the `usual` size."""
    gram, ridge = terms.T @ terms, np.diag(usual**-2.0)
    left = misses - terms @ np.linalg.solve(gram + ridge, terms.T @ misses)
    sums = np.array([np.bincount(folds, term * left) for term in terms.T])
    # The variance of a row, as each term sees it once the rows of a fold are added up.
    noise = np.maximum((sums**2).sum(axis=1) / (gram.diagonal() + 1e-12), max(left.var(), 0.3))
    weighted = gram / noise[:, None]
    return start + np.linalg.solve(weighted + ridge, terms.T @ misses / noise - ridge @ start)


def _shape(scores: Floats) -> Floats:
    n = len(scores)
    edge = max(float(-scipy.special.ndtri(min(TAIL_ROWS / n, 0.5))), 1.0)
    inner = KNOTS.clip(-edge, edge)
    found, within = (np.quantile(scores, scipy.special.ndtr(x)) for x in (inner, inner * 0.6))
    slopes = np.maximum(np.abs(found - within) / (0.4 * edge), 0.5)
    share = n / (n + SHAPE_ROWS)
    return share * (found + slopes * (KNOTS - inner)) + (1 - share) * KNOTS
