"""The test of no nugget (Mardia, 1980, section 2.2).

A zero nugget lies on the boundary, so both statistics tend to an even mixture of 0 and χ²₁. They
approach it slowly, and small data sets get their p-value by simulation.
"""

from dataclasses import replace
from math import isfinite, sqrt
from typing import Any

import numpy as np

from .._data import Data
from .._errors import DataError, ModelError, check_choice
from .._fitting.problem import check_one_variable
from .._fitting.replicates import name_repeats, repeated_rows
from .._models import Model, Nugget
from .._models.base import Sum
from .._models.layout import Layout
from . import by_likelihood as shared
from .by_likelihood import Searched
from .result import HypothesisTest, check_replicates, warned

STATISTICS = {"ratio": "likelihood ratio", "wald": "Wald's statistic"}
NULL = "the nugget is zero"
# The limit is sound if the nugget's error under the null is below this share of the variance.
SHARP = 0.1
CAUTIOUS = (
    "A nugget's error grows with its estimate, so Wald's asymptotic p-value tends to be too large. "
    "The ratio statistic or reference='simulation' is closer."
)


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
) -> HypothesisTest:
    """Test `model`, which has no nugget, against `Nugget() + model` by the exact likelihood.

    `statistic` is "ratio", the default, or "wald", the square of the nugget over its standard
    error. `restricted` takes REML in place of ML. `reference` is "simulation", "chi2", or
    "auto", which simulates unless the data are many and determine the model well.
    """
    check_one_variable(data, "nugget_test")
    check_choice("statistic", statistic := "ratio" if statistic is None else statistic, STATISTICS)
    shared.check_reference(reference, seed)
    replicates = check_replicates(replicates)
    problem, method = shared.null_problem(data, model, trend, restricted)
    _check_null(model)
    if groups := repeated_rows(data, problem.sites, model._temporal):
        raise DataError(
            f"{name_repeats(data, groups)}, which is impossible without a nugget. If their values "
            "differ, there is a nugget; if they are copies, drop them"
        )
    layout, null = Layout.for_data(Nugget() + model, data), Searched.of(problem, method)
    null_fit = null.fit()

    def against(null: Searched) -> tuple[float, Searched]:
        full = null.alternative(layout).started([[0.0, *null.parameters]], thorough=True)
        if (nugget := full.parameters[0]) == 0:
            return 0.0, full
        if statistic == "ratio":
            return max(null.value - full.value, 0.0), full
        return nugget**2 / _nugget_variance(full, full.parameters), full

    observed, full = against(null)
    error = sqrt(_nugget_variance(full, [0.0, *null.parameters]))
    regular = error < SHARP * float(np.var(problem.observations.values))
    options = {"statistic": statistic, "trend": trend, "restricted": restricted}
    more: dict[str, Any] = shared.from_fits(null_fit, full.fit()) | {
        "estimates": {"nugget": full.parameters[0]},
        "_model": model,
        "_options": options | {"reference": reference, "replicates": replicates, "seed": seed},
    }
    title = f"Test of no nugget by {STATISTICS[statistic]}"
    if shared.simulates(reference, len(data), regular and statistic == "ratio"):
        simulated = shared.simulated(null, lambda refit: against(refit)[0], replicates, seed)
        return warned(HypothesisTest.monte_carlo(title, NULL, observed, simulated, **more))
    if statistic == "wald":
        more["notes"].append(CAUTIOUS)
    test = shared.chi_square(title, NULL, observed, 1, regular=regular, **more)
    pvalue = test.pvalue / 2 if observed > 0 else 1.0
    return warned(replace(test, pvalue=pvalue, reference="an even mixture of 0 and χ²₁"))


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
