"""The test of no nugget (Mardia, 1980, section 2.2).

A zero nugget lies on the boundary, so both statistics tend to an even mixture of 0 and χ²₁. They
approach it so slowly, and from below, that the default p-value is simulated at every size.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import isfinite, sqrt
from typing import Any

import numpy as np

from lagwise._base.blas import few_threads
from lagwise._base.errors import DataError, ModelError, check_choice
from lagwise._data import Data
from lagwise._descriptions.models import Layout, Model, Sum
from lagwise._descriptions.models.spatial import Nugget
from lagwise._estimation.likelihood.gaussian import CLEAR
from lagwise._estimation.likelihood.search import ROUGH_TOLERANCE
from lagwise._estimation.problem import check_one_variable, check_plain
from lagwise._estimation.replicates import name_repeats, repeated_rows
from . import by_likelihood as shared
from .by_likelihood import RANKING, Searched
from .nugget_spectrum import HeldEigenvectors
from .reference import AFFORDABLE, LOOSE, SMALL, Reference, chi_square, doubted, standing_in
from .result import HypothesisTest, warned

STATISTICS = {"ratio": "likelihood ratio", "wald": "Wald's statistic"}
NULL = "the nugget is zero"
# Quick refits are sound if the nugget's error under the null is below this share of the variance.
SHARP = 0.1
MIXTURE = "an even mixture of 0 and χ²₁"
CAUTIOUS = "The asymptotic p-value tends to be too large, above all for Wald's statistic."


@few_threads
def nugget_test(
    data: Data,
    model: Model,
    *,
    statistic: str | None = None,
    trend: str | float = "constant",
    restricted: bool = False,
    reference: str = "auto",
    replicates: int = 199,
    seed: int = 0,
    stop_after: int | None = None,
) -> HypothesisTest:
    """Test `model`, which has no nugget, against `Nugget() + model` by the exact likelihood.

    `statistic` is "ratio", the default, or "wald", the square of the nugget over its standard
    error. `restricted` takes REML in place of ML. `reference` is "simulation", "chi2", or "auto",
    which simulates too, but refits many rows by a quick approximation. A simulation ends early once
    `stop_after` replicates have reached the statistic.
    """
    check_one_variable(data, "nugget_test")
    check_plain(data, "nugget_test")
    check_choice("statistic", statistic := "ratio" if statistic is None else statistic, STATISTICS)
    source = Reference(reference, replicates, seed, stop_after)
    problem, method = shared.null_problem(data, model, trend, restricted)
    _check_null(model)
    if groups := repeated_rows(data, problem.sites, model._temporal):
        raise DataError(
            f"{name_repeats(data, groups)}, which is impossible without a nugget. If their values "
            "differ, there is a nugget; if they are copies, drop them"
        )
    null = Searched.of(problem, method)
    options = {"statistic": statistic, "trend": trend, "restricted": restricted}
    more = shared.from_null(null) | {"_model": model, "_options": options | source.options}
    full = _with_nugget(null, Layout.for_data(Nugget() + model, data))
    more["estimates"] = {"nugget": full.parameters[0]}
    title = f"Test of no nugget by {STATISTICS[statistic]}"
    # Near white noise Wald's statistic is far from a pivot, and its own simulation is liberal.
    weak = reference == "auto" and null.criterion.white_noise() - null.value < CLEAR
    test = _referred(title, "ratio" if weak else statistic, null, full, source, **more)
    if weak and statistic == "wald":
        test = standing_in(test, "ratio", _statistic("wald", null, full))
    return warned(shared.with_full_fit(test, full))


def _referred(
    title: str, name: str, null: Searched, full: Searched, source: Reference, **more: Any
) -> HypothesisTest:
    """The test, with its p-value from the mixture, from exact refits or from quick ones."""
    observed, rows = _statistic(name, null, full), len(null.problem.data)
    if not source.simulates(observed > 0):  # a statistic of 0 has the p-value 1 by any reference
        test = replace(chi_square(title, NULL, observed, 1, **more), reference=MIXTURE)
        if observed == 0:
            return test
        test = replace(test, pvalue=test.pvalue / 2, notes=[*test.notes, CAUTIOUS])
        return test if _regular(null, full) else doubted(test, LOOSE)
    regular, layout = rows <= SMALL or _regular(null, full), full.problem.layout
    if source.name == "simulation" or rows <= (SMALL if regular else AFFORDABLE):
        simulated = shared.simulated(
            null, lambda refit: _statistic(name, refit, _with_nugget(refit, layout)), source
        )
        return source.monte_carlo(title, NULL, observed, simulated, **more)
    simulated = (_statistic(name, *fits) for fits in _quick_refits(null, full, source.seed))
    test = source.monte_carlo(title, NULL, observed, simulated, **more)
    test = replace(test, reference=f"{test.reference}, refitted with its eigenvectors held")
    return test if regular else doubted(test, LOOSE)


def _with_nugget(null: Searched, layout: Layout) -> Searched:
    return null.alternative(layout).started([[0.0, *null.parameters]], thorough=True)


def _statistic(name: str, null: Searched, full: Searched) -> float:
    if (nugget := full.parameters[0]) == 0:
        return 0.0
    gain = max(null.value - full.value, 0.0)
    if name == "ratio":
        return gain
    if gain < ROUGH_TOLERANCE and len(full.moving()) < len(full.parameters):
        return 0.0  # a nugget with no sill beside it is the null again, at range 0
    return nugget**2 / _nugget_variance(full, full.parameters)


def _quick_refits(null: Searched, full: Searched, seed: int) -> Iterator[tuple[Searched, Searched]]:
    """Both fits to ever more fields from the null. One close pair can make 0 a local maximum."""
    held, rng = HeldEigenvectors(null), np.random.default_rng(seed)
    without, with_nugget = (replace(x, criterion=held, tolerance=RANKING) for x in (null, full))
    nuggets = (0.0, float(np.median(held.spectrum)) / 4)
    while True:
        held.draw(rng)
        refit = without.started([null.parameters])
        yield refit, with_nugget.started([[nugget, *refit.parameters] for nugget in nuggets])


def _regular(null: Searched, full: Searched) -> bool:
    """Whether the data would show a small nugget."""
    error = sqrt(_nugget_variance(full, [0.0, *null.parameters]))
    return error < SHARP * float(np.var(null.problem.observations.values))


def _check_null(model: Model) -> None:
    # Inside a model of space and time, a Nugget is shared by a site or a time.
    outermost = model.parts if isinstance(model, Sum) else ()
    if any(isinstance(part, Nugget) for part in (outermost if model._temporal else model._walk())):
        raise ModelError(
            f"nugget_test takes the model without its nugget, such as Exponential(), not {model!r}"
        )


def _nugget_variance(full: Searched, at: list[float]) -> float:
    """Twice the first entry of H⁻¹. It is infinite if the other parameters can mimic a nugget."""
    information = full.criterion.information(np.array(at))
    keep = np.flatnonzero(information.diagonal() > 0)
    if not len(keep) or keep[0] != 0 or not isfinite(information.sum()):
        return np.inf
    scale = np.sqrt(information.diagonal()[keep])
    scaled = information[np.ix_(keep, keep)] / scale / scale[:, None]
    left = 1 - scaled[0, 1:] @ np.linalg.pinv(scaled[1:, 1:], 1e-12, hermitian=True) @ scaled[0, 1:]
    return float(2 / (left * information[0, 0])) if left > 1e-10 else np.inf
