"""The score of a pairwise fit to limits, to a family, or by bounded differences."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lagwise._base.types import Floats
from lagwise._estimation.joint import profiled
from .score import Windowed
from .terms import OfTerms


@dataclass(frozen=True)
class TermScore(Windowed):
    """It is of the model's parameters and the family's, with the trend profiled out."""

    terms: OfTerms
    ways = ("subsample", "simulation")

    @cached_property
    def _held(self) -> list[float]:
        return self.optimum.values + self.optimum.margin_values(self.problem)

    @cached_property
    def _at(self) -> tuple[Floats, Floats]:
        """All the parameters, and the matrix that takes the trend out of a gradient."""
        self.terms.centre_on(self._held[len(self.optimum.values) :])
        parameters, (*_, information) = self.terms.with_best_trend(self._held)
        follow = profiled(information, len(self._held))[1]
        return parameters, np.hstack([np.eye(len(self._held)), -follow.T])

    @property
    def is_quick(self) -> bool:
        return False

    @property
    def of_differences(self) -> bool:
        return self.terms.robust

    def of_fields(self, fields: Floats) -> Floats:
        (parameters, projection), scores = self._at, []
        for values in fields:
            terms = self.terms.with_values(values)
            terms.centre_on(self._held[len(self.optimum.values) :])
            scores.append(projection @ terms.at(parameters)[1])
        return np.array(scores)

    def by_row(self, in_time: bool, whole: float) -> Floats:
        return self._at[1] @ self.terms.by_row(self._at[0])
