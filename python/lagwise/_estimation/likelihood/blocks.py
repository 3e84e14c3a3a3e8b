"""The sum of minus twice the log-likelihoods of a network's blocks of consecutive times.

N blocks y with one covariance C = Q⁻¹ add up to N log|C| + tr(Q Σ yy'). The sum of lagged
cross-products Σ yy' is formed once, so an evaluation does not grow with the series.

A block with gaps M needs no factor of its own. With V = (Q_MM)⁻¹, its determinant is |C| / |V|, and
its quadratic form is y'Qy once the gaps hold their conditional means.
"""

from collections.abc import Iterator
from math import log, pi
from typing import NamedTuple

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.types import Floats, Integers
from lagwise._estimation.criterion import Criterion, Evaluation, impossible
from lagwise._estimation.problem import Problem
from lagwise._gaussian.dense import check_size, try_cholesky
from .dense import layers_between
from .network import GAP, Group, Network, groups


class Batch(NamedTuple):
    """Blocks with equally many gaps."""

    values: Floats  # a row for each block, with zeros in the gaps
    gaps: Integers

    def among_gaps(self, matrices: Floats) -> Floats:
        """For each block, the rows and columns of its gaps in a matrix or in a stack of them."""
        return matrices[..., self.gaps[:, :, None], self.gaps[:, None, :]]

    def filled(self, precision: Floats) -> tuple[Floats, Floats]:
        """The values with conditional means in the gaps, and the covariance V about those."""
        if not self.gaps.size:
            return self.values, np.zeros((len(self.values), 0, 0))
        spread = np.asarray(np.linalg.inv(self.among_gaps(precision)), dtype=np.float64)
        values = self.values.copy()
        pulls = np.take_along_axis(values @ precision, self.gaps, axis=1)
        np.put_along_axis(values, self.gaps, -np.einsum("wij,wj->wi", spread, pulls), axis=1)
        return values, spread


class Matrices(NamedTuple):
    """A group's covariance at one point."""

    log_determinant: float
    precision: Floats  # Q
    products: Floats  # Q ∂C
    weights: Floats  # Q ∂C Q


class Blocks(Criterion):
    def __init__(self, problem: Problem, length: int) -> None:
        network, p = Network.of(problem), len(problem.layout.free)
        if length > len(network.times):
            raise DataError(
                f"TimeBlocks({length}) needs at least {length} times, and the data have "
                f"{len(network.times)}. Give a shorter length"
            )
        way_out = "Give a shorter length, or use Vecchia() or Pairwise()"
        check_size(length * len(network.places), "a block of TimeBlocks", way_out, 6 + 4 * p)
        self.problem, self.times, self.blocks = problem, network.times, network.blocks(length)
        self.groups = list(
            groups(network, length, problem.data.error_variance, problem.sites.marks)
        )
        self.kept = [self._collapse(group) for group in self.groups]
        self.cost = sum(8.0 * p * len(group.cells) ** 3 + 1e7 for group in self.groups)
        self.cost += sum(2e2 * p * batch.values.size for _, kept in self.kept for batch in kept)

    def __call__(self, free: Floats) -> Evaluation:
        value, (gradient, information) = 0.0, impossible(len(free))[1:]
        for group, (crossed, batches) in zip(self.groups, self.kept, strict=True):
            if (at := self._matrices(group, free)) is None:
                return impossible(len(free))
            count, d = len(group.firsts), len(group.cells)
            crossed, unseen = crossed + np.zeros((d, d)), np.zeros((d, d))
            for batch in batches:
                values, spread = batch.filled(at.precision)
                crossed += values.T @ values
                places = batch.gaps[:, :, None] * d + batch.gaps[:, None, :]
                unseen += np.bincount(places.ravel(), spread.ravel(), d * d).reshape(d, d)
                value -= np.linalg.slogdet(spread)[1].sum() + batch.gaps.size * log(2 * pi)
                within = spread @ batch.among_gaps(at.weights)
                information += np.einsum("awij,bwji->ab", within, within)
            value += count * (d * log(2 * pi) + at.log_determinant) + np.vdot(at.precision, crossed)
            gradient += count * np.einsum("aii->a", at.products)
            gradient -= np.tensordot(at.weights, crossed + unseen)
            left = count * at.products.swapaxes(1, 2)
            if unseen.any():
                left -= 2 * unseen @ at.weights
            information += np.tensordot(left, at.products, ((1, 2), (1, 2)))
        return float(value), gradient, (information + information.T) / 2

    def scores(self, free: Floats) -> tuple[Floats, Floats]:
        """Each block's gradient, as p x blocks, and its first time."""
        scores = np.zeros((len(free), len(self.blocks)))
        for at, firsts, _, batch in self._each_batch(free):
            values, spread = batch.filled(at.precision)
            forms = [np.einsum("wi,wi->w", values @ weights, values) for weights in at.weights]
            unseen = np.einsum("wij,awij->aw", spread, batch.among_gaps(at.weights))
            scores[:, firsts] = np.einsum("aii->a", at.products)[:, None] - unseen - forms
        return scores, self.times[: len(self.blocks)]

    def forms(self, free: Floats) -> Iterator[tuple[Integers, Floats]]:
        """Each block's rows, and the matrices A for which its gradient is a constant less y'Ay."""
        for at, _, rows, batch in self._each_batch(free):
            spread = batch.filled(at.precision)[1]
            for own, gaps, variance in zip(rows, batch.gaps, spread, strict=True):
                fill = np.eye(len(own))
                fill[gaps] -= variance @ at.precision[gaps]
                fill = fill[:, own != GAP]
                yield own[own != GAP], fill.T @ at.weights @ fill

    def _each_batch(self, free: Floats) -> Iterator[tuple[Matrices, Integers, Integers, Batch]]:
        for group in self.groups:
            at = self._matrices(group, free)
            assert at is not None, "the criterion is finite at a fit"
            for firsts, rows, gaps in group.by_gaps(self.blocks):
                yield at, firsts, rows, self._batch(rows, gaps)

    def _batch(self, rows: Integers, gaps: Integers) -> Batch:
        return Batch(np.where(rows == GAP, 0.0, self.problem.observations.values[rows]), gaps)

    def _collapse(self, group: Group) -> tuple[Floats | float, list[Batch]]:
        """Σ yy' of the complete blocks, where that takes less room than they do, and the others."""
        crossed: Floats | float = 0.0
        kept = []
        for _, rows, gaps in group.by_gaps(self.blocks):
            batch = self._batch(rows, gaps)
            if gaps.size or len(group.firsts) <= len(group.cells):
                kept.append(batch)
            else:
                crossed = crossed + batch.values.T @ batch.values
        return crossed, kept

    def _matrices(self, group: Group, free: Floats) -> Matrices | None:
        layers = layers_between(self.problem.layout, free, group.sites, group.sites)
        if group.errors is not None:
            layers[0][np.diag_indices(len(group.errors))] += group.errors
        if (factor := try_cholesky(layers[0], [0.0])) is None:
            return None
        precision = factor.inverse()
        products = precision @ layers[1:]
        return Matrices(factor.log_determinant, precision, products, products @ precision)
