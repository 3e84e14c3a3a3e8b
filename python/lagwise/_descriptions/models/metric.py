"""An anisotropy as a way to measure distance."""

from dataclasses import replace

import numpy as np

from lagwise._base.errors import ModelError
from lagwise._base.geometry import Sites
from .anisotropic import Anisotropic
from .base import Model
from .layout import Layout
from .spatial import Power


def metric_of(given: object) -> Anisotropic:
    """The anisotropy alone, around the model whose semivariance is the distance."""
    if isinstance(given, Model):
        found = [part for part in given._walk() if isinstance(part, Anisotropic)]
        if len(found) == 1:
            return replace(found[0], model=Power(1, 1))
    elif isinstance(given, tuple | list) and len(given) in (2, 5):
        return Anisotropic(Power(1, 1), *given)
    raise ModelError(
        f"anisotropy must be a model with one Anisotropic part, or (azimuth, ratio), not {given!r}"
    )


def stretch_of(metric: Anisotropic, d: int) -> list[list[float]]:
    """A 3 x 3 matrix A for which |Ah| is the model's distance, read off the one evaluator."""
    native = Layout.of(metric, d).specified("anisotropy=").native
    axes = np.eye(d)
    sums, differences = (
        native.at_lags([], Sites((axes[:, None] + sign * axes).reshape(-1, d)))[0]
        for sign in (1, -1)
    )
    matrix = np.zeros((3, 3))
    matrix[:d, :d] = np.linalg.cholesky((sums**2 - differences**2).reshape(d, d) / 4).T
    return matrix.tolist()
