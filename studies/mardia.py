"""The size and power of the tests by exact likelihood, and all of them on Mercer and Hall's wheat.

A p-value by simulation would cost 199 fits in each run. Instead each run simulates one replicate,
and the runs pool theirs into one critical value (the warp-speed method). That doubles the variance
of a size, so there the printed error is too small by a factor of √2.

With --data, the folder must hold mercer_hall_wheat.csv.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from _study import options, percent_with_error, print_table

import lagwise as lw

Test = Callable[..., lw.HypothesisTest]
LEVEL = 0.05

NUGGET = {
    f"nugget, {name}": partial(lw.nugget_test, model=lw.Exponential(), statistic=name)
    for name in ("ratio", "wald")
}
LIKELIHOOD = {
    "likelihood, any axes": partial(lw.isotropy_test, method="likelihood"),
    "likelihood, known axes": partial(lw.isotropy_test, method="likelihood", azimuth=0),
    "likelihood, one-step": partial(lw.isotropy_test, method="likelihood", statistic="one-step"),
}
LATTICE = {
    f"lattice, {name}": partial(lw.isotropy_test, method="lattice", statistic=name)
    for name in ("ratio", "arcsine")
}
SMOOTH = lw.Exponential(1, 0.2)
STRETCHED = lw.Nugget(0.1) + lw.Anisotropic(lw.Exponential(1, 0.35), 0, 0.33)

# The tests, the sites (a number scattered, or a lattice), the truth, and the runs.
NULLS = [
    (NUGGET, 80, SMOOTH, 600),
    *((LATTICE, (20, 20), lw.DoublyGeometric(1, rho, rho), 500) for rho in (0, 0.6, 0.9)),
    (LATTICE, (8, 8), lw.DoublyGeometric(1, 0.6, 0.6), 500),
    (LIKELIHOOD, 80, lw.Nugget(0.1) + SMOOTH, 300),
    ({"nugget, ratio": NUGGET["nugget, ratio"]}, 320, SMOOTH, 300),
]
ALTERNATIVES = [
    (NUGGET, 80, lw.Nugget(0.3) + SMOOTH, 60),
    (LIKELIHOOD, 80, STRETCHED, 60),
    (LATTICE, (20, 20), lw.DoublyGeometric(1, 0.6, 0.45), 200),
]


def rejections(test: Test, sites: np.ndarray, fields: np.ndarray) -> list[str]:
    """How often the default p-value rejects, and how often it is a simulated one."""
    results = [test(lw.Data(sites, z), replicates=1, seed=k) for k, z in enumerate(fields)]
    pooled = [r.null_statistics[0] for r in results if r.replicates]
    critical = np.quantile(pooled, 1 - LEVEL) if pooled else np.inf
    hits = [r.statistic > critical if r.replicates else r.pvalue <= LEVEL for r in results]
    return [percent_with_error(hits), f"{100 * len(pooled) / len(results):.0f}"]


def rows(settings: list, quick: bool, seed: int) -> Iterator[list[object]]:
    for k, (tests, size, truth, runs) in enumerate(settings):
        if isinstance(size, tuple):
            sites, layout = np.indices(size).reshape(2, -1).T, f"{size[0]} x {size[1]}"
        else:
            sites, layout = np.random.default_rng(seed).random((size, 2)), f"{size} scattered"
        fields = lw.simulate(truth, sites, size=2 if quick else runs, seed=1000 * seed + 10**6 + k)
        for name, test in tests.items():
            yield [name, layout, repr(truth), len(fields), *rejections(test, sites, fields)]


def wheat(folder: Path, quick: bool, seed: int) -> Iterator[list[object]]:
    """Grain yield, with distance in plots."""
    data = lw.read(folder / "mercer_hall_wheat.csv", coords=["col", "row"], value="grain")
    others = {m: partial(lw.isotropy_test, method=m) for m in ("pairwise", "variogram")}
    for name, test in (NUGGET | LIKELIHOOD | LATTICE | others).items():
        result = test(data, replicates=3 if quick else 199, seed=seed)
        found = ", ".join(f"{key} {value:.3g}" for key, value in result.estimates.items())
        yield [name, result.statistic, result.pvalue, result.reference, found]


def main() -> None:
    given = options(__doc__)
    warnings.simplefilter("ignore", lw.FitWarning)
    header = ["test", "sites", "truth", "runs", "rejected at 5%, in %", "simulated, in %"]
    print_table("Size", header, rows(NULLS, given.quick, given.seed))
    print_table("Power", header, rows(ALTERNATIVES, given.quick, given.seed))
    if given.data:
        header = ["test", "statistic", "p-value", "reference", "estimates"]
        print_table("Mercer and Hall's wheat", header, wheat(given.data, given.quick, given.seed))


if __name__ == "__main__":
    main()
