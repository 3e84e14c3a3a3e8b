"""`isotropy_test`: the one door to four tests, each in a file of its own."""

from collections.abc import Callable
from inspect import signature
from typing import Any

from lagwise._base.blas import few_threads
from lagwise._base.errors import ModelError, check_choice, check_count, join_words
from lagwise._data import Data
from lagwise._descriptions.models import Model
from lagwise._estimation.problem import check_one_variable, check_plain
from . import isotropy_lattice, isotropy_likelihood, isotropy_pairwise, isotropy_variogram
from .result import HypothesisTest, warned

METHODS: dict[str, Callable[..., HypothesisTest]] = {
    "pairwise": isotropy_pairwise.test,
    "likelihood": isotropy_likelihood.test,
    "lattice": isotropy_lattice.test,
    "variogram": isotropy_variogram.test,
}


@few_threads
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
    check_plain(data, "isotropy_test")
    check_choice("method", method, METHODS)
    test, replicates = METHODS[method], check_count("replicates", replicates)
    known = [name for name, p in signature(test).parameters.items() if p.kind is p.KEYWORD_ONLY]
    if unknown := [name for name in options if name not in known]:
        raise ModelError(
            f"the {method} test has no option {unknown[0]!r}. It takes {join_words(known)}"
        )
    if seed is not None:
        check_count("seed", seed, 0)
    return warned(test(data, model, statistic, replicates, seed, **options))
