"""From the core's sums for each bin to the estimates."""

from typing import NamedTuple

import numpy as np

from lagwise._base.types import Floats, Integers


class Table(NamedTuple):
    """`sums` has a row for each bin that has pairs, laid out as in the core's `Table`."""

    sums: Floats
    variables: int
    robust: bool

    @property
    def pairs(self) -> Integers:
        return self.sums[:, 0].astype(np.int64)

    @property
    def weight(self) -> Floats:
        """K x p x p: the pairs that have both variables, the noisy ones counting for less."""
        return self._by_variables(0)

    @property
    def distance(self) -> Floats:
        if self.variables == 1:
            return self.cross_distance[:, 0, 0]
        return self.sums[:, 1] / self.sums[:, 0]

    @property
    def cross_distance(self) -> Floats:
        """K x p x p: the mean distance of those pairs."""
        return self._mean(1)

    @property
    def time_lag(self) -> Floats:
        return self.sums[:, 2] / self.sums[:, 0]

    @property
    def gamma(self) -> Floats:
        """Matheron's mean of Δz² / 2, or (mean of √|Δz|)⁴ / (0.914 + 0.988 / N)."""
        mean = self._mean(2)
        gamma = mean**4 / (0.457 + 0.494 / self.weight) / 2 if self.robust else mean / 2
        return gamma[:, 0, 0] if self.variables == 1 else gamma

    @property
    def moments(self) -> Floats:
        """K x 3 x 3: the mean outer product of the unit lags. Only directional bins have it."""
        return self.sums[:, -9:].reshape(-1, 3, 3) / self.sums[:, :1, None]

    def _by_variables(self, column: int) -> Floats:
        a, b = np.triu_indices(self.variables)
        found = np.empty((len(self.sums), self.variables, self.variables))
        found[:, a, b] = found[:, b, a] = self.sums[:, 3 + column + 3 * np.arange(len(a))]
        return found

    def _mean(self, column: int) -> Floats:
        return self._by_variables(column) / np.where(self.weight > 0, self.weight, np.nan)
