"""The minimum of a criterion that R evaluates, where no package of R's would find it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lagwise._types import Floats

from .._session import RError
from .._tables import InexpressibleError

NOTE = "SciPy's L-BFGS-B minimised R's criterion, from a start 10% away from lagwise's estimates."


def minimise(
    criterion: Callable[[Floats], float],
    centre: Floats,
    scales: Floats,
    limits: Sequence[tuple[float, float]],
) -> Floats:
    """It starts a tenth of each scale from `centre`, and shares no code with lagwise's search."""
    from scipy.optimize import minimize

    scales = scales / 10
    box: Any = (np.array(limits) - centre[:, None]) / scales[:, None]
    least = criterion(centre)
    start = np.clip(np.where(box[:, 1] >= 1, 1.0, -1.0), *box.T)

    def at(steps: Floats) -> Floats:
        return np.clip(centre + steps * scales, *np.array(limits).T)

    unit = abs(criterion(at(start)) - least) or 1.0

    def excess(steps: Floats) -> float:
        try:
            value = (criterion(at(steps)) - least) / unit
        except (RError, InexpressibleError):  # such as a singular matrix, far from the optimum
            value = np.inf
        return value if np.isfinite(value) else 1e4

    options: Any = {"ftol": 1e-11, "gtol": 1e-6, "eps": 1e-6, "maxiter": 200}
    return at(minimize(excess, start, method="L-BFGS-B", bounds=box, options=options).x)
