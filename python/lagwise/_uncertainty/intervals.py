"""Intervals that respect each parameter's bounds, on scales chosen for their coverage."""

from math import exp, inf, sqrt
from statistics import NormalDist

import numpy as np

from .._models.domain import Domain
from .._types import Floats

Interval = tuple[float, float]


def critical_value(level: float, df: float) -> float:
    """The normal quantile, or Student's where the variance is itself an estimate."""
    if df == inf:
        return NormalDist().inv_cdf(0.5 + level / 2)
    from scipy.special import stdtrit

    return float(stdtrit(df, 0.5 + level / 2))


def from_error(value: float, margin: float, domain: Domain, total_sill: float) -> Interval:
    """About the estimate ± `margin`, leaning upward where the error grows with the estimate.

    A sill or a range that comes out low also gets too small an error. Misses are then about equal
    on both sides on the scale of 1/√range, and of 1/√(total sill), so a small partial sill keeps a
    nearly even interval. A nugget leans less, as on the scale of its square root.
    """
    low, high = value - margin, value + margin
    size = total_sill if domain.role == "sill" else value
    if 0 < margin < inf and domain.role.endswith(("sill", "range")) and size > 0:
        x = margin / size
        low = value - size + size / (1 + x / 2) / (1 + x / 2)
        # This is 1 / (1 − x/2)² to second order, but finite.
        high = value - size + size * exp(min(x + x * x / 4, 300))
    elif 0 < margin < inf and domain.role == "nugget":
        lean = margin * margin / (4 * high)
        low, high = low + lean, high + lean
    return within((low, high), value, domain)


def from_draws(value: float, draws: Floats, level: float, domain: Domain) -> Interval:
    """Efron's (1981) bias-corrected percentiles. Draws that tie with the estimate show no bias."""
    normal, least = NormalDist(), 1 / sqrt(len(draws) + 1) / 2
    below = np.clip(0.5, np.mean(draws < value), np.mean(draws <= value))
    bias, z = normal.inv_cdf(float(np.clip(below, least, 1 - least))), critical_value(level, inf)
    shares = [normal.cdf(2 * bias - z), normal.cdf(2 * bias + z)]
    low, high = np.quantile(draws, shares, method="weibull")
    return within((min(float(low), value), max(float(high), value)), value, domain)


def within(interval: Interval, value: float, domain: Domain) -> Interval:
    """Cut at the bounds. An angle may pass 0 or 180, but it never spans more than a half turn."""
    low, high = max(interval[0], domain.lower), min(interval[1], domain.upper)
    if domain.role == "angle" and high - low >= 180 and domain.upper - domain.lower > 180:
        return (0.0, 180.0) if value >= 0 else (-90.0, 90.0)
    return low, high
