"""The statistics of Mardia (1980, section 4), from the variograms in two directions at p lags.

With v the mean squared differences and σ² the variance, c = (v₁ − v₂) / 2σ² and u = log(v₁ / v₂)
each have the variance 2 / n for independent data. A statistic is n / 2 times a quadratic in one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lagwise._base.types import Floats

# The estimate of the chain's coefficient β is kept this far inside (−1, 1).
LARGEST_BETA = 0.95


class Contrasts(NamedTuple):
    """c and u, with the lags along the last axis, and the correlation ρ of adjacent sites."""

    c: Floats
    u: Floats
    correlation: Floats


class Statistic(NamedTuple):
    equation: str
    quadratic: Callable[[Contrasts], Floats]
    lost: int = 0  # the degrees of freedom that Mardia's χ² lacks
    lags: int | None = None  # if it takes no other number of them


def _squares(x: Floats) -> Floats:
    return np.asarray(np.sum(x**2, axis=-1))


def _lagged(x: Floats) -> Floats:
    return np.asarray(np.sum(x[..., 1:] * x[..., :-1], axis=-1))


def _innovations(x: Floats) -> Floats:
    """Σ (x_i − β x_(i−1))² / (1 − β²), with β by least squares."""
    earlier = np.maximum(_squares(x[..., :-1]), 1e-300)
    beta = np.clip(_lagged(x) / earlier, -LARGEST_BETA, LARGEST_BETA)
    return np.asarray(_squares(x[..., 1:] - beta[..., None] * x[..., :-1]) / (1 - beta**2))


STATISTICS = {
    "differences": Statistic("4.2", lambda x: _squares(x.c)),
    "log-ratios": Statistic("4.3", lambda x: _squares(x.u)),
    "small-correlation": Statistic(
        "4.4", lambda x: _squares(x.c) - 4 * x.correlation * _lagged(x.c)
    ),
    "markov": Statistic("4.6", lambda x: x.c[..., 0] ** 2 + _innovations(x.c), 1),
    "log-markov": Statistic("4.7", lambda x: x.u[..., 0] ** 2 + _innovations(x.u), 1),
    "log-innovations": Statistic("4.8", lambda x: _innovations(x.u), 2),
    "innovations": Statistic("4.10", lambda x: _innovations(x.c), 2),
    "first-lag": Statistic("4.6, its first term", lambda x: _squares(x.c), lags=1),
}
