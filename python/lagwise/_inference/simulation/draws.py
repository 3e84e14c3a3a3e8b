"""The options of a simulation, and fields of several variables from those of one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import sqrt

import numpy as np

from lagwise._base.errors import DataError, ModelError, check_choice, is_count, warn
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats, Seed
from lagwise._data.gis.shapes import is_shapes
from lagwise._descriptions.margins import Margin
from lagwise._descriptions.models import Layout
from lagwise._gaussian.dense import MOST_BYTES
from lagwise._gaussian.sampler import METHODS, Sampler
from lagwise._inference.prediction.quantity import filters_nugget


@dataclass(frozen=True)
class Draws:
    """How many fields are wanted, and how they are to be drawn."""

    size: int
    rng: np.random.Generator
    method: str
    neighbors: int | None
    signal: bool = False  # whether the fields leave out each row's own noise
    rates: bool = False  # whether a family gives its rates, and no values

    @classmethod
    def of(cls, size: int | None, seed: Seed, method: str, neighbors: int | None) -> "Draws":
        check_choice("method", method, METHODS)
        for name, count in (("size", size), ("neighbors", neighbors)):
            if count is not None and not is_count(count):
                raise ModelError(f"{name} must be a whole number from 1 up, or None, not {count!r}")
        try:
            rng = np.random.default_rng(seed)
        except (TypeError, ValueError):
            raise ModelError(
                f"seed must be a whole number from 0 up, or a NumPy generator, not {seed!r:.60}"
            ) from None
        return cls(int(size or 1), rng, method, neighbors and int(neighbors))

    def of_signal(self, margin: Margin, signal: bool, block: object) -> "Draws":
        if is_shapes(block):
            raise ModelError("polygons are for predict(). Simulate on a Grid with them as its mask")
        filtered = filters_nugget(margin, signal) or block is not None
        return replace(self, signal=filtered, rates=bool(signal))

    def one(self, layout: Layout, sites: Sites, errors: Floats | None = None) -> Floats:
        """Fields of one variable, as size x n."""
        if (needed := 8.0 * self.size * len(sites.coords)) > 4 * MOST_BYTES:
            raise DataError(
                f"{self.size:,} fields of {len(sites.coords):,} values would need "
                f"{needed / 1e9:,.0f} GB. Draw a few at a time, with one generator as the seed"
            )
        check_marks(sites)
        if self.signal:
            layout, errors = without_nugget(layout), None
            if layout.model._bounded and not layout.native.variance([])[0]:
                return np.zeros((self.size, len(sites.coords)))
        sampler = Sampler(layout, sites, errors, self.method, self.neighbors)
        for note in sampler.notes:
            warn(note)
        return sampler.draw(self.size, self.rng)

    def joint(self, layouts: Sequence[Layout], sills: Floats, sites: Sites) -> Floats:
        """Fields as size x n x p: each structure has as many factors as its sills have rank."""
        if sills.shape == (1, 1, 1):
            return self.one(layouts[0], sites)[..., None] * sqrt(sills.item())
        fields = np.zeros((self.size, len(sites.coords), sills.shape[1]))
        for layout, loadings in zip(layouts, map(matrix_root, sills), strict=True):
            if rank := loadings.shape[1]:
                factors = replace(self, size=self.size * rank).one(layout, sites)
                fields += np.einsum("krn,pr->knp", factors.reshape(self.size, rank, -1), loadings)
        return fields


def check_marks(sites: Sites) -> None:
    if sites.marks is not None and np.isnan(sites.marks).any():
        raise DataError("Varying needs its covariates at every place. Leave out empty cells")


def without_nugget(layout: Layout) -> Layout:
    """With each nugget of single rows at zero. Those that a site or a time shares stay."""
    for k, (_, name, _) in enumerate(layout.model._slots):
        if name == "nugget":
            values = (0.0 if j == k else slot[2] for j, slot in enumerate(layout.model._slots))
            trial = Layout.of(layout.model._filled(values), layout.axes)
            layout = trial if trial.nugget() < layout.nugget() else layout
    return layout


def matrix_root(matrix: Floats) -> Floats:
    """A with A Aᵀ = `matrix` and as few columns as its rank, whatever the variables' units."""
    scale = np.sqrt(matrix.diagonal())
    safe = np.where(scale > 0, scale, 1.0)
    sizes, directions = np.linalg.eigh(matrix / safe / safe[:, None])
    kept = sizes > 1e-13
    return np.asarray(scale[:, None] * directions[:, kept] * np.sqrt(sizes[kept]))
