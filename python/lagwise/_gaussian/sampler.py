"""Prepare once for a model and its sites, then draw any number of fields.

Each method is a linear map from independent standard normal numbers to a field.
"""

from collections.abc import Iterator
from math import inf
from typing import Protocol

import numpy as np
import scipy

from lagwise._base.errors import DataError, ModelError
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats
from lagwise._core import runtime, simulation as core
from lagwise._descriptions.models import Layout
from .circulant import Circulant, Regular
from .dense import check_size, covariance, try_cholesky

METHODS = ("auto", "exact", "circulant", "sequential")
# Up to this many rows the fields are always exact; from `FEW_ROWS` an exact torus is quicker.
EXACT_ROWS, FEW_ROWS = 2500, 500
# The share by which a torus may miss a semivariance, and the values it may hold for each row.
TOLERANCE, MOST_PADDING = 1e-3, 24
# Near rows screen off far ones less well in space and time than in space.
NEIGHBOURS, NEIGHBOURS_IN_TIME = 30, 50
# The share of the variance that stays with the signal as a nugget, which steadies the weights.
KEPT_NUGGET = 1e-4
# Normal numbers are drawn about this many at a time.
BATCH_VALUES = 4_000_000


class Colouring(Protocol):
    @property
    def inputs(self) -> int:
        """The normal numbers that one field needs."""

    def colour(self, noise: Floats) -> Floats:
        """From size x `inputs` numbers, which it may overwrite, to size x n values."""


class Dense:
    """A root of the whole covariance matrix. Pivoting finds one when it is singular too."""

    def __init__(self, layout: Layout, sites: Sites) -> None:
        check_size(len(sites.coords), "exact simulation", "Leave out method=", matrices=3)
        matrix = covariance(layout, sites)
        if not layout.model._bounded:
            means = matrix.mean(axis=0)
            matrix += means.mean() - means - means[:, None]
        elif factor := try_cholesky(matrix, jitters=[0.0]):
            self.root, self.inputs = factor.lower.T, len(matrix)
            return
        upper, pivots, self.inputs, _ = scipy.linalg.lapack.dpstrf(matrix.T, overwrite_a=True)
        self.root = np.triu(upper[: self.inputs])[:, np.argsort(pivots)]

    def colour(self, noise: Floats) -> Floats:
        return noise @ self.root


class Sequential:
    """Each row given its nearest earlier rows. Noise would blur them, so the nugget comes last."""

    def __init__(self, layout: Layout, sites: Sites, neighbors: int) -> None:
        self.rows, native = len(sites.coords), layout.native
        count = min(neighbors, self.rows - 1)
        check_neighbours(self.rows, count, "Use fewer, or method='exact'")
        self.white = max(0.0, layout.nugget() - KEPT_NUGGET * native.variance([])[0])
        self.white *= not layout.marks  # one that varies stays with the signal
        self.inputs = self.rows * (2 if self.white else 1)
        self.path = core.Sequential(native, sites, count, self.white, not layout.model._bounded)

    def colour(self, noise: Floats) -> Floats:
        fields = np.ascontiguousarray(noise[:, : self.rows])
        self.path.colour(fields)
        if self.white:
            fields += self.white**0.5 * noise[:, self.rows :]
        return fields


def check_neighbours(rows: int, count: int, way_out: str, layers: int = 1, each: int = 12) -> None:
    """Refuse neighbourhoods that would take too much memory, or practically for ever.

    A neighbour takes `each` bytes, and every thread holds so many `layers` of eight matrices.
    """
    if count > 1000 or rows * count > 1e9:
        raise ModelError(
            f"{count:,} neighbors for each of {rows:,} rows are too many: the limits are 1,000 for "
            f"a row and a thousand million in all. {way_out}"
        )
    size = each * rows * count + 64 * layers * count**2 * runtime.threads()
    runtime.check_memory(size, f"{count:,} neighbors for each of {rows:,} rows", way_out)


class Sampler:
    """Fields with mean zero from a fully specified layout, plus any errors of known variance.

    A model with no sill defines only differences, so each of its fields is centred.
    """

    def __init__(
        self,
        layout: Layout,
        sites: Sites,
        errors: Floats | None = None,
        method: str = "auto",
        neighbors: int | None = None,
    ) -> None:
        sites = sites if layout.model._temporal else sites._replace(time=None)
        self.rows, self._centred = len(sites.coords), not layout.model._bounded
        neighbors = neighbors or (NEIGHBOURS_IN_TIME if layout.model._temporal else NEIGHBOURS)
        self.colouring = _choose(layout, sites, method, neighbors)
        self.notes: list[str] = []
        if isinstance(self.colouring, Sequential) and (jitter := self.colouring.path.jitter):
            self.notes.append(
                "The model is too smooth to simulate these sites one after another, so a jitter "
                f"of {jitter:g} times the variance was added as a nugget. A small Nugget() in the "
                "model avoids this."
            )
        self._deviations = None if errors is None else np.sqrt(errors)

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """`size` x n values."""
        fields, done = np.empty((size, self.rows)), 0
        for batch in self.batches(size, rng):
            fields[done : done + len(batch)] = batch
            done += len(batch)
        return fields

    def batches(self, size: int, rng: np.random.Generator) -> Iterator[Floats]:
        """`size` fields in all, a few at a time. How they are split does not change them."""
        inputs = self.colouring.inputs
        width = inputs + (0 if self._deviations is None else self.rows)
        step = max(1, BATCH_VALUES // max(width, self.rows))
        if isinstance(self.colouring, Sequential):
            step = max(8, step - step % 8)  # the core draws eight fields for the price of one
        for start in range(0, size, step):
            noise = rng.standard_normal((min(step, size - start), width))
            fields = self.colouring.colour(np.ascontiguousarray(noise[:, :inputs]))
            if self._centred:
                fields -= fields.mean(axis=1, keepdims=True)
            if self._deviations is not None:
                fields += self._deviations * noise[:, inputs:]
            yield fields


def _choose(layout: Layout, sites: Sites, method: str, neighbors: int) -> Colouring:
    n = len(sites.coords)
    if method == "circulant":
        return _insist_on_torus(layout, sites)
    small = n <= EXACT_ROWS
    may_wrap = method == "auto" and n > FEW_ROWS and layout.model._bounded and not layout.marks
    regular = Regular.find(sites) if may_wrap else None
    if regular and (
        torus := Circulant.of(layout, regular, 0 if small else TOLERANCE, MOST_PADDING * n)
    ):
        return torus
    if method == "exact" or (method == "auto" and small):
        return Dense(layout, sites)
    return Sequential(layout, sites, neighbors)


def _insist_on_torus(layout: Layout, sites: Sites) -> Circulant:
    if not layout.model._bounded:
        raise ModelError(
            "circulant embedding needs a covariance, and Power has none. Leave out method="
        )
    if (regular := Regular.find(sites)) is None:
        raise DataError(
            "circulant embedding needs distinct rows on a planar grid, or a small network at "
            "evenly spaced times. Leave out method="
        )
    if (torus := Circulant.of(layout, regular, TOLERANCE, inf)) is None:
        raise ModelError(
            f"{layout.model!r} has no circulant embedding here that fits in memory: its range is "
            "too long for the grid, or the grid too large. Leave out method="
        )
    return torus
