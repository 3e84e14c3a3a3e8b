"""The principal components of each structure: the regionalized factors of factorial kriging."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lagwise._base.types import DataFrame, Floats
from lagwise._output.report import Summary, Table
from .result import Summarised


@dataclass(frozen=True, eq=False, repr=False)
class PrincipalComponents(Summarised):
    """For each of S structures, p components by falling variance.

    `vectors[s, :, c]` is the unit eigenvector of component c, with its largest entry positive, and
    `variances[s, c]` is its eigenvalue.
    """

    variances: Floats
    vectors: Floats
    variables: tuple[str, ...]
    structures: tuple[str, ...]

    @classmethod
    def _of(cls, sills: Floats, variables: tuple[str, ...], structures: tuple[str, ...]) -> Self:
        variances, vectors = (x[..., ::-1] for x in np.linalg.eigh(sills))
        largest = np.take_along_axis(vectors, np.abs(vectors).round(9).argmax(axis=1)[:, None], 1)
        variances = np.where(variances > 1e-12 * variances[:, :1], variances, 0.0)
        return cls(variances, vectors * np.sign(largest), variables, structures)

    @property
    def shares(self) -> Floats:
        """Each component's share of its structure's variance, as S x p. An absent one has zeros."""
        total = self.variances.sum(axis=1, keepdims=True)
        return self.variances / np.where(total > 0, total, 1)

    @property
    def loadings(self) -> Floats:
        """The vectors times the roots of their variances: L L' is the structure's matrix."""
        return self.vectors * np.sqrt(self.variances)[:, None]

    def summary(self) -> Summary:
        return Summary.of("Principal components of each structure", tables=[self._table()])

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each component, and its loading on each variable."""
        return self._table().to_frame()

    def __repr__(self) -> str:
        return f"<Principal components of {', '.join(self.variables)}>"

    def _table(self) -> Table:
        shares, loadings = self.shares, self.loadings
        rows = [
            [self.structures[s], c, self.variances[s, c], shares[s, c], *loadings[s, :, c]]
            for s, c in np.argwhere(self.variances > 0)
        ]
        return Table(["structure", "component", "variance", "share", *self.variables], rows)
