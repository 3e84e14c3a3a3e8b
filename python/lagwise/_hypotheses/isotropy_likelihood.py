"""The test of geometric anisotropy by the exact likelihood (Mardia, 1980, section 3.1).

The ratio statistic tends to χ² with 1 degree of freedom if the axes are known, and otherwise with 2
in the plane and 5 in space.

The one-step form needs no fit of the alternative. Squared distance is x² + (1 − φ) y², with y along
the azimuth, and the objective is about −b₁φ + b₂φ² above the null's. So φ is b₁ / 2b₂, which is
(3.8), and the statistic b₁² / 4b₂, which is (3.9). Mardia takes the other parameters as known; here
b₂ is the curvature that is left once the estimated ones follow φ.
"""

from collections.abc import Callable
from dataclasses import replace
from math import inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from .._data import Data
from .._errors import ModelError, check_choice
from .._likelihood.search import several_maxima
from .._models import Anisotropic, Exponential, Model, Nugget
from .._models.layout import Layout
from .._types import Floats
from . import by_likelihood as shared
from .by_likelihood import Searched
from .isotropy import check_spread
from .reference import AFFORDABLE, LOOSE, SMALL, Reference, chi_square, doubted
from .result import HypothesisTest

STATISTICS = {"ratio": "likelihood ratio", "one-step": "one step of the likelihood"}
NULL = "the range is the same in all directions"
START_RATIO = 0.7
# The limit is sound if the error of φ is below this.
SHARP = 0.6


class Outcome(NamedTuple):
    statistic: float
    full: Searched | None = None
    phi: float | None = None
    observed_curvature: bool = True


def test(
    data: Data,
    model: Model | None,
    statistic: str | None,
    replicates: int,
    seed: int,
    *,
    azimuth: float | None = None,
    trend: str | float = "constant",
    restricted: bool = False,
    reference: str = "auto",
    stop_after: int | None = None,
) -> HypothesisTest:
    """`azimuth` is that of either axis, if they are known. "one-step" takes 0 without it."""
    check_choice("statistic", statistic := "ratio" if statistic is None else statistic, STATISTICS)
    source = Reference(reference, replicates, seed, stop_after)
    model = Nugget() + Exponential() if model is None else model
    azimuth = 0.0 if azimuth is None and statistic == "one-step" else azimuth
    problem, method = shared.null_problem(data, model, trend, restricted)
    _check(data, model, azimuth)
    if data.lonlat:  # the null must see the same plane as the alternative
        problem = replace(problem, layout=Layout.for_data(Anisotropic(model, 0.0, 1.0), data))
    null = Searched.of(problem, method)
    null_fit, stretched = null.fit(), _along(data, model, azimuth or 0.0)[1]
    against = _against(data, model, statistic, azimuth)
    outcome = against(null)
    full_fit = outcome.full.fit() if outcome.full else None
    options = {"statistic": statistic, "azimuth": azimuth, "trend": trend, "restricted": restricted}
    more: dict[str, Any] = shared.from_fits(null_fit, full_fit) | {
        "estimates": _estimates(outcome),
        "_model": model,
        "_options": {"method": "likelihood", **options, **source.options},
    }
    if not outcome.observed_curvature:
        more["notes"].append("The observed curvature is not positive, so b₂ is the expected one.")
    title = f"Test of isotropy by {STATISTICS[statistic]}"
    title += "" if azimuth is None else f", with an axis at {azimuth:g}°"
    regular = _regular(null, stretched, statistic == "ratio")
    if source.simulates(len(data) <= (SMALL if regular else AFFORDABLE)):
        simulated = shared.simulated(null, lambda refit: against(refit).statistic, source)
        return source.monte_carlo(title, NULL, outcome.statistic, simulated, **more)
    df = 1 if azimuth is not None else 2 if data.coords.shape[1] == 2 else 5
    result = chi_square(title, NULL, outcome.statistic, df, **more)
    return result if regular else doubted(result, LOOSE)


def _check(data: Data, model: Model, azimuth: float | None) -> None:
    axes = data.coords.shape[1]
    check_spread(data)
    if model._directional or all(isinstance(m, Nugget) for m in model._walk() if not m._parts):
        raise ModelError(
            f"the null must be an isotropic model with a range or a slope, such as Nugget() + "
            f"Exponential(), not {model!r}"
        )
    if azimuth is not None and axes == 3:
        raise ModelError(
            "azimuth= and 'one-step' are for 2 coordinates. Use the ratio test without"
        )


def _along(data: Data, model: Model, azimuth: float) -> list[Layout]:
    """With the major axis along the azimuth, and across it. The ratio is the last parameter."""
    level = {"dip": 0, "roll": 0, "vertical_ratio": 1} if data.coords.shape[1] == 3 else {}
    first = Anisotropic(model, azimuth, **level)
    return [Layout.for_data(m, data) for m in (first, replace(first, azimuth=azimuth + 90))]


