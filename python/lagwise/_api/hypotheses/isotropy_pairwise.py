"""Curriero and Lele's (1999) test of isotropy: a composite ratio, bootstrapped under the null."""

from lagwise._base.errors import ModelError, check_choice
from lagwise._data import Data
from lagwise._descriptions.models import Layout, Model
from lagwise._descriptions.models.anisotropic import Anisotropic
from lagwise._descriptions.models.spatial import Exponential, Nugget
from lagwise._estimation.pairwise.method import Pairwise
from .isotropy_sites import check_spread
from .ratio import fitted, nested_test
from .result import HypothesisTest


def test(
    data: Data,
    model: Model | None,
    statistic: str | None,
    replicates: int,
    seed: int,
    *,
    trend: str | float = "constant",
    max_distance: float | None = None,
    max_time: float | None = None,
    neighbors: int | None = None,
    kind: str = "difference",
) -> HypothesisTest:
    """`model` against its geometric anisotropy. The last four options go to `Pairwise`."""
    check_choice("statistic", "ratio" if statistic is None else statistic, ["ratio"])
    check_spread(data)
    null = Nugget() + Exponential() if model is None else model
    if Layout.for_data(null, data).model._directional:
        raise ModelError(f"the null must be an isotropic model, and {null!r} depends on direction")
    full = Anisotropic(null)
    if data.lonlat:  # so that both models see the same plane
        null = Anisotropic(null, azimuth=0, ratio=1)
    method = Pairwise(max_distance=max_distance, max_time=max_time, neighbors=neighbors, kind=kind)
    fits = fitted(data, (null, full), method, trend)
    names = ("Test of isotropy by pairwise likelihood", "dependence is the same in all directions")
    return nested_test(*fits, "bootstrap", replicates, seed, *names)
