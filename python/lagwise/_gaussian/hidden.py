"""A hidden field seen through independent errors, which may be large: C = K + diag(errors).

The field is held at the distinct sites, as a dense matrix or by Vecchia's approximation to its
precision. The nugget counts among the errors, and rows at one site act as their weighted mean.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from lagwise._base.geometry import Sites
from lagwise._base.types import Floats, Integers
from lagwise._core import latent as core
from lagwise._descriptions.models import Layout
from .dense import Cholesky, check_size, try_cholesky

# This share of the variance is moved from the errors to the field, so that neither is singular.
FLOOR = 1e-6
SOLVED = 1e-9


class AtSites(Protocol):
    """The field plus one error at each site. Columns are k x n, flattened."""

    @property
    def log_determinant(self) -> float: ...
    def solve(self, columns: Floats, tolerance: float) -> Floats: ...
    def precisions(self) -> Floats: ...
    def traces(self) -> list[float]: ...


@dataclass(frozen=True)
class DensePrior:
    layers: Floats  # K, and then any derivatives

    def moved(self, columns: Floats) -> Floats:
        return (self.layers[1:] @ columns.reshape(-1, self.layers.shape[1]).T).transpose(2, 0, 1)

    def noisy(self, variances: Floats) -> "DenseNoisy | None":
        factor = try_cholesky(self.layers[0] + np.diag(variances), [0.0])
        return None if factor is None else DenseNoisy(self.layers[1:], factor)


@dataclass(frozen=True)
class DenseNoisy:
    derivatives: Floats
    factor: Cholesky

    @property
    def log_determinant(self) -> float:
        return self.factor.log_determinant

    def solve(self, columns: Floats, tolerance: float) -> Floats:
        return self.factor.solve(columns.reshape(-1, len(self.factor.lower)).T).T

    def precisions(self) -> Floats:
        return self.factor.inverse_diagonal()

    def traces(self) -> list[float]:
        return np.tensordot(self.derivatives, self.factor.inverse(), 2).tolist()


class Hidden:
    """Sites, with `neighbors` each in the model's metric at `metric`, or with all the others."""

    def __init__(
        self, layout: Layout, sites: Sites, neighbors: int | None, metric: list[float]
    ) -> None:
        first, self.site = sites.distinct(layout.temporal)
        self.layout, self.places, self.pattern = layout, sites.take(first), None
        if neighbors is None or neighbors >= len(first) - 1:
            way_out = "Use Vecchia(), which is close to it, or Pairwise()"
            check_size(len(first), "the exact likelihood", way_out, 5 + len(layout.free))
        else:
            self.pattern = core.Pattern(layout.native, metric, self.places, neighbors)

    def at(self, free: list[float]) -> "Prior | None":
        """None if it is singular."""
        native, white = self.layout.native, self.layout.nuggets(free, self.places, gradient=True)
        variance = native.variance(free)[0]
        if self.layout.marks:
            variance = float(np.median(native.variances(free, self.places)))
        field: DensePrior | core.Prior | None
        if self.pattern is None:
            layers = native.between(free, self.places, self.places, covariance=True, gradient=True)
            field = DensePrior(layers)
        else:
            white[0] -= FLOOR * variance or 1e-12
            field = self.pattern.prior(free, white.ravel())
        white = white[:, self.site] if self.layout.marks else white
        return None if field is None else Prior(field, self.site, white[0], white[1:], variance)


@dataclass(frozen=True)
class Prior:
    field: DensePrior | core.Prior
    site: Integers  # of each row
    nugget: Floats  # of each row, or one for all
    slopes: Floats  # of that, by each parameter
    variance: float  # of a typical row

    def totals(self, columns: Floats) -> Floats:
        """Over the rows of each site, for k x n columns."""
        return np.array([np.bincount(self.site, column) for column in columns])

    def moved(self, column: Floats) -> Floats:
        """The derivative of C by each free parameter, times a column, as p x n."""
        if not len(self.slopes):
            return np.zeros((0, len(column)))
        at_sites = self.field.moved(self.totals(column[None]).ravel())
        return at_sites.reshape(len(self.slopes), -1)[:, self.site] + self.slopes * column

    def seen_through(self, errors: Floats) -> "Seen | None":
        weights = 1 / np.maximum(errors + self.nugget, 1e-2 * FLOOR * self.variance)
        sums = np.bincount(self.site, weights)
        noisy = self.field.noisy(1 / sums)
        return None if noisy is None else Seen(self, noisy, weights, weights / sums[self.site])


@dataclass(frozen=True)
class Seen:
    """C for all the rows."""

    prior: Prior
    noisy: AtSites
    weights: Floats  # one over each row's error variance
    shares: Floats  # of each row in the mean at its site

    @property
    def log_determinant(self) -> float:
        sums = np.bincount(self.prior.site, self.weights)
        return self.noisy.log_determinant + float(np.log(sums).sum() - np.log(self.weights).sum())

    def solve(self, columns: Floats) -> Floats:
        """C⁻¹ times each of k x n columns."""
        if not len(columns):
            return columns
        site, means = self.prior.site, self.prior.totals(columns * self.shares)
        solved = self.noisy.solve(means.ravel(), SOLVED).reshape(means.shape)
        return self.weights * (columns - means[:, site]) + self.shares * solved[:, site]

    @cached_property
    def precisions(self) -> Floats:
        """The diagonal of C⁻¹."""
        at_sites = self.noisy.precisions()[self.prior.site]
        return self.weights * (1 - self.shares) + self.shares**2 * at_sites

    def traces(self) -> Floats:
        """tr(C⁻¹ ∂C) for each free parameter."""
        return np.array(self.noisy.traces()) + (self.prior.slopes * self.precisions).sum(axis=1)