def _against(
    data: Data, model: Model, statistic: str, azimuth: float | None
) -> Callable[[Searched], Outcome]:
    if azimuth is None:
        turning = Layout.for_data(Anisotropic(model), data)
        return lambda null: _ratio(null, [_any_axes(null, turning)])
    sides = _along(data, model, azimuth)
    if statistic == "one-step":
        return lambda null: _one_step(null, sides[1])
    return lambda null: _ratio(
        null, [null.alternative(side).started([[*null.parameters, 1.0]]) for side in sides]
    )


def _ratio(null: Searched, candidates: list[Searched]) -> Outcome:
    full = min(candidates, key=lambda candidate: candidate.value)
    return Outcome(max(null.value - full.value, 0.0), full)


def _any_axes(null: Searched, layout: Layout) -> Searched:
    """The fit from the null, stretched in the most likely of several directions."""
    full, grown = null.alternative(layout), START_RATIO**-0.5
    ranges = [p.domain.role in ("range", "rough range", "period") for p in null.problem.layout.free]
    own = np.where(ranges, grown, 1.0) * null.parameters
    tilts = [[]] if layout.axes == 2 else [[dip, 20.0, 0.8] for dip in (-50.0, 10.0, 70.0)]
    starts = [[*own, turn, START_RATIO, *tilt] for turn in (0, 45, 90, 135) for tilt in tilts]
    starts.sort(key=lambda start: full.criterion.value(np.array(start)))
    several = layout.axes == 3 or several_maxima(null.problem.layout)
    return full.started(starts[: 4 if several else 1])


def _one_step(null: Searched, layout: Layout) -> Outcome:
    criterion, at = null.alternative(layout).criterion, np.array([*null.parameters, 0.0])

    def gradient(point: Floats) -> Floats:
        ratio = (1 - point[-1]) ** -0.5
        slopes = criterion(np.append(point[:-1], ratio))[1]
        return np.append(slopes[:-1], slopes[-1] * ratio**3 / 2)

    moving, expected = _expected(null, layout)
    steps = 1e-4 * np.diag([*null.found["rates"], 1.0])[moving]
    steps[:-1] *= np.minimum(1.0, np.abs(at / [*null.found["rates"], 1.0])[moving][:-1, None] * 1e3)
    changes = np.array(
        [(gradient(at + e) - gradient(at - e))[moving] / (2 * e.sum()) for e in steps]
    )
    b1, observed = -gradient(at)[-1], _left((changes + changes.T) / 2) / 2
    b2 = observed or _left(expected) / 2
    if not b2:
        return Outcome(0.0, phi=0.0)
    return Outcome(float(b1**2 / (4 * b2)), None, float(b1 / (2 * b2)), bool(observed))


def _expected(null: Searched, layout: Layout) -> tuple[list[int], Floats]:
    """The parameters that can follow φ, then φ, and the expected curvature in them at the null."""
    information = null.alternative(layout).criterion.information(np.array([*null.parameters, 1.0]))
    halved = np.append(np.ones(len(null.parameters)), 0.5)  # the ratio changes half as fast as φ
    effects = information.diagonal()[:-1] * np.square(null.found["rates"])
    moving = [k for k in null.moving() if effects[k] > 1e-8] + [len(null.parameters)]
    return moving, (information * np.outer(halved, halved))[np.ix_(moving, moving)]


def _left(curvature: Floats) -> float:
    """The curvature in the last parameter once the others follow it, or 0 if there is no bowl."""
    from scipy.linalg.lapack import dpotrf

    lower, failed = dpotrf(curvature + np.diag(1e-9 * curvature.diagonal()), lower=True)
    return 0.0 if failed or lower[-1, -1] < 1e-6 else float(lower[-1, -1] ** 2)


def _regular(null: Searched, layout: Layout, bounded: bool) -> bool:
    """Whether χ² is a fair reference. With a held range, the bound ratio ≤ 1 cuts into the null."""
    held = any(
        p.value is not None and p.domain.role in ("range", "rough range", "period", "slope")
        for p in layout.parameters
    )
    curvature = _left(_expected(null, layout)[1])
    return not (bounded and held) and (sqrt(2 / curvature) if curvature else inf) < SHARP


def _estimates(outcome: Outcome) -> dict[str, float]:
    if outcome.full is None:
        return {"phi": float(outcome.phi or 0.0)}
    layout = outcome.full.problem.layout
    fitted = layout.filled(layout.canonical(outcome.full.parameters))
    return {
        name: value for name in Anisotropic._domains if (value := getattr(fitted, name)) is not None
    }
