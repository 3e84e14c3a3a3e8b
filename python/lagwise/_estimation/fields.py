"""Data sets like the one that was fitted, for simulated scores, bootstraps and tests."""

from collections.abc import Iterator

import numpy as np

from lagwise._base.errors import check_count
from lagwise._base.types import Floats
from lagwise._descriptions.models import Layout
from lagwise._gaussian.sampler import Sampler
from .problem import Problem
from .pseudo import posterior_of

# A batch holds about this many values, but at least the fields that the core takes at once.
BATCH, SIDE_BY_SIDE = 3_200_000, 32
# With more than this share of failed replicates, a result warns.
MANY_FAILED = 0.05


class Fields:
    """Draws from a problem's model at these values, with its error variances and known mean.

    An estimated trend is left at zero, since no estimate of the covariance depends on it, unless
    there are limits or a family. A family, which must be fully specified, then draws the values.
    """

    def __init__(self, problem: Problem, values: list[float], seed: int | None) -> None:
        layout = Layout.for_data(problem.layout.filled(values), problem.data)
        self._sampler = Sampler(layout, problem.sites, problem.data.error_variance)
        self._rng = np.random.default_rng(None if seed is None else check_count("seed", seed, 0))
        self._mean: Floats | float = problem.trend.known_mean or 0.0
        self._problem, self.notes = problem, self._sampler.notes
        if not problem.is_gaussian:
            design = problem.trend.design(problem.data.coords, problem.data.covariates)
            self._mean += design @ posterior_of(problem, values).coefficients

    def batches(self, count: int, most: int = 256) -> Iterator[Floats]:
        """`count` fields in all, `most` at a time or fewer if they are large, but at least 8."""
        affordable = max(SIDE_BY_SIDE, BATCH // self._problem.rows)
        margin, effort = self._problem.margin, self._problem.data._effort
        size = max(8, min(most, affordable))
        for done in range(0, count, size):
            fields = self._sampler.draw(min(size, count - done), self._rng)
            fields = fields + self._mean if np.any(self._mean) else fields
            if not margin._pointwise:
                fields = margin._draws(fields[..., None], effort, self._rng)[..., 0].astype(float)
            yield fields


def check_replicates(replicates: object, fewest: int = 1) -> int:
    return check_count("replicates", replicates, fewest)
