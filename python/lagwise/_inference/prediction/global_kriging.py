"""Kriging from all the cells, with one Cholesky factor.

Unknown constant means are removed by taking increments: from each cell, and from the target, one
*anchor* cell of the same variable is subtracted. What is left is simple kriging.
"""

from functools import cached_property

import numpy as np
import scipy

from lagwise._base.geometry import Sites
from lagwise._base.types import Floats
from lagwise._gaussian.dense import check_size, cholesky
from .cells import Cells
from .field import Field
from .quantity import Quantity
from .solver import Kriged, Slopes

# The covariances between cells and targets that are held at a time.
TABLE = 1 << 19


class GlobalKriging:
    neighbors: int | None = None

    def __init__(self, field: Field, cells: Cells) -> None:
        check_size(len(cells), "global kriging", "Leave out neighbors=, or give a few dozen", 3)
        self.field, self.cells = field, cells
        self.batch = max(256, TABLE // len(cells))
        # An anchor's error enters every increment, so the most precise cell is the anchor.
        spans = cells.spans if field.ordinary else []
        self.anchors = [span.start + int(cells.errors[span].argmin()) for span in spans]
        matrix = self._covariance()
        self.with_anchors = matrix[self.anchors].T
        self.increments(self.increments(matrix).T)
        matrix[self.anchors, self.anchors] = 1.0  # their rows are now zeros, and get no weight
        self.factor = cholesky(matrix)
        self.jitter = self.factor.jitter
        self.whitened = self.factor.whiten(self.increments(cells.columns.copy()))

    @cached_property
    def slopes(self) -> Slopes:
        """By generalised least squares."""
        basis, triangle = np.linalg.qr(self.whitened[:, 1:])
        root = np.linalg.inv(triangle)
        return Slopes(root @ (basis.T @ self.whitened[:, 0]), root @ root.T)

    def krige(self, targets: Sites, quantity: Quantity) -> Kriged:
        columns, variances = [], []
        for variable in range(len(self.cells.spans)):
            whitened, variance = self._whitened_covariances(targets, quantity, variable)
            weighted = whitened.T @ self.whitened
            if self.anchors and quantity.has_mean:
                weighted += self.cells.columns[self.anchors[variable]]
            columns.append(weighted)
            variances.append(variance)
        return Kriged(np.stack(columns, axis=1), np.stack(variances, axis=1))

    def weights(self, targets: Sites, quantity: Quantity) -> tuple[Floats, Floats]:
        """The n x m weights for the first variable, and the variances, ignoring any slopes."""
        whitened, variances = self._whitened_covariances(targets, quantity, 0)
        weights = scipy.linalg.solve_triangular(self.factor.lower, whitened, lower=True, trans="T")
        weights = self._onto_cells(weights)
        weights[self.anchors[:1]] += 1.0
        return weights, variances

    def between(self, targets: Sites, quantity: Quantity) -> Floats:
        """The m x m covariance of the errors for the first variable, ignoring any slopes."""
        whitened, variances = self._whitened_covariances(targets, quantity, 0)
        own = quantity.own_at(targets, 0)
        levels = (variances + np.einsum("ij,ij->j", whitened, whitened) - own) / 2
        matrix = quantity.between(targets) - whitened.T @ whitened
        matrix += levels
        matrix += levels[:, None]
        np.fill_diagonal(matrix, variances)
        return matrix

    def precision(self) -> Floats:
        """C⁻¹, projected to be blind to the constant means if they are unknown."""
        return self._onto_cells(self._onto_cells(self.factor.inverse()).T)

    def _covariance(self) -> Floats:
        cells, field = self.cells, self.field
        matrix = np.empty((len(cells), len(cells)))
        for start in range(0, len(cells), self.batch):
            some = cells.take(part := slice(start, start + self.batch))
            left = some.variables[:, None] if len(cells.spans) > 1 else 0
            right = cells.variables if len(cells.spans) > 1 else 0
            matrix[part] = field.between(some.sites, cells.sites, left, right)
            i, j = np.nonzero(some.rows[:, None] == cells.rows)
            matrix[start + i, j] = field.within(
                some.sites, i, some.variables[i], cells.variables[j]
            )
        matrix[np.diag_indices(len(cells))] += cells.errors
        return matrix

    def _whitened_covariances(
        self, targets: Sites, quantity: Quantity, variable: int
    ) -> tuple[Floats, Floats]:
        """L⁻¹ times the n x m covariances with the targets, and the variances that it leaves."""
        cells, field = self.cells, quantity.field
        table = np.zeros((len(targets.coords), len(cells)))
        for offset, weight in zip(quantity.offsets.coords, quantity.weights, strict=True):
            moved = field.around(targets, offset[None])
            table += weight * field.between(moved, cells.sites, variable, cells.variables)
        if quantity.has_nugget:
            i, j = _same_site(targets, cells.sites)
            i, j = (index[cells.shared[j, variable]] for index in (i, j))
            table[i, j] = field.within(cells.sites, j, variable, cells.variables[j])
        variances = np.zeros(len(table)) + quantity.own_at(targets, variable)
        if self.anchors and quantity.has_mean:
            anchor, with_anchor = self.anchors[variable], self.with_anchors[:, variable]
            variances += with_anchor[anchor] - 2 * table[:, anchor]
            table -= with_anchor
        whitened = self.factor.whiten(self.increments(table.T))
        return whitened, variances - np.einsum("ij,ij->j", whitened, whitened)

    def increments(self, array: Floats) -> Floats:
        """Take each anchor's row from the rows of its variable, in place."""
        for span, anchor in zip(self.cells.spans, self.anchors, strict=False):
            array[span] -= array[anchor].copy()
        return array

    def _onto_cells(self, array: Floats) -> Floats:
        """The transpose of that: weights of increments become weights of cells, in place."""
        for span, anchor in zip(self.cells.spans, self.anchors, strict=False):
            array[anchor] = 0.0
            array[anchor] = -array[span].sum(axis=0)
        return array


def _same_site(first: Sites, second: Sites) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of positions at which the sites are equal."""
    i, j = np.divmod(np.flatnonzero(first.coords[:, :1] == second.coords[:, 0]), len(second.coords))
    same = (first.coords[i] == second.coords[j]).all(axis=1)
    if first.time is not None and second.time is not None:
        same &= first.time[i] == second.time[j]
    return i[same], j[same]
