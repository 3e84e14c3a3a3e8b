"""Mardia's one step from the isotropic fit, which needs no fit of the alternative (1980, 3.1).

Squared distance is x² + (1 − φ) y², with y along the azimuth, and the objective is about
−b₁φ + b₂φ² above the null's. So φ is b₁ / 2b₂, which is (3.8), and the statistic b₁² / 4b₂, which
is (3.9). Mardia takes the other parameters as known; here b₂ is the curvature that is left once the
estimated ones follow φ.

The observed b₂ falls as b₁ rises, which gives (3.9) a much heavier tail than χ²₁. With the expected
b₂ it is Rao's score statistic, which has no such tail.

A `layout` here is the null in an `Anisotropic` whose last parameter, the ratio, shortens y's range.
"""

from typing import NamedTuple

import numpy as np
import scipy

from lagwise._base.types import Floats
from lagwise._descriptions.models import Layout
from .by_likelihood import Searched


class OneStep(NamedTuple):
    """A curvature is 0 if it makes no bowl."""

    b1: float
    observed: float
    expected: float

    @property
    def phi(self) -> float:
        b2 = self.observed or self.expected
        return self.b1 / (2 * b2) if b2 else 0.0

    @property
    def statistic(self) -> float:
        return self.b1 * self.phi / 2

    @property
    def score(self) -> float:
        return self._replace(observed=0.0).statistic


def one_step(null: Searched, layout: Layout) -> OneStep:
    criterion, at = null.alternative(layout).criterion, np.array([*null.parameters, 0.0])

    def gradient(point: Floats) -> Floats:
        ratio = (1 - point[-1]) ** -0.5
        slopes = criterion(np.append(point[:-1], ratio))[1]
        return np.append(slopes[:-1], slopes[-1] * ratio**3 / 2)

    moving, expected = expected_b2(null, layout)
    sizes = np.append(np.minimum(null.found["rates"], 1e3 * np.abs(null.parameters)), 1.0)
    steps = 1e-4 * np.diag(sizes)[moving]
    changes = np.array(
        [(gradient(at + e) - gradient(at - e))[moving] / (2 * e.sum()) for e in steps]
    )
    return OneStep(-float(gradient(at)[-1]), _b2((changes + changes.T) / 2), expected)


def expected_b2(null: Searched, layout: Layout) -> tuple[list[int], float]:
    """The parameters that can follow φ, then φ itself, and the expected b₂ at the null."""
    information = null.alternative(layout).criterion.information(np.array([*null.parameters, 1.0]))
    halved = np.append(np.ones(len(null.parameters)), 0.5)  # the ratio changes half as fast as φ
    effects = information.diagonal()[:-1] * np.square(null.found["rates"])
    moving = [k for k in null.moving() if effects[k] > 1e-8] + [len(null.parameters)]
    return moving, _b2((information * np.outer(halved, halved))[np.ix_(moving, moving)])


def _b2(curvature: Floats) -> float:
    """Half the curvature in the last parameter once the others follow it."""
    lower, failed = scipy.linalg.lapack.dpotrf(
        curvature + np.diag(1e-9 * curvature.diagonal()), lower=True
    )
    return 0.0 if failed or lower[-1, -1] < 1e-6 else float(lower[-1, -1] ** 2) / 2
