"""Simulation by circulant embedding (Wood and Chan, 1994; Dietrich and Newsam, 1997).

Regular axes are wrapped into a torus at least twice as long, on which the Fourier transform makes
the covariance diagonal. On a network only time is regular, and each frequency has a small matrix
between the sites. The fields are exact if no eigenvalue is negative.
"""

from dataclasses import dataclass
from math import prod, sqrt
from typing import NamedTuple, Self

import numpy as np
import scipy

from lagwise._base.geometry import Sites
from lagwise._base.types import Floats, Integers
from lagwise._descriptions.models import Layout

# Beyond this many sites, a matrix for each frequency costs more than the sequential method.
MOST_SITES = 64
MOST_COVARIANCES = 1 << 26
# The model is evaluated at this many lags at a time.
CHUNK = 1 << 18
ROUNDING = 1e-12


class Regular(NamedTuple):
    """Rows as a few places, repeated along some evenly spaced axes."""

    places: Floats  # S x 4: x, y, z and time
    steps: Floats  # a lag of the same form for each axis
    counts: list[int]
    cells: Integers  # n x (axes + 1): each row's steps along the axes, then its place

    @classmethod
    def find(cls, sites: Sites) -> Self | None:
        if (found := sites.lattice()) is None:
            return None
        places, grid, times, rows = found
        if (clock := Sites(times[:, None]).lattice()) is None or clock.grid is None:
            return None
        (ticks, *_), (tick, *_) = clock.grid
        site, time = np.divmod(_cell_of_each(rows, len(sites.coords)), len(times))
        time = _cell_of_each(clock.rows, len(times))[time]
        if len(times) > 1 and len(places) <= MOST_SITES:
            counts, steps, along = [ticks], np.array([[0, 0, 0, tick]]), [time]
        elif grid is not None:
            counts, steps = [*grid[0], ticks], np.diag([*grid[1], tick])
            along = [*np.unravel_index(site, grid[0], order="F"), time]
            places, site = places[:1], np.zeros_like(site)
        else:
            return None
        if not (used := [k for k, count in enumerate(counts) if count > 1]):
            return None
        cells = np.column_stack([*(along[k] for k in used), site])
        return cls(np.pad(places, [(0, 0), (0, 1)]), steps[used], [counts[k] for k in used], cells)


@dataclass(frozen=True)
class Circulant:
    torus: tuple[int, ...]
    roots: Floats  # frequencies x S x S; complex unless S = 1
    cells: Integers  # each row's flat index on the torus

    @classmethod
    def of(cls, layout: Layout, regular: Regular, tolerance: float, most: float) -> Self | None:
        """The first torus that is good enough, among those with at most `most` values.

        Negative eigenvalues are set to zero, if that moves no semivariance by more than
        `tolerance` of itself. Otherwise the axes along which the covariance lasts longest grow.
        """
        variance, places = layout.native.variance([])[0], len(regular.places)
        sides = [2 * count - 1 for count in regular.counts]
        while True:
            torus = tuple(scipy.fft.next_fast_len(side, real=True) for side in sides)
            if prod(torus) * places > min(most, MOST_COVARIANCES / places):
                return None
            covariances = _on_torus(layout, regular, torus)
            origin = covariances[(0,) * len(torus)]
            np.fill_diagonal(origin, -variance)
            least_semivariance = variance - covariances.max()
            np.fill_diagonal(origin, variance)
            roots, error = _roots(covariances)
            if 2 * error <= tolerance * least_semivariance + ROUNDING * variance:
                cells = np.ravel_multi_index(tuple(regular.cells.T), (*torus, places))
                return cls(torus, roots, np.asarray(cells))
            ends = [abs(covariances.take(side // 2, axis)).max() for axis, side in enumerate(torus)]
            sides = [
                x + x // 2 * (end >= max(ends) / 4) for x, end in zip(torus, ends, strict=True)
            ]

    @property
    def inputs(self) -> int:
        return 2 * prod(self.roots.shape[:-1])

    def colour(self, noise: Floats) -> Floats:
        waves = noise.view(complex).reshape(len(noise), *self.roots.shape[:-1])
        if self.roots.shape[-1] == 1:
            waves *= self.roots[..., 0]
        else:
            waves = np.einsum("fab,kfb->kfa", self.roots, waves)
        axes = range(1, len(self.torus) + 1)
        fields: Floats = scipy.fft.irfftn(waves, self.torus, axes, norm="ortho", overwrite_x=True)
        return fields.reshape(len(noise), -1).take(self.cells, axis=1)


def _cell_of_each(rows: np.ndarray, n: int) -> Integers:
    """From the row in each cell, if it has one, to the cell of each row."""
    cells, filled = np.empty(n, dtype=np.int64), np.flatnonzero(rows < n)
    cells[rows[filled]] = filled
    return cells


def _on_torus(layout: Layout, regular: Regular, torus: tuple[int, ...]) -> Floats:
    """The covariance between distinct rows at each lag, the short way round, as torus x S x S."""
    places, cells = regular.places, prod(torus)
    between = (places[:, None] - places).reshape(-1, 4)
    values = np.empty((cells, len(between)))
    for start in range(0, cells, size := max(1, CHUNK // len(between))):
        index = np.unravel_index(np.arange(start, min(start + size, cells)), torus)
        signed = [np.where(2 * k > m, k - m, k) for k, m in zip(index, torus, strict=True)]
        shifts = np.column_stack(signed).astype(float) @ regular.steps
        lags = (shifts[:, None] + between).reshape(-1, 4)
        sites = Sites(np.ascontiguousarray(lags[:, :3]), np.ascontiguousarray(lags[:, 3]))
        found = layout.native.at_lags([], sites, covariance=True)
        values[start : start + size] = found.reshape(-1, len(between))
    return values.reshape(*torus, len(places), len(places))


def _roots(covariances: Floats) -> tuple[Floats, float]:
    """A root of the spectrum, and a bound on what leaving out its negative part does to C."""
    torus = covariances.shape[:-2]
    spectrum = scipy.fft.rfftn(covariances, axes=range(len(torus)))
    if spectrum.shape[-1] == 1:
        sizes, directions = spectrum.real[..., 0], np.ones(1)
    else:
        sizes, directions = np.linalg.eigh((spectrum + spectrum.conj().swapaxes(-1, -2)) / 2)
    # The real transform holds one of each pair of opposite frequencies.
    frequencies = np.arange(sizes.shape[-2])
    paired = (frequencies > 0) & (2 * frequencies < torus[-1])
    error = float((np.maximum(-sizes[..., 0], 0) * (1 + paired)).sum() / prod(torus))
    amplitudes = np.sqrt(np.maximum(sizes, 0)) * np.where(paired, sqrt(0.5), 1)[:, None]
    return directions * amplitudes[..., None, :], error
