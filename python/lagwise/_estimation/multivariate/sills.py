"""The sills for given structures. Every variable is divided by its standard deviation here."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lagwise._base.types import Floats
from lagwise._core import multivariate as core
from lagwise._descriptions.coregionalization import Coregionalization
from lagwise._descriptions.models import Layout, Model
from lagwise._estimation.variogram.binned import Binned
from .design import Design
from .weights import Weights, weights_of

WeightsOption = str | Coregionalization | Model

# Frozen weights are inverted, so their variances are raised by this share of themselves.
RIDGE = 1e-9


class Group(NamedTuple):
    """The variograms of one pattern, as the core reads them."""

    entries: NDArray[np.uint32]
    gamma: Floats  # entries x K
    basis: Floats  # S x K
    weights: Weights

    @property
    def multiples(self) -> Floats:
        """A cross variogram counts twice in the criterion."""
        return np.where(self.entries[:, 0] == self.entries[:, 1], 1.0, 2.0)

    def own(self, sills: Floats) -> Floats:
        """The sills of its entries, as entries x S."""
        return sills[:, self.entries[:, 0], self.entries[:, 1]].T

    def covariances(self, sills: Floats) -> Floats:
        """Σ at these sills, as entries x K x K."""
        entries, lags = self.gamma.shape
        found = core.covariances(self, sills).reshape(entries, -1, lags)
        found = found * np.eye(lags) if found.shape[1] == 1 else found
        variances = np.einsum("ekk->ek", found)
        variances += RIDGE * (variances + 1e-6 * variances.max(axis=1, keepdims=True))
        return found


class Solution(NamedTuple):
    sills: Floats
    objective: float
    converged: bool
    iterations: int
    ridged: bool

    @classmethod
    def of(cls, groups: Sequence[Group], variables: int, clipping: bool = False) -> Self:
        count = len(groups[0].basis)
        sills, *rest = core.sills(groups, variables, count, clipping, None)
        return cls(sills.reshape(count, variables, variables), *rest)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Standardised:
    """A variogram, in the units of the fit."""

    variogram: Binned
    scales: Floats  # the standard deviation of each variable

    @cached_property
    def design(self) -> Design:
        return Design(self.variogram)

    @cached_property
    def units(self) -> Floats:
        """What a p x p matrix is multiplied by, to have the data's own units."""
        return self.scales[:, None] * self.scales

    @cached_property
    def gamma(self) -> list[Floats]:
        """For each pattern, its entries by its bins."""
        gamma = self.variogram.gamma.reshape(-1, *self.units.shape) / self.units
        return [gamma[q.bins, q.entries[:, :1], q.entries[:, 1:]] for q in self.design.patterns]

    @cached_property
    def error_sills(self) -> Floats | None:
        """The p x p matrix by which each variable's error variances count."""
        if self.design.errors is None:
            return None
        return np.array([np.diag(row) for row in np.diag(self.scales**-2.0)])

    def groups(self, structures: tuple[Model, ...], weights: WeightsOption) -> list[Group]:
        """The least-squares problem for fully specified structures."""
        if not isinstance(weights, str):
            known = zip(self.groups(structures, "equal"), self._known(weights), strict=True)
            return [group._replace(weights=Weights("fixed", sigma)) for group, sigma in known]
        parts = self.design.once((structures, weights), lambda: self._parts(structures, weights))
        if self.error_sills is not None and weights == "gls":
            parts = [(basis, w._replace(second=self.error_sills)) for basis, w in parts]
        each = zip(self.design.patterns, self.gamma, parts, strict=True)
        return [Group(pattern.entries, gamma, *part) for pattern, gamma, part in each]

    def _parts(self, structures: tuple[Model, ...], name: str) -> list[tuple[Floats, Weights]]:
        design, found = self.design, []
        for structure in structures:
            Layout.for_data(structure, design.data).specified("the model given as weights")
        for pattern, curves in zip(design.patterns, design.curves(structures), strict=True):
            basis = np.array([curve.at()[0] for curve in curves])
            weights = weights_of(name, design, pattern, structures, basis)
            found.append((basis.take(pattern.bins, axis=1), weights))
        return found

    def _known(self, model: Coregionalization | Model) -> list[Floats]:
        """Σ under a known model. One of a single variable stands for each variable alike."""
        if isinstance(model, Model):
            sills = np.eye(len(self.scales))[None]
            return [group.covariances(sills) for group in self.groups((model,), "gls")]
        groups = self.groups(model.structures, "gls")
        return [group.covariances(model.sills / self.units) for group in groups]


def without_dust(sills: Floats, heights: Floats) -> Floats:
    """The sills, with exact zeros for a variable whose part in a structure is only rounding."""
    parts = np.einsum("sjj,s->sj", sills, heights)
    present = parts > 1e-14 * parts.sum(axis=0)
    return np.where(present[:, :, None] & present[:, None], sills, 0.0)
