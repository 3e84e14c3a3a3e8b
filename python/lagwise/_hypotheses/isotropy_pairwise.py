"""Curriero and Lele's (1999) test of isotropy: a composite ratio, bootstrapped under the null."""

from typing import Any

from .._data import Data
from .._errors import ModelError, check_choice, join_words
from .._fitting import Pairwise
from .._models import Anisotropic, Exponential, Model, Nugget
from .._models.layout import Layout
from .isotropy import check_spread
from .ratio import fitted, nested_test
from .result import HypothesisTest

LIMITS = ("max_distance", "max_time", "neighbors", "kind")


def test(
    data: Data,
    model: Model | None,
    statistic: str | None,
    replicates: int,
    seed: int,
    **limits: Any,
) -> HypothesisTest:
    """`model` against its geometric anisotropy. `limits` choose the pairs, as in `Pairwise`."""
    check_choice("statistic", "ratio" if statistic is None else statistic, ["ratio"])
    trend = limits.pop("trend", "constant")
    if unknown := [name for name in limits if name not in LIMITS]:
        raise ModelError(
            f"the pairwise test has the options trend, {join_words(LIMITS)}, not {unknown[0]}"
        )
    check_spread(data)
    null = Nugget() + Exponential() if model is None else model
    if Layout.for_data(null, data).model._directional:
        raise ModelError(f"the null must be an isotropic model, and {null!r} depends on direction")
    full = Anisotropic(null)
    if data.lonlat:  # so that both models see the same plane
        null = Anisotropic(null, azimuth=0, ratio=1)
    fits = fitted(data, (null, full), Pairwise(**limits), trend)
    names = ("Test of isotropy by pairwise likelihood", "dependence is the same in all directions")
    return nested_test(*fits, "bootstrap", replicates, seed, *names)
