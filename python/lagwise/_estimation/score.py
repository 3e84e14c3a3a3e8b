"""What a method can say of the variance J of its criterion's gradient."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from lagwise._base.types import Floats
from .fields import Fields
from .optimum import Optimum
from .problem import Problem

# With fewer separate windows than this, subsampling is doubtful.
FEW = 8.0
# So many simulated fields give the size of J to about a fifth.
ROUGH_FIELDS = 32


class Shares(NamedTuple):
    """The score cut into k shares, each with a place or a time, for windows to add up."""

    scores: Floats  # p x k
    places: Floats  # k times, or k x d coordinates
    in_time: bool


@dataclass(frozen=True)
class Score:
    """The gradient at an optimum, as a function of the data. A method offers what it can compute.

    `ways` names them. "exact" needs `exact`, "sampled" `sampled`, "simulation" `of_fields`, and
    "subsample" `shares`. This class itself serves a full likelihood, for which J = 2H.
    """

    problem: Problem
    optimum: Optimum
    ways: ClassVar[tuple[str, ...]] = ("exact",)
    exactly: ClassVar[str] = "expected information"  # what `exact` does, for a summary
    of_each_field: ClassVar[str] = "simulation, scores"  # and what `of_fields` does

    def exact(self) -> Floats:
        """J for Gaussian data."""
        return 2 * self.optimum.information

    @property
    def is_quick(self) -> bool:
        """Whether `exact` takes about a second at most."""
        return True

    @property
    def prefers_sampling(self) -> bool:
        """Whether `sampled`, and not simulation, stands in for an `exact` that is slow."""
        return False

    def sampled(self, inverse: Floats, seed: int) -> tuple[Floats, float]:
        """An estimate of `exact`, given H⁻¹, with the degrees of freedom of its noise."""
        raise NotImplementedError

    def rough(self, inverse: Floats) -> Floats:
        """A cheap J for Gaussian data, given H⁻¹. It need only have the right size."""
        if "simulation" not in self.ways:
            return self.exact()
        batches = Fields(self.problem, self.optimum.values, 0).batches(ROUGH_FIELDS)
        scores = np.vstack([self.of_fields(batch) for batch in batches])
        return np.atleast_2d(np.cov(scores.T))

    def of_fields(self, fields: Floats) -> Floats:
        """The score of each of k x n fields in place of the data, as k x p."""
        raise NotImplementedError

    def shares(self, window_given: bool) -> Shares:
        raise NotImplementedError

    def correlation_across(self, width: float, in_time: bool) -> float:
        """How strongly the scores on the two sides of such a window may still be related."""
        return 0.0
