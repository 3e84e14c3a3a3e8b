"""From a search over the model, a family and the trend together, to the record of an optimum."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lagwise._base.types import Floats, Found
from lagwise._descriptions.margins import Margin
from lagwise._descriptions.margins.base import Sought
from .optimum import MarginOptimum, Optimum
from .problem import Problem

# A curvature that is this many times the search's own is noise.
MOST_BENT = 100.0


def sought_for(problem: Problem) -> list[Sought]:
    """The free parameters of a family. Those of a transform are sought apart."""
    margin = problem.margin
    search = margin._search(problem.data) if margin._free and not margin._pointwise else {}
    return [search[name] for name in margin._free if search]


def margin_at(problem: Problem, parameters: Sequence[float] | Floats) -> Margin:
    margin, own = problem.margin, parameters[len(problem.layout.free) :]
    if margin._pointwise:
        return margin
    return margin._filled(dict(zip(margin._free, map(float, own), strict=False)))


def profiled(information: Floats, kept: int) -> tuple[Floats, Floats]:
    """The information of the first parameters if the others follow, and how those do so."""
    follow: Any = np.linalg.lstsq(information[kept:, kept:], information[kept:, :kept], None)[0]
    return information[:kept, :kept] - information[:kept, kept:] @ follow, follow


def curvature(slope_at: Callable[[int, float], Floats], found: Found, count: int) -> Floats:
    """The information, with differences of the gradient in its first `count` rows and columns.

    `slope_at(k, step)` is the gradient a step along parameter k. If the result is not positive,
    as it may not be at a bound, the search's own information stands. So it does where the
    criterion is so flat that the differences hold little but its rounding.
    """
    size, gradient = len(found["parameters"]), np.array(found["gradient"])
    own = np.reshape(found["information"], (size, size))
    better = own.copy()
    for k, (value, rate) in enumerate(
        zip(found["parameters"][:count], found["rates"], strict=False)
    ):
        step = min(1e-2 * rate, 0.03 / max(own[k, k], 1e-300) ** 0.5)
        step = step if value + step <= found["limits"][k][1] else -step
        better[:, k] = (slope_at(k, step) - gradient) / step
    better[:count, count:] = better[count:, :count].T
    better = (better + better.T) / 2
    sound = (better.diagonal() > 0) & (better.diagonal() <= MOST_BENT * own.diagonal())
    if not (np.isfinite(better).all() and sound.all()):
        return own
    scale = np.sqrt(better.diagonal())
    return (
        better if np.linalg.eigvalsh(better / scale / scale[:, None]).min(initial=1) > 1e-5 else own
    )


def joint_optimum(found: Found, problem: Problem, information: Floats, **more: Any) -> Optimum:
    """`information` is of the model's parameters and then the family's."""
    p, parameters = len(problem.layout.free), found["parameters"]
    own = found | {"parameters": parameters[:p], "information": information[:p, :p]}
    own["limits"], own["rates"] = found["limits"][:p], found["rates"][:p]
    if len(information) > p and np.isfinite(found["value"]):
        if "penalty" in found:
            information = information + 2 * np.diag(found["penalty"][: len(information)])
        scale = np.sqrt(np.maximum(information.diagonal(), 1e-300))
        inverse = np.linalg.pinv(information / scale / scale[:, None], 1e-13, hermitian=True)
        fitted = margin_at(problem, parameters)
        more["margin"] = MarginOptimum.of_joint(fitted, 2 * inverse / scale / scale[:, None], p)
        more["notes"] = at_limits(problem.margin._free, parameters[p:], found["limits"][p:])
    return Optimum.of(own, problem, **more)


def at_limits(
    names: list[str], values: Sequence[float], limits: Sequence[tuple[float, float]]
) -> tuple[str, ...]:
    ends = zip(names, values, limits, strict=False)
    return tuple(f"{k} is at the end of its search, {x:.3g}." for k, x, both in ends if x in both)
