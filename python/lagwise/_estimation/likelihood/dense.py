"""The exact likelihood of any model at any sites, by a Cholesky factor at each step.

With P = C⁻¹, less its part in the trend for REML, and a = C⁻¹r, the gradient is
tr(P ∂C) − a'∂C a. The expected information tr(P ∂C P ∂C) costs a matrix product for each
parameter, so the search uses the average information a'∂C P ∂C a, which costs none.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from math import inf

import numpy as np
import scipy

from lagwise._base.geometry import Sites
from lagwise._base.types import Floats
from lagwise._descriptions.models import Layout
from lagwise._estimation.criterion import Evaluation, impossible
from lagwise._estimation.problem import Problem
from lagwise._gaussian.dense import Cholesky, try_cholesky
from .gaussian import Likelihood, Profile, for_contrasts, gram

# What fits in the cache: the entries in a strip of a matrix, and the side of a square of it.
STRIP, TILE = 40_000, 128
SCALES = ("sill", "nugget", "slope")  # the roles of the parameters in which C is linear


def layers_between(
    layout: Layout, free: Iterable[float], first: Sites, second: Sites, gradient: bool = True
) -> Floats:
    """C, less error variances, and each ∂C, between some rows and others that begin with them."""
    layers = layout.native.between(free, first, second, covariance=True, gradient=gradient)
    own = np.arange(layers.shape[1])
    layers[:, own, own] = layout.native.variances(free, first, gradient=gradient)
    return layers


@dataclass
class Factored:
    """The work at one point, which the next question about that point reuses."""

    free: list[float]
    factor: Cholesky
    profile: Profile

    @cached_property
    def upper_inverse(self) -> Floats:
        """The upper triangle of C⁻¹, with zeros below."""
        return scipy.linalg.lapack.dpotri(self.factor.lower, lower=True)[0].T

    def solve(self, columns: Floats, transposed: bool = False) -> Floats:
        """L⁻¹, or its transpose, times some columns."""
        return scipy.linalg.blas.dtrsm(
            1.0, self.factor.lower, columns, lower=True, trans_a=transposed
        )


class Dense(Likelihood):
    def __init__(self, problem: Problem, restricted: bool) -> None:
        super().__init__(problem, restricted)
        self.cost = float(len(problem.data)) ** 3
        self.latest: Factored | None = None

    def value(self, free: Floats) -> float:
        at = self._factored(free)
        return inf if at is None else at.profile.value

    def __call__(self, free: Floats) -> Evaluation:
        if (at := self._factored(free)) is None:
            return impossible(len(free))
        if not len(free):
            return at.profile.value, *impossible(0)[1:]
        weights = at.solve(self.directions(at.profile), transposed=True)
        traces, moved = self._traces_and_products(at, weights)
        gradient = traces - np.einsum("aik,ik->a", moved, weights)
        working = at.solve(moved[:, :, -1].T)
        working -= at.profile.basis @ (at.profile.basis.T @ working)
        return at.profile.value, gradient, gram(working.T)

    def information(self, free: Floats) -> Floats:
        if not len(free) or (at := self._factored(free)) is None:
            return impossible(len(free))[2]
        products, half = self._products(at), np.zeros((len(free), len(free)))
        for i, j in combinations_with_replacement(_slices(len(self.columns), TILE), 2):
            part = np.tensordot(products[:, i, j], products[:, j, i], axes=((1, 2), (2, 1)))
            half += part / 2 if i == j else part
        return half + half.T

    def smallest_pivot(self, free: Floats) -> float:
        if (at := self._factored(free)) is None:
            return 0.0
        lower = at.factor.lower
        return float(np.min(lower.diagonal() ** 2 / np.einsum("ij,ij->i", lower, lower)))

    def _factored(self, free: Floats) -> Factored | None:
        if self.latest is None or self.latest.free != list(free):
            self.latest = None
            if (factor := self._factor(free)) is not None:
                profile = self.profile(factor.whiten(self.columns), factor.log_determinant)
                self.latest = Factored(list(free), factor, profile)
        return self.latest

    def _factor(self, free: Floats) -> Cholesky | None:
        """The factor of C, with no jitter. For a model without a sill it suits contrasts."""
        bounded = self.problem.layout.model._bounded
        matrix = self._whole(list(free), gradient=False, mirrored=not bounded)[0]
        if (errors := self.problem.data.error_variance) is not None:
            matrix[np.diag_indices(len(matrix))] += errors
        return try_cholesky(matrix if bounded else for_contrasts(matrix), [0.0])

    def _strips(self, free: list[float], gradient: bool = True) -> Iterator[tuple[slice, Floats]]:
        """A few rows at a time of C and each ∂C, from the diagonal rightward."""
        layout, sites, n = self.problem.layout, self.problem.sites, len(self.columns)
        for rows in _slices(n, max(STRIP // n, 16)):
            first, second = sites.take(rows), sites.take(slice(rows.start, None))
            yield rows, layers_between(layout, free, first, second, gradient)

    def _whole(self, free: list[float], gradient: bool, mirrored: bool) -> Floats:
        """The upper triangles, which are all that a factor reads, and if `mirrored` the lower."""
        n = len(self.columns)
        layers = np.empty((1 + gradient * len(free), n, n))
        for rows, strip in self._strips(free, gradient):
            layers[:, rows, rows.start :] = strip
            if mirrored:
                layers[:, rows.start :, rows] = strip.swapaxes(1, 2)
        return layers

    def _traces_and_products(self, at: Factored, weights: Floats) -> tuple[Floats, Floats]:
        """tr(C⁻¹ ∂C) and ∂C times `weights`, from the upper triangle of each ∂C."""
        p, inverse = len(at.free), at.upper_inverse
        slopes = self.problem.layout.native.variances(at.free, self.problem.sites, gradient=True)[
            1:
        ]
        traces, moved = -slopes @ inverse.diagonal(), np.zeros((p, *weights.shape))
        for rows, layers in self._strips(at.free):
            strip = layers[1:]
            traces += 2 * np.einsum("aij,ij->a", strip, inverse[rows, rows.start :])
            moved[:, rows] += strip @ weights[rows.start :]
            moved[:, rows.stop :] += strip[:, :, strip.shape[1] :].swapaxes(1, 2) @ weights[rows]
        return traces, moved

    def _products(self, at: Factored) -> Floats:
        """∂C P for each parameter. A nugget needs no matrix product, and nor does one sill."""
        n, lost = len(self.columns), at.solve(self.lost(at.profile), transposed=True)
        precision = at.upper_inverse + at.upper_inverse.T
        np.fill_diagonal(precision, at.upper_inverse.diagonal())
        if lost.size:
            precision -= lost @ lost.T
        layers = self._whole(at.free, gradient=True, mirrored=True)
        rest, products = layers[0], layers[1:]
        roles = [p.domain.role for p in self.problem.layout.free]
        scales = [k for k, role in enumerate(roles) if role in SCALES]
        spared = self._spared_sill(at.free, layers, scales)
        for k, layer in enumerate(products):
            if k != spared:
                diagonal = layer.diagonal().copy()
                only_diagonal = np.count_nonzero(layer) == np.count_nonzero(diagonal)
                layer[:] = diagonal[:, None] * precision if only_diagonal else layer @ precision
        if spared is not None:
            # C = Σ θ ∂C + a diagonal, and C P = I less the projection on the trend.
            errors = self.problem.data.error_variance
            left = rest.diagonal() + (0.0 if errors is None else errors)
            own = np.multiply(-left[:, None], precision, out=products[spared])
            own[np.diag_indices(n)] += 1
            if lost.size:
                own -= (at.factor.lower @ self.lost(at.profile)) @ lost.T
            for k in scales:
                if k != spared:
                    own -= at.free[k] * products[k]
            own /= at.free[spared]
        return products

    def _spared_sill(self, free: list[float], layers: Floats, scales: list[int]) -> int | None:
        """A large sill, if C less the terms of the free sills is diagonal. That is left in C."""
        layout, rest = self.problem.layout, layers[0]
        total, sills = rest[0, 0], [k for k in scales if layout.free[k].domain.role == "sill"]
        if not sills or not layout.model._bounded:
            return None
        for k in scales:
            rest -= free[k] * layers[1 + k]
        largest = max(sills, key=lambda k: free[k] * layers[1 + k, 0, 0])
        share = free[largest] * layers[1 + largest, 0, 0]
        apart = rest.reshape(-1)[1:].reshape(len(rest) - 1, -1)[:, :-1]
        diagonal = max(apart.max(), -apart.min()) <= 1e-14 * total
        errors = self.problem.data.error_variance
        noise = 0.0 if errors is None else errors.min()
        return largest if diagonal and share > 0.01 * (total + noise) else None


def _slices(n: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, n)) for start in range(0, n, size)]
