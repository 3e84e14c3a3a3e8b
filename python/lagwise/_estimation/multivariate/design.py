"""What a fit needs of the sites and the bins. It is computed once, and serves any values there."""

import hashlib
import pickle
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagwise._base.geometry import Projection, Sites
from lagwise._base.types import Floats, Integers, Mask
from lagwise._data import Data
from lagwise._descriptions.models import Layout, Model
from lagwise._estimation.variogram.binned import Binned
from lagwise._estimation.variogram.curve import Curve
from lagwise._gaussian import quadratic as quadratic
from .cache import T, cached


class Pattern(NamedTuple):
    """The variograms whose two variables are both known at the same rows."""

    entries: NDArray[np.uint32]  # the two variables of each, with i ≤ j
    rows: Mask
    bins: Integers  # those in which it has pairs
    pairs: Floats  # how many in each of them


@dataclass(frozen=True)
class Design:
    variogram: Binned

    @property
    def data(self) -> Data:
        return self.variogram._data

    def once(self, what: Hashable, make: Callable[[], T]) -> T:
        """The result of `make`, kept for the next fit with the same sites, bins and gaps."""
        return cached((self._digest, self._gaps, what), make)

    @cached_property
    def patterns(self) -> list[Pattern]:
        return self.once("patterns", self._find_patterns)

    @cached_property
    def errors(self) -> Floats | None:
        """The error variances, as p x n."""
        given = self.data.error_variance
        return None if given is None else np.nan_to_num(given.reshape(len(self.data), -1).T)

    def name(self, pattern: Pattern) -> str:
        """Its first variogram, for a message."""
        i, j = pattern.entries[0]
        a, b = self.data.variables[i], self.data.variables[j]
        return f"the variogram of {a}" if i == j else f"the cross variogram of {a} and {b}"

    def seen_by(self, pattern: Pattern) -> Binned:
        """The variogram, with the mean distances of one pattern's own pairs."""
        if pattern.rows.all() and not self._weights_pairs:
            return self.variogram
        (i, j), distance = pattern.entries[0], self.variogram.distance.copy()
        distance[pattern.bins] = self.variogram._table.cross_distance[pattern.bins, i, j]
        seen = replace(self.variogram, distance=distance * (self.variogram.distance > 0))
        vars(seen)["_bins"] = self.variogram._bins
        return seen

    def curves(self, structures: Sequence[Model]) -> list[list[Curve]]:
        """For each pattern, each structure in all the bins."""
        layouts = [Layout.for_data(structure, self.data) for structure in structures]
        seen = map(self.seen_by, self.patterns)
        return [[Curve.of(variogram, layout) for layout in layouts] for variogram in seen]

    def sites(self, structures: Sequence[Model]) -> Sites:
        data, directional = self.data, any(structure._directional for structure in structures)
        return Projection.of(data.coords, data.lonlat, directional).sites(data.coords, data.time)

    def size(self, patterns: Sequence[Pattern], structures: int) -> tuple[int, int, int, int]:
        """The rows, pairs, forms and covariances that `traces` would take."""
        forms = sum(len(pattern.bins) for pattern in patterns)
        pairs = sum(int(pattern.pairs.sum()) for pattern in patterns)
        if self._weights_pairs:
            pairs = int(self.variogram.count.sum()) * len(patterns) * forms
        return (
            len(self.data),
            pairs,
            forms,
            structures + (0 if self.errors is None else len(self.errors)),
        )

    def traces(self, patterns: Sequence[Pattern], structures: Sequence[Model]) -> Floats:
        """tr(A_k C_r A_l C_q) for the bins of these patterns in turn, the paper's (A3).

        The covariances are the structures, and then any error variances of each variable.
        """
        if len(self.patterns) > 1 or self.errors is not None:
            return self._traces(patterns, structures)
        return cached((self._digest, tuple(structures)), lambda: self._traces(patterns, structures))

    def _traces(self, patterns: Sequence[Pattern], structures: Sequence[Model]) -> Floats:
        n, sites = len(self.data), self.sites(structures)
        fields = [quadratic.Covariance.of(Layout.for_data(s, self.data), n) for s in structures]
        if self.errors is not None:
            fields += [quadratic.Covariance(None, own.copy()) for own in self.errors]
        ends = np.cumsum([0, *(len(pattern.bins) for pattern in patterns)]).tolist()
        pairs, classes = zip(*map(self._members, patterns, ends), strict=True)
        joined, weights = (np.concatenate(pairs), np.concatenate(classes)), None
        if self._weights_pairs:
            weights = np.concatenate(list(map(self._pair_weights, patterns, pairs)))
        return quadratic.class_traces(sites, *joined, ends[-1], fields, weights)

    @cached_property
    def _weights_pairs(self) -> bool:
        """Whether error variances differ, so that the variogram counts noisy pairs for less."""
        if self.errors is None:
            return False
        return any(
            np.ptp(own[known]) > 0 for own, known in zip(self.errors, self.known, strict=True)
        )

    @cached_property
    def known(self) -> Mask:
        """Which rows have each variable, as p x n."""
        return ~np.isnan(self.data.values.reshape(len(self.data), -1).T)

    @cached_property
    def _typical(self) -> list[float]:
        """The variances against which the variogram judges each variable's errors."""
        return [variance for variance, _ in self.variogram._values.errors or ()]

    @cached_property
    def _digest(self) -> bytes:
        """Of the sites and the bins."""
        data, options = self.data, self.variogram._options | {"trend": None}
        time = None if data.time is None else data.time.tobytes()
        described = (data.coords.tobytes(), data.coords.shape, time, data.lonlat)
        return hashlib.sha256(pickle.dumps((described, options))).digest()

    @cached_property
    def _gaps(self) -> bytes:
        """A digest of where each variable is known, and how well."""
        errors = b"" if self.errors is None else self.errors.tobytes() + pickle.dumps(self._typical)
        return hashlib.sha256(self.known.tobytes() + errors).digest()

    @cached_property
    def _pairs(self) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
        pairs, bins = self.variogram._pairs()
        return pairs.astype(np.uint32), bins.astype(np.uint32)

    def _find_patterns(self) -> list[Pattern]:
        alike: dict[Hashable, list[tuple[int, int]]] = {}
        for i, j in np.transpose(np.triu_indices(len(self.known))).tolist():
            rows = (self.known[i] & self.known[j]).tobytes()
            alike.setdefault((i, j) if self._weights_pairs else rows, []).append((i, j))
        counts, found = self.variogram.cross_count, []
        for entries in alike.values():
            i, j = entries[0]
            bins, rows = np.flatnonzero(counts[:, i, j] > 0), self.known[i] & self.known[j]
            found.append(
                Pattern(np.array(entries, dtype=np.uint32), rows, bins, counts[bins, i, j])
            )
        return found

    def _members(
        self, pattern: Pattern, first: int
    ) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
        """A pattern's pairs, and the class of each if its bins are numbered from `first`."""
        (pairs, bins), classes = self._pairs, np.zeros(len(self.variogram), dtype=np.uint32)
        classes[pattern.bins] = first + np.arange(len(pattern.bins))
        own = slice(None) if pattern.rows.all() else pattern.rows[pairs].all(axis=1)
        return pairs[own], classes[bins[own]]

    def _pair_weights(self, pattern: Pattern, pairs: NDArray[np.uint32]) -> Floats:
        assert self.errors is not None
        i, j = (self._typical[v] + self.errors[v][pairs].mean(axis=1) for v in pattern.entries[0])
        return 1 / i / j
