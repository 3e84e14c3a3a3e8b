"""Sampling designs that people use, each with a model of short and of long range."""

from collections.abc import Iterator
from math import isqrt
from typing import NamedTuple

import numpy as np

import lagwise as lw

SPATIAL = lw.Nugget() + lw.Exponential()
LAYERED = lw.Nugget() + lw.Anisotropic(lw.Exponential(), 0, 1, dip=0, roll=0)
TIMED = lw.Nugget() + lw.Separable(lw.Exponential(), lw.Exponential(1))


class Design(NamedTuple):
    name: str
    coords: np.ndarray
    time: np.ndarray | None
    truth: lw.Model
    model: lw.Model

    def datasets(self, runs: int, rng: np.random.Generator) -> Iterator[lw.Data]:
        for values in lw.simulate(self.truth, self.coords, time=self.time, size=runs, seed=rng):
            yield lw.Data(self.coords, values, time=self.time)


def designs(n: int, rng: np.random.Generator) -> Iterator[Design]:
    """About n rows in the unit square. A short range is 2 even spacings, and a long one 0.15."""
    side, lines = isqrt(n), isqrt(n) // 3
    centres = rng.random((n // 20, 2)).repeat(20, axis=0)
    along = np.c_[np.arange(lines).repeat(n // lines) / lines, rng.random(n // lines * lines)]
    flat = {
        "uniform": rng.random((n, 2)),
        "clustered": centres + rng.normal(size=centres.shape) * 0.3 / side,
        "transects": along,
        "grid": np.indices((side, side)).reshape(2, -1).T / side,
    }
    holes, stations = n // 40, max(10, side // 2)
    cores = np.c_[rng.random((holes, 2)).repeat(40, axis=0), np.tile(np.arange(40) / 200, holes)]
    network = np.tile(rng.random((stations, 2)), (n // stations, 1))
    days = np.arange(n // stations, dtype=float).repeat(stations)
    for length, long in (("short", False), ("long", True)):
        for name, coords in flat.items():
            truth = lw.Nugget(0.1) + lw.Exponential(1, 0.15 if long else 2 / side)
            yield Design(f"{name}, {length}", coords, None, truth, SPATIAL)
        shape = lw.Exponential(1, 0.4 if long else holes**-0.5)
        truth = lw.Nugget(0.1) + lw.Anisotropic(shape, 0, 1, dip=0, roll=0, vertical_ratio=0.1)
        yield Design(f"drillholes, {length}", cores, None, truth, LAYERED)
        memory = lw.Exponential(1, 10 if long else 1.5)
        truth = lw.Nugget(0.1) + lw.Separable(lw.Exponential(1, 0.3), memory)
        yield Design(f"network, {length}", network, days, truth, TIMED)
