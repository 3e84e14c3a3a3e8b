"""`isotropy_test`: the one door to four tests, each in a file of its own."""

from importlib import import_module
from typing import Any

import numpy as np

from .._data import Data
from .._errors import DataError, check_choice
from .._fitting.problem import check_one_variable
from .._models import Model
from .result import HypothesisTest, check_replicates, warned

METHODS = ("pairwise", "likelihood", "lattice", "variogram")


def isotropy_test(
    data: Data,
    model: Model | None = None,
    *,
    method: str = "pairwise",
    statistic: str | None = None,
    replicates: int = 199,
    seed: int = 0,
    **options: Any,
) -> HypothesisTest:
    """Test whether the dependence is the same in all directions.

    For "pairwise" (Curriero and Lele, 1999) and "likelihood" the null is `model`, by default
    nugget + exponential, against its geometric anisotropy. For "lattice" it is rho_x = rho_y in a
    doubly geometric field. For "variogram" it is only that the semivariance along x matches that
    along y, and one diagonal the other. `statistic` picks a named variant, and `options` go to the
    method.
    """
    check_one_variable(data, "isotropy_test")
    check_choice("method", method, METHODS)
    test = import_module(f".isotropy_{method}", __package__).test
    return warned(test(data, model, statistic, check_replicates(replicates), seed, **options))


def check_spread(data: Data) -> None:
    """Refuse sites that leave out a direction, since no anisotropy could show in it."""
    axes = data.coords.shape[1]
    spreads = np.linalg.svd(data.coords - data.coords[0], compute_uv=False)
    if axes < 2 or spreads[-1] <= 1e-8 * spreads[0]:
        raise DataError(
            "a test of isotropy needs sites that spread in 2 or 3 directions, one for each "
            f"coordinate, and these lie {'in one plane' if axes == 3 else 'on one line'}"
        )
