"""How the errors at different targets go together, and so the error of a sum over them.

Correlations come from global kriging, on the cells around the targets if the data are many. Where
even those are too many, they come from conditional fields. Hermite's series takes them to the
units of the data.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.types import Floats, Integers
from lagwise._data import Targets
from lagwise._descriptions.margins.predictive import polynomials
from .global_kriging import GlobalKriging
from .local_kriging import CHEAP_CELLS, LocalKriging
from .quantity import Quantity
from .setting import Setting

TERMS = 12
MOST_TARGETS, MOST_CELLS, MOST_LAGS = 4000, 5000, 2e9
# So many fields give a standard error to about 3%. They are drawn a few at a time.
FIELDS, VALUES_AT_ONCE = 512, 8_000_000

# Conditional fields on the Gaussian scale at some targets, as size x m, with or without the nugget.
Simulator = Callable[[Setting, Targets, int, np.random.Generator, bool], Floats]


@dataclass(frozen=True)
class Joint:
    setting: Setting
    simulator: Simulator

    def __post_init__(self) -> None:
        if self.setting.shape:
            raise DataError("covariances between targets are for one variable, not for cokriging")

    @cached_property
    def _solver(self) -> GlobalKriging | LocalKriging:
        cells = self.setting.cells
        if len(cells) <= CHEAP_CELLS:
            return GlobalKriging(self.setting.field, cells)
        return LocalKriging(self.setting, cells, None)

    def correlation(self, targets: Targets, quantity: Quantity) -> Floats:
        """Of the errors on the Gaussian scale."""
        matrix = self._exact(targets, quantity)
        if matrix is None:
            errors = np.vstack(list(self._fields(targets, quantity)))
            matrix = np.atleast_2d(np.cov(errors.T))
        sizes = matrix.diagonal()
        scale = np.where(sizes > 1e-12 * sizes.max(), sizes, np.inf) ** -0.5
        return np.clip(matrix * scale * scale[:, None], -1.0, 1.0)

    def of_sums(
        self, targets: Targets, quantity: Quantity, series: list[Floats], latent: Floats
    ) -> list[float]:
        """The variance of each sum whose terms have such a series in the standard scores.

        `latent` has the mean and the variance of each target on the Gaussian scale.
        """
        if self._is_small(targets, quantity) and self._around(targets, quantity) is not None:
            correlation, totals = self.correlation(targets, quantity), np.zeros(len(series))
            power = correlation.copy()
            for k in range(max(map(len, series))):
                totals += [x[k] @ power @ x[k] if k < len(x) else 0.0 for x in series]
                power *= correlation
            return np.maximum(totals, 0.0).tolist()
        sums, scale = [], np.where(latent[1] > 0, latent[1], np.inf) ** -0.5
        for fields in self._fields(targets, quantity):
            scores = ((fields - latent[0]) * scale).clip(-6, 6)
            sums += [[np.vdot(x, polynomials(row, len(x))) for x in series] for row in scores]
        return np.var(sums, axis=0, ddof=1).tolist()

    def _is_small(self, targets: Targets, quantity: Quantity) -> bool:
        m = len(targets.coords)
        return m <= MOST_TARGETS and (m * len(quantity.weights)) ** 2 <= MOST_LAGS

    def _around(self, targets: Targets, quantity: Quantity) -> Integers | None:
        """The cells that the targets lean on, unless they are too many."""
        solver, sites = self._solver, self.setting.sites(targets.coords, targets.time)
        if isinstance(solver, GlobalKriging):
            return np.empty(0, dtype=np.int64)
        moved = (sites._replace(coords=sites.coords + x) for x in quantity.offsets.coords)
        cells = np.unique(np.concatenate([solver.searches[0].around(x) for x in moved]))
        return cells.astype(np.int64) if len(cells) <= MOST_CELLS else None

    def _exact(self, targets: Targets, quantity: Quantity) -> Floats | None:
        if (
            not self._is_small(targets, quantity)
            or (cells := self._around(targets, quantity)) is None
        ):
            return None
        setting, solver = self.setting, self._solver
        if isinstance(solver, LocalKriging):
            solver = GlobalKriging(setting.field, setting.cells.take(cells))
        sites = setting.marked(targets)
        matrix = solver.between(sites, quantity)
        if setting.cells.columns.shape[1] > 1:
            terms = quantity.terms(setting, targets.coords, targets.covariates)
            unmatched = (terms - solver.krige(sites, quantity).columns[..., 1:])[:, 0]
            matrix += unmatched @ self._solver.slopes.covariance @ unmatched.T
        return matrix

    def _fields(self, targets: Targets, quantity: Quantity) -> Iterator[Floats]:
        if not quantity.has_mean:
            raise DataError(f"one structure has covariances for at most {MOST_TARGETS:,} targets")
        m, k, rng = len(targets.coords), len(quantity.weights), np.random.default_rng(0)
        points = targets.take(np.arange(m).repeat(k))
        if quantity.is_block:
            points = points._replace(
                coords=points.coords + np.tile(quantity.offsets.coords, (m, 1))
            )
        size = int(np.clip(VALUES_AT_ONCE // (m * k + len(self.setting.data)), 16, FIELDS))
        for _ in range(FIELDS // size):
            fields = self.simulator(self.setting, points, size, rng, quantity.has_nugget)
            yield fields.reshape(size, m, k) @ quantity.weights


def expanded(series: Floats, correlation: Floats) -> Floats:
    """The covariances Σ aₖ bₖ ρᵏ, by Horner's rule."""
    matrix = np.zeros(correlation.shape)
    for coefficients in series[::-1]:
        matrix += np.outer(coefficients, coefficients)
        matrix *= correlation
    return matrix
