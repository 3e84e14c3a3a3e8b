"""The pairwise likelihood of several variables: that of each pair's vector of differences."""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lagwise._base.geometry import Sites
from lagwise._base.types import Floats, Mask
from lagwise._core import multivariate as core
from lagwise._estimation.criterion import Evaluation
from lagwise._estimation.pairwise.method import Pairwise
from .joint import Joint, JointCriterion, triangles

# Rows get no pairs of their own if they include this share of some that have.
ALIKE = 0.8


class Paired(NamedTuple):
    sites: Sites
    values: Floats
    errors: Floats  # n x p, or empty
    rows: NDArray[np.uint32]
    weights: Floats


@dataclass(frozen=True)
class OfDifferences(JointCriterion):
    joint: Joint
    paired: Paired
    factor = 5.0

    @classmethod
    def of(cls, joint: Joint, method: Pairwise) -> Self:
        """The method picks pairs among the rows of each variable, and of each two together."""
        rows, weights, ties = [], [], np.nansum(joint.values, axis=1)
        for mask in _sets_of_rows(joint.present):
            pairs = method._pairs(joint.data._take(mask)._with_values(ties[mask]))
            own = pairs.rows()
            rows.append(own if mask.all() else np.flatnonzero(mask).astype(np.uint32)[own])
            weights.append(pairs.weights())
        errors = np.empty(0) if joint.errors is None else np.ascontiguousarray(joint.errors)
        return cls(
            joint, Paired(joint.sites, joint.values, errors, np.vstack(rows), np.hstack(weights))
        )

    def thinned(self, most: int) -> Self:
        """On about `most` of its pairs, or itself if they are not many more."""
        if (every := len(self.paired.rows) // most) < 3:
            return self
        rows, weights = self.paired.rows[::every].copy(), self.paired.weights[::every]
        return replace(self, paired=self.paired._replace(rows=rows, weights=every * weights))

    def __call__(self, sills: Floats, free: Floats) -> Evaluation:
        value, gradient, information = self._by_layers(sills, free, self.paired, True)
        moves = self._moves(sills)
        return (
            value,
            moves @ gradient,
            moves @ np.reshape(information, (len(gradient), -1)) @ moves.T,
        )

    def score(self, sills: Floats, free: Floats, field: Floats) -> Floats:
        """The gradient with an n x p field in place of the data."""
        paired = self.paired._replace(values=self.joint.residuals(field))
        return self._moves(sills) @ self._by_layers(sills, free, paired, False)[1]

    def _by_layers(
        self, sills: Floats, free: Floats, paired: Paired, information: bool
    ) -> tuple[float, list[float], list[float]]:
        natives = zip(
            (x.native for x in self.joint.structures), self.joint.shares(free), strict=True
        )
        return core.differences(list(natives), np.ascontiguousarray(sills), paired, information)

    def _moves(self, sills: Floats) -> Floats:
        """How each parameter moves each layer's triangle: one entry, or as the sills are."""
        entries, counts = triangles(sills), [len(x.free) for x in self.joint.structures]
        layers, firsts = np.eye(len(counts) + sum(counts)), np.cumsum([0, *np.add(counts, 1)])[:-1]
        by_free = [
            np.kron(layers[first + 1 + k], own)
            for first, count, own in zip(firsts, counts, entries, strict=True)
            for k in range(count)
        ]
        return np.vstack([np.kron(layers[firsts], np.eye(entries.shape[1])), *by_free])


def _sets_of_rows(present: Mask) -> list[Mask]:
    masks = [a & b for a, b in combinations_with_replacement(present.T, 2)]
    chosen: list[Mask] = []
    for mask in sorted(masks, key=lambda mask: -np.count_nonzero(mask)):
        served = any((mask & other).sum() >= ALIKE * other.sum() for other in chosen)
        chosen += [mask] * bool(mask.sum() > 1 and not served)
    return chosen
