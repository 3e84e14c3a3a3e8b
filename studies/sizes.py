"""How often the pairwise tests reject a true null at the 5% level. The aim is 3% to 7%.

A bootstrap with 19 replicates rejects when the statistic beats them all, which has the same size
as with more, at a tenth of the cost.
"""

import warnings
from collections.abc import Callable, Iterator

import numpy as np
from _study import options, percent_with_error, print_table

import lagwise as lw

Test = Callable[[lw.Data, int], lw.HypothesisTest]
FULL = lw.Nugget() + lw.Exponential()
REPLICATES = 19


def ratio(null: lw.Model, full: lw.Model, method: str = "auto") -> Test:
    def test(data: lw.Data, seed: int) -> lw.HypothesisTest:
        fits = lw.fit(data, null), lw.fit(data, full)
        return lw.ratio_test(*fits, method=method, replicates=REPLICATES, seed=seed)

    return test


def settings(rng: np.random.Generator) -> Iterator[tuple[str, lw.Model, tuple, Test, int]]:
    """A name, the true model, the sites and times, the test, and the number of runs."""
    few, more = (rng.random((150, 2)), None), (rng.random((500, 2)), None)
    smooth, noisy = lw.Exponential(1, 0.1), lw.Nugget(0.2) + lw.Exponential(1, 0.1)
    yield "no nugget, adjusted, 500 sites", smooth, more, ratio(lw.Exponential(), FULL), 1000
    held = lw.Nugget() + lw.Exponential(range=0.1)
    yield "a given range, adjusted, 500 sites", noisy, more, ratio(held, FULL), 1000
    test = ratio(lw.Exponential(), FULL, "bootstrap")
    yield "no nugget, bootstrap, 150 sites", smooth, few, test, 600

    def isotropy(data: lw.Data, seed: int) -> lw.HypothesisTest:
        return lw.isotropy_test(data, replicates=REPLICATES, seed=seed)

    yield "isotropy, 150 sites", noisy, few, isotropy, 500

    def network(sites: int, times: int) -> tuple[np.ndarray, np.ndarray]:
        places = 400 * rng.random((sites, 2))
        return np.tile(places, (times, 1)), np.repeat(np.arange(float(times)), sites)

    def separability(data: lw.Data, _: int) -> lw.HypothesisTest:
        return lw.separability_test(data)

    def symmetry(data: lw.Data, seed: int) -> lw.HypothesisTest:
        model = lw.Gneiting(alpha=0.8, gamma=0.5, beta=0)
        return lw.symmetry_test(data, model, replicates=REPLICATES, seed=seed)

    still = lw.Gneiting(1, 300, 1.5, 0.8, 0.5, 0)
    yield "separability, 12 x 300", lw.SiteNugget(still, 0.1), network(12, 300), separability, 1000
    yield "symmetry, 6 x 80", still, network(6, 80), symmetry, 400


def row(name: str, truth: lw.Model, places: tuple, test: Test, runs: int, seed: int) -> list:
    coords, time = places
    fields = lw.simulate(truth, coords, time=time, size=runs, seed=seed)
    pvalues = [
        test(lw.Data(coords, z, time=time), seed + 1 + k).pvalue for k, z in enumerate(fields)
    ]
    rejected = np.array(pvalues) <= 0.05
    return [
        name,
        runs,
        percent_with_error(rejected),
        "" if 0.03 <= rejected.mean() <= 0.07 else "miss",
    ]


def main() -> None:
    given = options(__doc__)
    warnings.simplefilter("ignore", lw.FitWarning)
    table = (
        row(*setting, 2 if given.quick else runs, given.seed)
        for *setting, runs in settings(np.random.default_rng(given.seed))
    )
    print_table("Size at the 5% level", ["Null hypothesis", "Runs", "Rejected, %", "Aim"], table)


if __name__ == "__main__":
    main()
