"""The size and power of the pairwise tests at the 5% level. The aim for a true null is 3% to 7%.

A bootstrap with 19 replicates rejects when the statistic beats them all, which has the same size
as with more, at a tenth of the cost.
"""

import re
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from _study import options, percent_with_error, print_table

import lagwise as lw

Test = Callable[[lw.Data, int], lw.HypothesisTest]
FULL = lw.Nugget() + lw.Exponential()
REPLICATES = 19
RUNS_FOR_POWER = 100


class Setting(NamedTuple):
    null: str
    truth: lw.Model
    alternative: str
    other: lw.Model | None
    places: tuple  # the sites and the times
    test: Test
    runs: int


def ratio(null: lw.Model, full: lw.Model, method: str = "auto") -> Test:
    def test(data: lw.Data, seed: int) -> lw.HypothesisTest:
        fits = lw.fit(data, null), lw.fit(data, full)
        return lw.ratio_test(*fits, method=method, replicates=REPLICATES, seed=seed)

    return test


def settings(rng: np.random.Generator, large: int) -> Iterator[Setting]:
    few, more = (rng.random((150, 2)), None), (rng.random((500, 2)), None)
    smooth, noisy = lw.Exponential(1, 0.1), lw.Nugget(0.2) + lw.Exponential(1, 0.1)
    test = ratio(lw.Exponential(), FULL)
    yield Setting("no nugget, adjusted, 500 sites", smooth, "nugget 0.2", noisy, more, test, 1000)
    test = ratio(lw.Nugget() + lw.Exponential(range=0.1), FULL)
    short = lw.Nugget(0.2) + lw.Exponential(1, 0.04)
    yield Setting("range 0.1, adjusted, 500 sites", noisy, "range 0.04", short, more, test, 1000)
    test = ratio(lw.Exponential(), FULL, "bootstrap")
    yield Setting("no nugget, bootstrap, 150 sites", smooth, "nugget 0.2", noisy, few, test, 600)

    def isotropy(data: lw.Data, seed: int) -> lw.HypothesisTest:
        return lw.isotropy_test(data, replicates=REPLICATES, seed=seed)

    stretched = lw.Nugget(0.2) + lw.Anisotropic(lw.Exponential(1, 0.2), 30, 0.25)
    yield Setting("isotropy, 150 sites", noisy, "ratio 0.25", stretched, few, isotropy, 500)

    def network(sites: int, times: int) -> tuple[np.ndarray, np.ndarray]:
        places = 400 * rng.random((sites, 2))
        return np.tile(places, (times, 1)), np.repeat(np.arange(float(times)), sites)

    def separability(data: lw.Data, _: int) -> lw.HypothesisTest:
        return lw.separability_test(data)

    def symmetry(data: lw.Data, seed: int) -> lw.HypothesisTest:
        model = lw.Gneiting(alpha=0.8, gamma=0.5, beta=0)
        return lw.symmetry_test(data, model, replicates=REPLICATES, seed=seed)

    still = lw.Gneiting(1, 300, 1.5, 0.8, 0.5, 0)
    apart, joined = (lw.SiteNugget(lw.Gneiting(1, 300, 1.5, 0.8, 0.5, b), 0.1) for b in (0, 0.7))
    places = network(12, 300)
    yield Setting("separability, 12 x 300", apart, "beta 0.7", joined, places, separability, 1000)
    drifting = lw.Advected(still, 100, 0)
    yield Setting(
        "symmetry, 6 x 80", still, "velocity 100", drifting, network(6, 80), symmetry, 400
    )

    many = (rng.random((large, 2)), None)
    smooth, noisy = lw.Exponential(1, 0.03), lw.Nugget(0.2) + lw.Exponential(1, 0.03)
    test = ratio(lw.Nugget() + lw.Exponential(range=0.03), FULL)
    yield Setting(f"range 0.03, {large:,} rows", noisy, "", None, many, test, 200)
    test = ratio(lw.Exponential(), FULL)
    yield Setting(f"no nugget, {large:,} rows", smooth, "", None, many, test, 200)
    yield Setting(f"isotropy, {large:,} rows", noisy, "", None, many, isotropy, 100)
    places = network(10, large // 10)
    yield Setting(f"separability, {large:,} rows", apart, "", None, places, separability, 200)
    yield Setting(f"symmetry, {large:,} rows", still, "", None, places, symmetry, 100)


def rejected(setting: Setting, truth: lw.Model, runs: int, seed: int) -> str:
    coords, time = setting.places
    fields = enumerate(lw.simulate(truth, coords, time=time, size=runs, seed=seed), seed + 1)
    pvalues = [setting.test(lw.Data(coords, z, time=time), k).pvalue for k, z in fields]
    return percent_with_error(np.array(pvalues) <= 0.05)


def row(setting: Setting, quick: bool, seed: int) -> list[object]:
    runs, fewer = (2, 2) if quick else (setting.runs, RUNS_FOR_POWER)
    size = rejected(setting, setting.truth, runs, seed)
    power = rejected(setting, setting.other, fewer, seed) if setting.other else ""
    return [setting.null, runs, size, setting.alternative, power]


def main() -> None:
    given = options(__doc__, by_rows=True)
    warnings.simplefilter("ignore", lw.FitWarning)
    every = settings(np.random.default_rng(given.seed), 600 if given.quick else 10_000)
    table = (row(s, given.quick, given.seed) for s in every if re.search(given.only, s.null))
    header = ["Null hypothesis", "Runs", "Rejected, %", "Alternative", "Power, %"]
    print_table("Size and power at the 5% level", header, table)


if __name__ == "__main__":
    main()
