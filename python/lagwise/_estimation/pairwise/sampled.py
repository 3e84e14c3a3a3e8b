"""J for Gaussian differences, from a sample of the terms of its exact sum.

The core draws pairs, and gives for each a weight u, the slopes s of its ln γ, and the covariance v
of its term with the whole score. Then Σ u s vᵀ estimates J, and Σ u s sᵀ estimates H. But H is
known, and for an efficient fit v is nearly linear in s, so H Ĥ⁻¹ Ĵ has far less noise than Ĵ.
"""

import numpy as np

from lagwise._base.types import Floats, Mask
from .forms import Forms

# A pair is drawn for one row in `ROWS_FOR_EACH`, within these limits.
FEWEST, MOST, ROWS_FOR_EACH = 1500, 8000, 100
# The noise is measured by leaving out each of this many groups of them.
GROUPS = 25


def variability(
    forms: Forms, information: Floats, inverse: Floats, seed: int
) -> tuple[Floats, float]:
    """J, and the degrees of freedom of a χ² that is as noisy as the noisiest variance."""
    p, count = len(inverse), min(max(len(forms.problem.data) // ROWS_FOR_EACH, FEWEST), MOST)
    scale = np.sqrt(inverse.diagonal())
    sizes, axes = np.linalg.eigh(inverse / np.outer(*[np.where(scale > 0, scale, 1.0)] * 2))
    kept = sizes > 1e-13 * sizes.max()
    root = scale[:, None] * axes[:, kept] * np.sqrt(sizes[kept])  # in these units H is the identity
    table = forms.drawn(inverse, count, seed)
    if not len(table):
        return np.zeros((p, p)), np.inf
    slopes, sums = table[:, 1 : 1 + p] @ root, table[:, 1 + p :] @ root
    weighted = table[:, :1] * slopes

    def estimate(rows: slice | Mask) -> Floats:
        found = np.linalg.pinv(weighted[rows].T @ slopes[rows]) @ weighted[rows].T @ sums[rows]
        return (found + found.T) / 2

    group = np.arange(len(table)) % GROUPS
    left_out = np.array([(root @ estimate(group != k) * root).sum(axis=1) for k in range(GROUPS)])
    noise, level = (GROUPS - 1) * left_out.var(axis=0), left_out.mean(axis=0)
    df = np.min(2 * level[noise > 0] ** 2 / noise[noise > 0], initial=np.inf)
    sizes, axes = np.linalg.eigh(estimate(slice(None)))
    back = information @ root @ axes
    return back * np.abs(sizes) @ back.T, max(float(df), 3.0)
