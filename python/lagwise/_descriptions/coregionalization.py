"""The linear model of coregionalization."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lagwise._base import archive
from lagwise._base.errors import ModelError, join_words
from lagwise._base.types import Document, FilePath, Floats
from .models import Model, Sum
from .structures import Structures, label, name_structure, unit_structures, with_sill

# Rounding may leave this much asymmetry, or an eigenvalue this far below zero, in a correlation.
ROUNDING = 1e-10
# Whether these are needed depends on the data's dimension, so they are checked on use.
OF_HIGHER_DIMENSIONS = ("dip", "roll", "vertical_ratio", "velocity_y", "velocity_z")


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Coregionalization:
    """p variables as sums of the same S structures: Γ(h) = Σₛ Bₛ gₛ(h).

    `structures` is a sum such as `Nugget() + Spherical(range=3.5)`, or a list of its terms, with
    everything given but the sills. `sills` holds the matrices Bₛ, as S x p x p. Each must be
    symmetric and positive semidefinite, and may be singular. The model is immutable.

    Without `sills` it is for `lw.fit`, which estimates them and whatever the structures leave out.
    """

    structures: tuple[Model, ...]  # each with a sill of 1
    sills: Floats

    def __init__(self, structures: Structures, sills: ArrayLike | None = None) -> None:
        units = unit_structures(structures)
        if sills is None:
            vars(self).update(structures=units, sills=None)
            return
        matrices = _as_matrices(sills, len(units))
        for s, (structure, matrix) in enumerate(zip(units, matrices, strict=True)):
            _check_specified(structure, name_structure(structure, s))
            _check_semidefinite(matrix, f"the sill matrix of {name_structure(structure, s)},")
        matrices = matrices / 2 + matrices.swapaxes(1, 2) / 2
        matrices.flags.writeable = False
        vars(self).update(structures=units, sills=matrices)

    @property
    def n_variables(self) -> int:
        return int(self._known.shape[1])

    @property
    def _has_sills(self) -> bool:
        return self.sills is not None

    @property
    def _known(self) -> Floats:
        if not self._has_sills:
            raise ModelError(
                "this Coregionalization has no sills. Give them, or fit it with lw.fit"
            )
        return self.sills

    def variogram(self, h: ArrayLike, u: ArrayLike = 0) -> Floats:
        """Direct and cross semivariances at n distances or n x d lag vectors, as n x p x p."""
        sills = self._known
        return np.tensordot([g.variogram(h, u) for g in self.structures], sills, (0, 0))

    def covariance(self, h: ArrayLike, u: ArrayLike = 0) -> Floats:
        """Direct and cross covariances at n distances or n x d lag vectors, as n x p x p."""
        sills = self._known
        return np.tensordot([g.covariance(h, u) for g in self.structures], sills, (0, 0))

    def marginal(self, variable: int) -> Model:
        """The model of one variable alone, by its column number."""
        if not isinstance(variable, int | np.integer) or not 0 <= variable < self.n_variables:
            raise ModelError(f"variable must be from 0 to {self.n_variables - 1}, not {variable!r}")
        sills = self.sills[:, variable, variable].tolist()
        parts = tuple(map(with_sill, self.structures, sills))
        return Sum(parts) if len(parts) > 1 else parts[0]

    def save(self, path: FilePath) -> None:
        """Write the model to a file that `lw.load` reads."""
        archive.save(path, "Coregionalization", self._document())

    def _document(self) -> Document:
        sills = self.sills if self._has_sills else archive.Since(2, None)
        return {"structures": [part._document() for part in self.structures], "sills": sills}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Coregionalization):
            return NotImplemented
        return self.structures == other.structures and np.array_equal(self.sills, other.sills)

    def __hash__(self) -> int:
        return hash((self.structures, np.shape(self.sills)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.structures, self.sills)

    def __repr__(self) -> str:
        if not self._has_sills:
            return f"Coregionalization({' + '.join(map(label, self.structures))})"
        sills = np.array2string(self.sills, precision=6, separator=", ")
        return f"Coregionalization({' + '.join(map(label, self.structures))}, sills=\n{sills})"


def _as_matrices(sills: ArrayLike, count: int) -> Floats:
    wanted = f"sills must be {count} x p x p, a matrix for each structure"
    try:
        matrices = np.array(sills, dtype=float)
    except (TypeError, ValueError) as error:
        raise ModelError(f"{wanted}: {error}") from None
    if count == 1 and matrices.ndim == 2:
        matrices = matrices[None]
    if not matrices.size or matrices.shape != (count, *2 * matrices.shape[-1:]):
        raise ModelError(f"{wanted}, and their shape is {np.shape(sills)}")
    return matrices


def _check_specified(structure: Model, name: str) -> None:
    missing = [n for _, n, v in structure._slots if v is None and n not in OF_HIGHER_DIMENSIONS]
    if missing:
        raise ModelError(
            f"{name}, needs a value for {join_words(missing)}. Give it, or let fit_lmc estimate it"
        )


def _check_semidefinite(matrix: Floats, name: str) -> None:
    """It is judged as a correlation matrix, so that the variables' units do not matter."""
    if not np.isfinite(matrix).all():
        raise ModelError(f"{name} must be finite")
    variances = np.diag(matrix)
    if (variances < 0).any():
        raise ModelError(
            f"{name} is not positive semidefinite: variable {variances.argmin()} has the sill "
            f"{variances.min():g}"
        )
    largest = np.outer(np.sqrt(variances), np.sqrt(variances))
    for i, j in np.argwhere(np.abs(matrix) > largest * (1 + ROUNDING)):
        raise ModelError(
            f"{name} is not positive semidefinite: variables {i} and {j} have the cross sill "
            f"{matrix[i, j]:g}, and their own sills allow at most ±{largest[i, j]:g}"
        )
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > largest * ROUNDING):
        raise ModelError(f"{name} is not symmetric in variables {i} and {j}")
    least = np.linalg.eigvalsh(matrix / np.where(largest > 0, largest, 1))[0]
    if least < -ROUNDING * len(matrix):
        raise ModelError(
            f"{name} is not positive semidefinite: as a correlation matrix it has the eigenvalue "
            f"{least:.3g}. Shrink its cross sills, or fit it with fit_lmc"
        )


AnyModel: TypeAlias = Model | Coregionalization
