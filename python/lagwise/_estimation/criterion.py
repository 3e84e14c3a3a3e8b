"""What a method minimises, for one data set."""

from collections.abc import Sequence
from copy import copy
from math import inf
from typing import Self

import numpy as np

from lagwise._base.types import Floats, Found
from lagwise._descriptions.margins.base import Sought
from .optimum import Optimum
from .problem import Problem

Evaluation = tuple[float, Floats, Floats]  # the value, the gradient and the information


def impossible(parameters: int) -> Evaluation:
    return inf, np.zeros(parameters), np.zeros((parameters, parameters))


class Criterion:
    """Free parameters → value, gradient and information. The value is infinite if C is singular."""

    problem: Problem
    cost: float = 0.0  # of one evaluation, roughly, in floating-point operations
    noise: float = 0.0  # a gain that its own inner search may hide
    extra: Sequence[Sought] = ()  # parameters that follow the model's, such as a family's

    def __call__(self, free: Floats) -> Evaluation:
        raise NotImplementedError

    def value(self, free: Floats) -> float:
        return self(free)[0]

    def information(self, free: Floats) -> Floats:
        """The expected second derivatives. A call may return a cheaper estimate of them."""
        return self(free)[2]

    def smallest_pivot(self, free: Floats) -> float:
        """How far C is from singular: 1 for independent rows, and 0 when it is."""
        return 1.0

    def optimum(self, found: Found) -> Optimum:
        """The record of where a search of it ended."""
        return Optimum.of(found, self.problem)

    def renewed(self, free: Floats) -> "Criterion | None":
        """Another, if this one rests on weights or outliers that a fit at `free` would change."""
        return None

    def starts(self) -> list[list[float]]:
        """Its own rough minima, if it can find them quickly."""
        return []

    @classmethod
    def each(cls, criteria: Sequence[Self], free: Sequence[float]) -> Floats:
        """A row for each criterion: its value, its gradient and its flattened information.

        Copies are evaluated, since the latest factors of many would fill the memory.
        """
        found = (copy(criterion)(np.array(free)) for criterion in criteria)
        return np.array([np.r_[value, slopes, np.ravel(bends)] for value, slopes, bends in found])


class Thrifty:
    """A costly criterion, whose derivatives are taken from its last quadratic while that holds.

    The quadratic holds over a short step if it foresees the value so well that no more than `slack`
    can be left to gain. With an infinite slack it is trusted unseen.
    """

    def __init__(self, criterion: Criterion, slack: float) -> None:
        self.criterion, self.slack = criterion, slack
        self.last: tuple[Floats, Evaluation] | None = None

    def __call__(self, free: Floats) -> Evaluation:
        if self.last is not None:
            step, (value, gradient, information) = free - self.last[0], self.last[1]
            bend = step @ information @ step / 2
            foreseen = float(value + gradient @ step + bend)
            if self.slack == inf or 0 < bend < len(free):
                value = foreseen if self.slack == inf else self.criterion.value(free)
                if (value - foreseen) ** 2 <= self.slack * bend or self.slack == inf:
                    return value, gradient + information @ step, information
        self.last = (free, self.criterion(free))
        return self.last[1]
