"""The pairwise criterion, which the core evaluates and searches."""

from collections.abc import Sequence
from math import log
from typing import Self

import numpy as np

from lagwise._base.types import Floats, Found
from lagwise._core import batch
from lagwise._core.pairwise import Prepared
from lagwise._estimation.criterion import Criterion, Evaluation
from lagwise._estimation.optimum import Optimum
from lagwise._estimation.problem import Problem


class OfPairs(Criterion):
    def __init__(self, problem: Problem, kind: str, prepared: Prepared) -> None:
        self.problem, self.kind, self.prepared = problem, kind, prepared

    def __call__(self, free: Floats) -> Evaluation:
        value, gradient, information = self.prepared.evaluate(free)
        return value, np.array(gradient), np.reshape(information, (len(free), len(free)))

    def optimum(self, found: Found) -> Optimum:
        pairs, longest = self.prepared.pairs, self.prepared.longest
        return pairwise_optimum(found, self.problem, self.kind, pairs, longest)

    def starts(self) -> list[list[float]]:
        return self.prepared.explore()

    @classmethod
    def each(cls, criteria: Sequence[Self], free: Sequence[float]) -> Floats:
        return batch.evaluate_each([criterion.prepared for criterion in criteria], free)


def pairwise_optimum(
    found: Found, problem: Problem, kind: str, pairs: int, longest: float
) -> Optimum:
    residuals = problem.observations.values
    ln_variance = log(max(np.einsum("i,i", residuals, residuals) / len(residuals), 1e-300))
    white_noise = (1 if kind == "difference" else 2) * (ln_variance + 1)
    gain = white_noise - found["value"] / pairs
    clear = gain > 0.02 + 8 / len(residuals) and problem.data.error_variance is None
    return Optimum.of(found, problem, n_pairs=pairs, longest=longest, clear_structure=clear)
