"""Intervals that respect each parameter's bounds, on scales chosen for their coverage."""

from math import exp, inf, sqrt
from statistics import NormalDist

import numpy as np
import scipy

from lagwise._base.errors import check_level
from lagwise._base.types import Floats
from lagwise._descriptions.models.domain import Domain

Interval = tuple[float, float]

# Intervals for a sill or a range are even on the scale of its power −POWER.
POWER = 0.75


def critical_value(level: float, df: float = inf) -> float:
    """The standard errors to each side of an interval: Student's, if the variance is estimated."""
    check_level(level)
    if df == inf:
        return -NormalDist().inv_cdf((1 - level) / 2)
    return float(scipy.special.stdtrit(df, 0.5 + level / 2))


def from_error(value: float, margin: float, domain: Domain, total_sill: float) -> Interval:
    """About the estimate ± `margin`, leaning upward where the error grows with the estimate.

    A sill or a range that comes out low also gets too small an error, and even a log scale leaves
    most misses on that side. The power is that of the total sill, so a small partial sill keeps a
    nearly even interval. A nugget leans less, as on the scale of its square root.
    """
    low, high = value - margin, value + margin
    size = total_sill if domain.role == "sill" else value
    if 0 < margin < inf and domain.role.endswith(("sill", "range")) and size > 0:
        x = margin / size
        low = value - size + size * (1 + POWER * x) ** (-1 / POWER)
        # This is (1 − POWER · x)^(−1/POWER) to second order, but finite.
        high = value - size + size * exp(min(x + POWER * x * x / 2, 300))
    elif 0 < margin < inf and domain.role == "nugget":
        lean = margin * margin / (4 * high)
        low, high = low + lean, high + lean
    return within((low, high), value, domain)


def from_draws(value: float, draws: Floats, level: float, domain: Domain) -> Interval:
    """Efron's (1981) bias-corrected percentiles. Draws that tie with the estimate show no bias."""
    normal, least = NormalDist(), 1 / sqrt(len(draws) + 1) / 2
    below = np.clip(0.5, np.mean(draws < value), np.mean(draws <= value))
    bias, z = normal.inv_cdf(float(np.clip(below, least, 1 - least))), critical_value(level)
    shares = [normal.cdf(2 * bias - z), normal.cdf(2 * bias + z)]
    low, high = np.quantile(draws, shares, method="weibull")
    return within((min(float(low), value), max(float(high), value)), value, domain)


def within(interval: Interval, value: float, domain: Domain) -> Interval:
    """Cut at the bounds. An angle may pass 0 or 180, but it never spans more than a half turn."""
    low, high = max(interval[0], domain.lower), min(interval[1], domain.upper)
    if domain.role == "angle" and high - low >= 180 and domain.upper - domain.lower > 180:
        return (0.0, 180.0) if value >= 0 else (-90.0, 90.0)
    return low, high
