"""Whether a correlation function of distance is positive definite in d dimensions.

It is if and only if its Fourier transform is nowhere negative (Bochner). Then so is that of its
product with any Gaussian window, which a quadrature finds. Each width shows some frequencies.

A window damps the ripples that the end of a compact support sends to the highest frequencies, and
they may be all that is negative. Such a function needs no window, so it is also checked without.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
import scipy

from lagwise._base.types import Floats

WIDTHS = np.exp2(np.arange(-8, 15, 2, dtype=np.float64))
FREQUENCIES = np.arange(0, 120, 0.5)  # times the width
# In widths. Every power of 2 is an edge, so a kink at r = 1 spoils no panel.
EDGES = np.r_[0, 2.0 ** np.arange(-30, -4), np.arange(1, 97) / 16]
# The same without a window, in units of a support. The panels crowd toward both its ends.
SUPPORTS = (1.0, 2.0, 4.0)
FINE_FREQUENCIES = np.arange(0, 800, np.pi / 4)
FINE_EDGES = np.r_[
    0, 2.0 ** np.arange(-20, -6), np.arange(1, 64) / 64, 1 - 2.0 ** -np.arange(7, 25), 1
]


def is_definite(correlation: Callable[[Floats], Floats], d: int, error: float) -> bool:
    """`error` is that of the correlation. Two rules tell the error of the quadrature."""

    def is_positive(widths: Floats, windowed: bool) -> bool:
        found = []
        for u, weights in (_rule(d, 12, windowed), _rule(d, 17, windowed)):
            found.append(weights @ correlation(np.outer(u, widths).ravel()).reshape(len(u), -1))
        slack = 3 * error + 10 * np.abs(found[0] - found[1]).max(axis=0)
        return bool((found[1] > -slack).all())

    beyond = np.geomspace(1, 1000, 200)
    ends = [end for end in SUPPORTS if np.abs(correlation(end * beyond)).max() <= error]
    return is_positive(WIDTHS, True) and (not ends or is_positive(np.array(ends[:1]), False))


@cache
def _rule(d: int, order: int, windowed: bool) -> tuple[Floats, Floats]:
    """The nodes, and their weights for each frequency. Those of frequency 0 add up to 1."""
    edges, frequencies = (EDGES, FREQUENCIES) if windowed else (FINE_EDGES, FINE_FREQUENCIES)
    x, weights = np.polynomial.legendre.leggauss(order)
    halves = np.diff(edges)[:, None] / 2
    u = (edges[:-1, None] + halves * (x + 1)).ravel()
    weights = (halves * weights).ravel() * np.exp(-(u**2) * windowed) * u ** (d - 1)
    t = np.maximum(np.outer(frequencies, u), 1e-20)
    waves = {1: np.cos, 2: scipy.special.j0, 3: lambda t: np.sin(t) / t}
    wave = waves[d](t) if d in waves else 2 * scipy.special.jv(1, t) / t
    return u, wave * weights / weights.sum()
