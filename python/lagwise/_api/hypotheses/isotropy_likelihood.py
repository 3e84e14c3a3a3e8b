"""The test of geometric anisotropy by the exact likelihood (Mardia, 1980, section 3.1).

The ratio statistic tends to χ² with 1 degree of freedom if the axes are known, and otherwise with 2
in the plane and 5 in space.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from lagwise._base.errors import ModelError, check_choice
from lagwise._core.search import has_many_minima
from lagwise._data import Data
from lagwise._descriptions.models import Layout, Model
from lagwise._descriptions.models.anisotropic import Anisotropic
from lagwise._descriptions.models.spatial import Exponential, Nugget
from . import by_likelihood as shared
from .by_likelihood import Searched
from .isotropy_one_step import expected_b2, one_step
from .isotropy_sites import check_spread
from .reference import AFFORDABLE, LOOSE, SMALL, Reference, chi_square, doubted, standing_in
from .result import HypothesisTest

STATISTICS = {"ratio": "likelihood ratio", "one-step": "one step of the likelihood"}
NULL = "the range is the same in all directions"
START_RATIO = 0.7
# The limit is sound if the error of φ is below this.
SHARP = 0.6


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
    sides = _along(data, model, azimuth or 0.0)
    options = {"statistic": statistic, "azimuth": azimuth, "trend": trend, "restricted": restricted}
    more = shared.from_null(null) | {
        "_model": model,
        "_options": {"method": "likelihood", **options, **source.options},
    }
    title = f"Test of isotropy by {STATISTICS[statistic]}"
    title += "" if azimuth is None else f", with an axis at {azimuth:g}°"
    regular = _regular(null, sides[1], statistic == "ratio")
    simulates = source.simulates(len(data) <= (SMALL if regular else AFFORDABLE))
    if statistic == "one-step":
        result = _by_one_step(title, null, sides[1], source, simulates, **more)
    else:
        layouts = [Layout.for_data(Anisotropic(model), data)] if azimuth is None else sides
        result = _by_ratio(title, null, layouts, source, simulates, **more)
    return result if regular or simulates else doubted(result, LOOSE)


def _by_ratio(
    title: str,
    null: Searched,
    layouts: list[Layout],
    source: Reference,
    simulates: bool,
    **more: Any,
) -> HypothesisTest:
    """`layouts` is one with free axes, or the two along known ones."""
    observed, full = _ratio(null, layouts)
    layout = full.problem.layout
    fitted = layout.filled(layout.canonical(full.parameters))
    estimates = {k: x for k in Anisotropic._domains if (x := getattr(fitted, k)) is not None}
    more["estimates"] = estimates
    if simulates:
        simulated = shared.simulated(null, lambda refit: _ratio(refit, layouts)[0], source)
        result = source.monte_carlo(title, NULL, observed, simulated, **more)
    else:
        result = chi_square(title, NULL, observed, len(layout.free) - len(null.parameters), **more)
    return shared.with_full_fit(result, full)


def _by_one_step(
    title: str, null: Searched, layout: Layout, source: Reference, simulates: bool, **more: Any
) -> HypothesisTest:
    step = one_step(null, layout)
    more["estimates"] = {"phi": step.phi}
    if step.expected and not step.observed:
        more["notes"].append("The observed curvature is not positive, so b₂ is the expected one.")
    if simulates:
        simulated = shared.simulated(null, lambda refit: one_step(refit, layout).statistic, source)
        return source.monte_carlo(title, NULL, step.statistic, simulated, **more)
    if source.name == "chi2":
        return chi_square(title, NULL, step.statistic, 1, **more)
    return standing_in(chi_square(title, NULL, step.score, 1, **more), "score", step.statistic)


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


def _ratio(null: Searched, layouts: list[Layout]) -> tuple[float, Searched]:
    """The statistic, and the best fit of the alternative."""
    if len(layouts) == 1:
        full = _any_axes(null, layouts[0])
    else:
        start, stuck = [*null.parameters, 1.0], null.is_degenerate()
        sides = (null.alternative(side).started([start], thorough=stuck) for side in layouts)
        full = min(sides, key=lambda side: side.value)
    return max(null.value - full.value, 0.0), full


def _any_axes(null: Searched, layout: Layout) -> Searched:
    """The fit from the null, stretched in the most likely of several directions."""
    full, grown = null.alternative(layout), START_RATIO**-0.5
    ranges = [p.domain.role in ("range", "rough range", "period") for p in null.problem.layout.free]
    own = np.where(ranges, grown, 1.0) * null.parameters
    tilts = [[]] if layout.axes == 2 else [[dip, 20.0, 0.8] for dip in (-50.0, 10.0, 70.0)]
    starts = [[*own, turn, START_RATIO, *tilt] for turn in (0, 45, 90, 135) for tilt in tilts]
    starts.sort(key=lambda start: full.criterion.value(np.array(start)))
    several = layout.axes == 3 or has_many_minima(null.problem.layout.native)
    return full.started(starts[: 4 if several else 1])


def _regular(null: Searched, layout: Layout, bounded: bool) -> bool:
    """Whether χ² is a fair reference. With a held range, the bound ratio ≤ 1 cuts into the null."""
    held = any(
        p.value is not None and p.domain.role in ("range", "rough range", "period", "slope")
        for p in layout.parameters
    )
    return not (bounded and held) and expected_b2(null, layout)[1] > SHARP**-2
