"""Whether a correlation function of distance is positive definite in d dimensions.

It is if and only if its Fourier transform is nowhere negative (Bochner). Then so is that of its
product with any Gaussian window, which a quadrature finds. Each width shows some frequencies.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
import scipy

from lagwise._base.types import Floats

WIDTHS = 2.0 ** np.arange(-8, 15, 2)
FREQUENCIES = np.arange(0, 120, 0.5)  # times the width
# In widths. Every power of 2 is an edge, so a kink at r = 1 spoils no panel.
EDGES = np.r_[0, 2.0 ** np.arange(-30, -4), np.arange(1, 97) / 16]


def is_definite(correlation: Callable[[Floats], Floats], d: int, error: float) -> bool:
    """`error` is that of the correlation. Two rules tell the error of the quadrature."""
    found = []
    for u, weights in (_rule(d, 12), _rule(d, 17)):
        found.append(weights @ correlation(np.outer(u, WIDTHS).ravel()).reshape(len(u), -1))
    slack = 3 * error + 10 * np.abs(found[0] - found[1]).max(axis=0)
    return bool((found[1] > -slack).all())


@cache
def _rule(d: int, order: int) -> tuple[Floats, Floats]:
    """The nodes, and their weights for each frequency. Those of frequency 0 add up to 1."""
    x, weights = np.polynomial.legendre.leggauss(order)
    halves = np.diff(EDGES)[:, None] / 2
    u = (EDGES[:-1, None] + halves * (x + 1)).ravel()
    weights = (halves * weights).ravel() * np.exp(-(u**2)) * u ** (d - 1)
    t = np.maximum(np.outer(FREQUENCIES, u), 1e-20)
    waves = {1: np.cos, 2: scipy.special.j0, 3: lambda t: np.sin(t) / t}
    wave = waves[d](t) if d in waves else 2 * scipy.special.jv(1, t) / t
    return u, wave * weights / weights.sum()
