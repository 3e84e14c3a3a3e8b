"""How often 95% intervals cover the true parameters. The aim is 92% to 98%."""

import warnings
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from _study import options, percent_with_error, print_table

import lagwise as lw

SPATIAL = lw.Nugget() + lw.Exponential()
BATCH = 100  # fields simulated at once
MISS = " (miss)"


class Setting(NamedTuple):
    name: str
    coords: np.ndarray
    time: np.ndarray | None
    truth: lw.Model
    model: lw.Model
    runs: int
    errors: str = "auto"
    tails: str = "normal"


def settings(rng: np.random.Generator, quick: bool) -> Iterator[Setting]:
    few, many = rng.random((500, 2)), rng.random((2000 if quick else 20_000, 2))
    for scale in (0.05, 0.1, 0.2):
        truth = lw.Nugget(0.1) + lw.Exponential(1, scale)
        yield Setting(f"500 sites, range {scale}", few, None, truth, SPATIAL, 1000)
    for scale, runs in [(0.01, 400), (0.05, 100)]:
        truth = lw.Nugget(0.1) + lw.Exponential(1, scale)
        yield Setting(f"{len(many):,} sites, range {scale}", many, None, truth, SPATIAL, runs)
    grid = np.indices((30, 30)).reshape(2, -1).T.astype(float)
    truth = lw.Nugget(0.2) + lw.Exponential(1, 3)
    yield Setting("30 x 30 grid, range 3", grid, None, truth, SPATIAL, 1000)
    grid = np.indices((100, 100)).reshape(2, -1).T.astype(float)
    truth, name = lw.Nugget(0.2) + lw.Exponential(1, 1.5), "100 x 100 grid, patchy variance"
    yield Setting(name, grid, None, truth, SPATIAL, 300, "subsample", "patchy")

    sites, time = np.tile(400 * rng.random((12, 2)), (300, 1)), np.repeat(np.arange(300.0), 12)
    truth = lw.SiteNugget(lw.Gneiting(1, 300, 1.5, 0.8, 0.5, 0.5), 0.1)
    held, free = (lw.SiteNugget(lw.Gneiting(gamma=0.5, beta=beta)) for beta in (0.5, None))
    yield Setting("12 sites x 300 times", sites, time, truth, held, 1000)
    yield Setting("12 x 300, beta free", sites, time, truth, free, 1000)
    for name, tails in [
        ("12 x 300, Student's t", "student"),
        ("12 x 300, patchy variance", "patchy"),
    ]:
        yield Setting(name, sites, time, truth, held, 1000, "subsample", tails)
        yield Setting(name, sites, time, truth, held, 60, "exact", tails)


def student(setting: Setting, runs: int, rng: np.random.Generator) -> np.ndarray:
    """The true covariance, from shocks in order of time that are t with 5 degrees of freedom."""
    coords, time = setting.coords, setting.time
    matrix = [
        setting.truth.covariance(coords - x, time - t) for x, t in zip(coords, time, strict=True)
    ]
    return rng.standard_t(5, (runs, len(time))) * (3 / 5) ** 0.5 @ np.linalg.cholesky(matrix).T


def fields(setting: Setting, runs: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """A patchy variance is a random scale that is independent of the field, of mean square 1.

    It varies slowly, as a storm or a rough district would, and gives the values a kurtosis of 4.9.
    A scale that is constant along a pair leaves its covariance alone, and the slight loss that is
    left counts against the intervals.
    """
    if setting.tails == "student":
        yield from student(setting, runs, rng)
        return
    coords, time = setting.coords, setting.time
    for done in range(0, runs, BATCH):
        size, seeds = min(BATCH, runs - done), rng.integers(2**31, size=2).tolist()
        values = lw.simulate(setting.truth, coords, time=time, size=size, seed=seeds[0])
        if setting.tails == "patchy":
            places, place = np.unique(coords if time is None else time, axis=0, return_inverse=True)
            slow = lw.simulate(lw.Wendland(0.125, 20), places, size=size, seed=seeds[1])
            values *= np.exp(slow - 0.125)[:, place.ravel()]
        yield from values


def row(setting: Setting, runs: int, rng: np.random.Generator) -> list[str]:
    hits, methods = [], Counter()
    for values in fields(setting, runs, rng):
        fit = lw.fit(lw.Data(setting.coords, values, time=setting.time), setting.model)
        found = fit.uncertainty(setting.errors)
        methods[found.method] += 1
        hits.append([a <= setting.truth.params[k] <= b for k, (a, b) in found.conf_int().items()])
    taken = ", ".join(f"{name} {count}" for name, count in methods.most_common())
    cells = [
        f"{name} {percent_with_error(column)}{'' if 0.92 <= column.mean() <= 0.98 else MISS}"
        for name, column in zip(fit.free, np.transpose(hits), strict=True)
    ]
    return [setting.name, setting.errors, taken, "; ".join(cells)]


def main() -> None:
    given = options(__doc__)
    warnings.simplefilter("ignore", lw.FitWarning)
    rng = np.random.default_rng(given.seed)
    table = (row(x, 2 if given.quick else x.runs, rng) for x in settings(rng, given.quick))
    print_table("Coverage of 95% intervals", ["Data", "Asked for", "Runs", "Coverage, %"], table)


if __name__ == "__main__":
    main()
