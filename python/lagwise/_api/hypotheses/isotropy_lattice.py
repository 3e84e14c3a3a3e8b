"""The test of rho_x = rho_y in a doubly geometric field (Mardia, 1980, section 3.2).

Both fits maximise the exact likelihood, in O(n), and allow negative correlations. On an m x n
lattice the arcsine statistic is (arcsin rho_x − arcsin rho_y)² · mn / 2. It is the square of (3.16)
with the factor ½ that a difference of two estimates needs. Both statistics tend to χ²₁.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import asin, copysign
from typing import Any, NamedTuple

import numpy as np

from lagwise._base.errors import DataError, ModelError, check_choice
from lagwise._base.geometry import Sites
from lagwise._base.types import Found
from lagwise._data import Data
from lagwise._descriptions.models import Layout, Model
from lagwise._descriptions.models.domain import Domain
from lagwise._descriptions.models.spatial import DoublyGeometric
from lagwise._estimation.likelihood.lattice import Chain, Lattice, OnLattice
from lagwise._estimation.likelihood.search import minimise
from lagwise._estimation.problem import Problem
from .reference import LOOSE, Reference, chi_square, doubted
from .result import HypothesisTest

STATISTICS = {"ratio": "likelihood ratio", "arcsine": "the arcsine statistic"}
NULL = "rho_x = rho_y in a doubly geometric field"
SIGNED = Domain("share", -1 + 1e-7, 1 - 1e-7, "[]")
# χ² is sound if the lattice is this many correlation lengths, (1 + r) / (1 − r), across.
WIDE = 6.0


class Fits(NamedTuple):
    """Correlations are over the shortest step: of each axis, or of both under the null."""

    sill: float  # under the null
    common: float
    separate: tuple[float, float]
    ratio: float
    converged: bool

    def statistic(self, name: str, rows: int) -> float:
        x, y = self.separate
        return self.ratio if name == "ratio" else (asin(x) - asin(y)) ** 2 * rows / 2


def test(
    data: Data,
    model: Model | None,
    statistic: str | None,
    replicates: int,
    seed: int,
    *,
    trend: str | float = "constant",
    restricted: bool = False,
    reference: str = "auto",
    stop_after: int | None = None,
) -> HypothesisTest:
    check_choice("statistic", statistic := "ratio" if statistic is None else statistic, STATISTICS)
    source = Reference(reference, replicates, seed, stop_after)
    if model not in (None, DoublyGeometric()):
        raise ModelError(
            f"the lattice test fits DoublyGeometric(), not {model!r}. Leave the model out, or use "
            "method='likelihood'"
        )
    lattice = _lattice(data, even=statistic == "arcsine")
    problem = Problem(data, Layout.for_data(DoublyGeometric(), data), trend)
    problem.check()
    fits, units = _fits(problem, restricted, lattice), [steps.min() for steps in lattice.steps]
    observed = fits.statistic(statistic, len(data))
    names, lengths = ("rho_x", "rho_y", "rho"), (*units, min(units))
    stepwise = zip(names, (*fits.separate, fits.common), lengths, strict=True)
    doubts = () if fits.converged else ("A fit of the doubly geometric model did not converge.",)
    options = {"method": "lattice", "statistic": statistic, "trend": trend}
    more: dict[str, Any] = {
        "estimates": {name: copysign(abs(r) ** (1 / step), r) for name, r, step in stepwise},
        "notes": list(doubts),
        "_doubts": doubts,
        "_data": data,
        "_model": model,
        "_options": options | {"restricted": restricted, **source.options},
    }
    title = f"Test of isotropy on a lattice by {STATISTICS[statistic]}"
    across = min(lattice.rows.shape) * (1 - abs(fits.common)) / (1 + abs(fits.common))
    regular = across >= WIDE or (statistic == "ratio" and min(lattice.rows.shape) >= 8)
    if source.simulates(not regular):
        refits = _refits(fits, problem, restricted, lattice, seed)
        simulated = (x.statistic(statistic, len(data)) if x.converged else np.nan for x in refits)
        return source.monte_carlo(title, NULL, observed, simulated, **more)
    result = chi_square(title, NULL, observed, 1, **more)
    return result if regular else doubted(result, LOOSE)


def _lattice(data: Data, even: bool) -> Lattice:
    way_out = "Use method='likelihood' or 'pairwise'"
    if data.lonlat or data.time is not None or data.error_variance is not None:
        raise DataError(f"the lattice test takes no lon/lat, times or error variances. {way_out}")
    lattice = Lattice.of(Sites(data.coords))
    if lattice is None or min(lattice.rows.shape) < 2 or len(data) < 6:
        gaps = f"{data.n_missing:,} of its values are missing"
        cause = gaps if data.n_missing else "these sites do not form one"
        raise DataError(
            "the lattice test needs one value at every node of a lattice along x and y, at least "
            f"2 by 3, and {cause}. {way_out}"
        )
    steps = np.concatenate(lattice.steps)
    if even and np.ptp(steps) > 1e-6 * steps.min():
        raise DataError(
            f"the arcsine statistic needs one spacing, and the steps run from {steps.min():g} to "
            f"{steps.max():g}. Use statistic='ratio'"
        )
    return lattice


def _in_shortest_steps(lattice: Lattice, shared_unit: bool) -> Lattice:
    dx, dy = lattice.steps
    x, y = (min(dx.min(), dy.min()),) * 2 if shared_unit else (dx.min(), dy.min())
    return lattice._replace(steps=(dx / x, dy / y))


def _fits(problem: Problem, restricted: bool, lattice: Lattice) -> Fits:
    def best(tied: bool, start: list[float]) -> Found:
        sill, x, y = problem.layout.parameters
        signed = x._replace(domain=SIGNED), y._replace(domain=SIGNED, value=0.0 if tied else None)
        own = replace(problem, layout=replace(problem.layout, parameters=(sill, *signed)))
        spread = np.eye(2)[[0, 1, 1]] if tied else np.eye(3)
        scaled = _in_shortest_steps(lattice, tied)
        return minimise(own, OnLattice(problem, restricted, scaled, np.zeros(3), spread), [start])

    table = problem.observations.values[lattice.rows]
    products = np.sum(table[1:] * table[:-1]) + np.sum(table[:, 1:] * table[:, :-1])
    null = best(True, [float(np.mean(table**2)), products / (2 * np.sum(table**2))])
    sill, common = null["parameters"]
    steps = _in_shortest_steps(lattice, True).steps
    full = best(False, [sill, *(copysign(abs(common) ** s.min(), common) for s in steps)])
    ratio, converged = (
        max(null["value"] - full["value"], 0.0),
        null["converged"] & full["converged"],
    )
    return Fits(sill, common, (full["parameters"][1], full["parameters"][2]), ratio, converged)


def _refits(
    null: Fits, problem: Problem, restricted: bool, lattice: Lattice, seed: int
) -> Iterator[Fits]:
    """The fits to ever more fields from the null, whose correlation may be negative."""
    x, y = (Chain(null.common, steps) for steps in _in_shortest_steps(lattice, True).steps)
    rng, mean = np.random.default_rng(seed), problem.trend.known_mean or 0.0
    while True:
        values = np.empty(lattice.rows.size)
        values[lattice.rows] = y.colour(x.colour(rng.standard_normal(lattice.rows.shape)).T).T
        yield _fits(problem.with_values(null.sill**0.5 * values + mean), restricted, lattice)
