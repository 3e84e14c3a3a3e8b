"""Quick refits for the test of no nugget, with the eigenvectors held at those of the fitted null.

Along the eigenvectors u of the null's covariance, a field is independent values with the variances
λ, and a nugget adds itself to each (Mardia, 1980, section 2.1). A refit takes the rows as
independent at other values θ of the null's parameters too, with the variances

    nugget + u'C(θ)u ≈ nugget + λ · exp Σ (a x + b x²),

where x is each parameter's distance from its estimate, and a and b are found once. So a step is
O(n). That is exact for a lone sill, and close for a range or a shape. It keeps what makes χ² a poor
limit: the few smallest λ, of the closest sites, hold most of what the data say about a nugget.
"""

from math import inf

import numpy as np
import scipy

from lagwise._base.types import Floats
from lagwise._estimation.likelihood.gaussian import for_contrasts
from lagwise._estimation.likelihood.spectral import Rotated
from lagwise._gaussian.dense import covariance
from .by_likelihood import Searched

# The parabola goes through the estimate, and through one and two such steps from it.
STEP = 0.05


class HeldEigenvectors(Rotated):
    """The likelihood of the null's parameters, with or without a nugget before them."""

    def __init__(self, null: Searched) -> None:
        super().__init__(null.problem, null.method.restricted)
        self.centre, self.units = np.array(null.parameters), np.array(null.found["rates"])
        self.spectrum, self.vectors = scipy.linalg.eigh(
            self._covariance(self.centre).T, driver="evd", overwrite_a=True, check_finite=False
        )
        self.rotated = self.vectors.T @ self.columns
        domains = [p.domain for p in null.problem.layout.free]
        self.logged = np.array([(d.lower, d.upper) == (0, inf) for d in domains], dtype=bool)
        self.logged &= self.centre > 0
        self.linear, self.square = np.zeros((2, len(domains), len(self.spectrum)))
        for k in null.moving():
            self.linear[k], self.square[k] = self._parabola(k, null.found["limits"][k][0])

    def draw(self, rng: np.random.Generator) -> None:
        """Take a new field from the null for the values."""
        self.rotated[:, -1] = np.sqrt(self.spectrum) * rng.standard_normal(len(self.spectrum))

    def variances(self, free: Floats) -> tuple[Floats, Floats]:
        nuggets = len(free) - len(self.centre)
        x, rates = self._distances(free[nuggets:])
        exponent = np.clip(x @ self.linear + x**2 @ self.square, -100, 100)
        own = self.spectrum * np.exp(exponent)
        slopes = np.ones((len(free), len(own)))
        slopes[nuggets:] = (self.linear + 2 * x[:, None] * self.square) * rates[:, None] * own
        return own + free[:nuggets].sum(), slopes

    def _distances(self, free: Floats) -> tuple[Floats, Floats]:
        """Each x, and its derivative. It is a log ratio for a parameter that scales."""
        x, rates = (free - self.centre) / self.units, 1 / self.units
        scales = np.maximum(free, 1e-12 * self.centre)[self.logged]
        x[self.logged], rates[self.logged] = np.log(scales / self.centre[self.logged]), 1 / scales
        return x, rates

    def _parabola(self, k: int, lowest: float) -> Floats:
        """a and b for one parameter."""
        step = STEP * min(self.units[k], self.centre[k] - lowest)
        points = self.centre - np.outer([step, 2 * step], np.arange(len(self.centre)) == k)
        x = np.array([self._distances(point)[0][k] for point in points])
        moved = [np.sum(self._covariance(at) @ self.vectors * self.vectors, 0) for at in points]
        return np.linalg.solve(np.column_stack([x, x**2]), np.log(moved / self.spectrum))

    def _covariance(self, free: Floats) -> Floats:
        problem = self.problem
        matrix = covariance(problem.layout, problem.sites, problem.data.error_variance, free)
        return matrix if problem.layout.model._bounded else for_contrasts(matrix)
