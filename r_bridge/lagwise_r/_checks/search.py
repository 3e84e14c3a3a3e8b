"""The minimum of a criterion that R evaluates, where no package of R's would find it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import lagwise as lw
from lagwise._base.types import Floats
from .._models import InexpressibleError
from .._session import RError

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


def estimates_of(fit: lw.Fit) -> tuple[Any, Any]:
    """The model's estimates, and the size of each: its own, unless it is an angle or near zero."""
    values = np.array([fit.params[name] for name in fit._estimate.free])
    variance = max(
        v for k, v in fit.model.params.items() if k.startswith(("sill", "nugget", "slope"))
    )
    if len(fit._problem.data) and fit._margin._pointwise:
        variance = min(variance, float(fit._problem.data.values.var()))
    floors = {"nugget": variance / 10, "sill": variance / 10, "share": 0.1, "beta": 0.1}
    floors |= dict.fromkeys(("azimuth", "dip", "roll"), 90.0)
    scales = np.maximum(
        np.abs(values), [floors.get(name.split("_")[0], 0) for name in fit._estimate.free]
    )
    return values, np.where(scales > 0, scales, 1.0)
