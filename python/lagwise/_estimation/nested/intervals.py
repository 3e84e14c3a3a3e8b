"""Confidence intervals that stay positive."""

import numpy as np
import scipy

from lagwise._base.types import Floats


def satterthwaite(estimate: Floats, variance: Floats, level: float) -> tuple[Floats, Floats]:
    """Takes ν × estimate / truth as chi-squared, with ν = 2 estimate² / variance.

    It is exact for a single mean square. ν is at least 1 for any sum of squares; negative
    components can push its estimate lower, so it is held there.
    """
    df = np.maximum(1, 2 * estimate**2 / np.where(variance > 0, variance, np.inf))
    tail = (1 - level) / 2
    scaled = df * np.maximum(estimate, 0)
    return scaled / scipy.special.chdtri(df, tail), scaled / scipy.special.chdtri(df, 1 - tail)


def component_intervals(
    components: Floats, cov: Floats, coefficients: Floats, level: float
) -> tuple[Floats, Floats]:
    """Intervals from those of two mean squares, cut at zero.

    A component is its stage's expected sum of squares over k_ii, less the finer stages' part in
    that. Its margin on either side is √(a² + b² - 2ρab), where a and b are the margins of the two
    terms that move it that way, and ρ is their correlation.
    """
    whole = coefficients / np.diag(coefficients)[:, None]
    finer = np.tril(whole, -1)
    margins, variances = [], []
    for weights in (whole, finer):
        estimate, variance = weights @ components, np.diag(weights @ cov @ weights.T)
        margins.append(abs(np.array(satterthwaite(estimate, variance, level)) - estimate))
        variances.append(np.maximum(variance, 0))
    product = np.sqrt(variances[0] * variances[1])
    rho = np.diag(whole @ cov @ finer.T) / np.where(product > 0, product, np.inf)
    a, b = margins[0], margins[1][::-1]
    down, up = np.sqrt(np.maximum(a**2 + b**2 - 2 * rho * a * b, 0))
    return np.maximum(components - down, 0), np.maximum(components + up, 0)
