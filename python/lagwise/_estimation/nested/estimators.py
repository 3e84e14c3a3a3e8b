"""The three estimators of Stein and Corsten, and their covariances.

The semivariance at the i-th distance is the sum of the first i components. EMS and MSPD are
linear in a set of quadratic forms f, one for each stage, so a matrix maps f to the components,
and cov(f) = 2 tr(F_i V F_j V) to their covariance.
"""

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._base.types import Floats
from lagwise._core import nested as core
from .design import Design

METHODS = ("reml", "ems", "mspd")
_FORMS = {"ems": "squares", "mspd": "differences"}

# A stage with fewer degrees of freedom than this may give the likelihood a second peak.
_FEW_DF = 30


def to_components(design: Design, method: str) -> Floats:
    """The matrix that turns a method's quadratic forms into components.

    EMS solves E y'P_i y = Σ k_ij σ²_j. MSPD takes γ_i = y'D_i y / (2 N_i), for N_i pairs.
    """
    h = len(design.stages)
    if method == "mspd":
        return (np.eye(h) - np.eye(h, k=-1)) / (2 * np.array(design.tree.pairs()))
    k, inverse = design.square(design.tree.expected_squares()), np.eye(h)
    for i in range(h):  # by substitution, so that a stage owes exactly nothing to coarser ones
        inverse[i] = (inverse[i] - k[i, :i] @ inverse[:i]) / k[i, i]
    return inverse


def to_gamma(components_cov: Floats) -> Floats:
    """The covariance of the semivariances, from that of the components."""
    return components_cov.cumsum(axis=0).cumsum(axis=1)


def quadratic_cov(design: Design, method: str, v: Floats, w: Floats) -> Floats:
    """2 tr(Q_i V Q_j W) for the components' estimators y'Q_i y: their covariance if `v` is `w`."""
    weights = to_components(design, method)
    cov = weights @ design.square(design.tree.covariance(_FORMS[method], v, w)) @ weights.T
    return (cov + cov.T) / 2


def components_cov(design: Design, method: str, components: Floats) -> Floats:
    """Exact for EMS and MSPD. For REML, the inverse of the information ½ tr(P V_i P V_j)."""
    if method != "reml":
        return quadratic_cov(design, method, components, components)
    entries = design.tree.information(components)
    if entries is None:
        raise ModelError(f"the components {components.tolist()} give no covariance matrix")
    information = design.square(entries)
    scale = np.outer(*[np.diag(information) ** -0.5] * 2)
    cov = np.linalg.pinv(information * scale, hermitian=True) * scale
    return (cov + cov.T) / 2


def reml(
    design: Design, sample: core.Sample, ems: Floats, nonnegative: bool
) -> tuple[Floats, float, bool]:
    """The components at the highest peak found, the log likelihood, and whether it converged.

    The climb starts from the EMS estimates. An unbalanced design's likelihood can peak both at
    zero and above it. So a component that ends at zero, or rests on few degrees of freedom, is
    also tried from the other side.
    """
    if ems[0] == 0:
        raise DataError(
            f"the values never differ inside a class of {design.stages[1]!r}, so the likelihood "
            "has no maximum. Keep one row for each class if they are copies, or use method='ems'."
        )
    best = sample.reml(np.maximum(ems, 0), True)
    first = np.array(best[0])
    for j in range(1, len(first)):
        if first[j] > 0 and design.df[j] >= _FEW_DF:
            continue
        for value in (0.0, first.sum()) if first[j] > 0 else (first.sum(),):
            start = first.copy()
            start[j] = value
            other = sample.reml(start, True)
            if other[1] > best[1] + 1e-7:
                best = other
    if not nonnegative and min(best[0]) == 0:
        best = sample.reml(np.array(best[0]), False)
    return np.array(best[0]), best[1], best[2]
