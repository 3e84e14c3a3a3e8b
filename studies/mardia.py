"""The size and power of the tests by exact likelihood, and all of them on Mercer and Hall's wheat.

A simulated p-value takes 19 replicates here, and so rejects when the statistic beats them all. That
needs no more of them once one has reached it, so a run takes three or four on average. The runs are
independent, and the errors binomial.

Each row is seeded by its name, such as "size: nugget, ratio; 80 scattered; exponential", so --only
gives the same figures as a whole run.
With --data, the folder must hold mercer_hall_wheat.csv.
"""

import re
import warnings
import zlib
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial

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
TRUTHS = {
    "independent": lw.Nugget(1),
    "exponential": SMOOTH,
    "nugget 0.1": lw.Nugget(0.1) + SMOOTH,
    "nugget 0.3": lw.Nugget(0.3) + SMOOTH,
    "ratio 0.33": lw.Nugget(0.1) + lw.Anisotropic(lw.Exponential(1, 0.35), 0, 0.33),
    "rho 0.6": lw.DoublyGeometric(1, 0.6, 0.6),
    "rho 0.9": lw.DoublyGeometric(1, 0.9, 0.9),
    "rho 0.6 and 0.45": lw.DoublyGeometric(1, 0.6, 0.45),
}

# The tests, the sites (a number in the unit square, or a lattice), the truth, and the runs.
SETTINGS = {
    "size": [
        (NUGGET, 40, "independent", 400),
        (NUGGET, 80, "exponential", 1000),
        (NUGGET, 301, "exponential", 600),
        (LIKELIHOOD, 40, "independent", 400),
        (LIKELIHOOD, 80, "nugget 0.1", 800),
        (LIKELIHOOD, 301, "nugget 0.1", 500),
        *((LATTICE, (20, 20), truth, 500) for truth in ("independent", "rho 0.6", "rho 0.9")),
        (LATTICE, (8, 8), "rho 0.6", 500),
    ],
    "power": [
        (NUGGET, 40, "nugget 0.3", 60),
        (NUGGET, 80, "nugget 0.3", 60),
        (NUGGET, 301, "nugget 0.1", 40),
        (LIKELIHOOD, 80, "ratio 0.33", 60),
        (LIKELIHOOD, 301, "ratio 0.33", 20),
        (LATTICE, (20, 20), "rho 0.6 and 0.45", 200),
    ],
}


def place(size: int | tuple[int, int], seed: int) -> tuple[np.ndarray, str]:
    """The sites, and their name."""
    if isinstance(size, tuple):
        return np.indices(size).reshape(2, -1).T, f"{size[0]} x {size[1]}"
    return np.random.default_rng(seed).random((size, 2)), f"{size} scattered"


def results(
    test: Test, sites: np.ndarray, truth: lw.Model, runs: int, seed: int
) -> Iterator[lw.HypothesisTest]:
    for k, z in enumerate(lw.simulate(truth, sites, size=runs, seed=seed), seed + 1):
        yield test(lw.Data(sites, z), replicates=19, stop_after=1, seed=k)


def rows(kind: str, given: Namespace) -> Iterator[list[object]]:
    for tests, size, truth, planned in SETTINGS[kind]:
        (sites, layout), runs = place(size, given.seed), 2 if given.quick else planned
        for name, test in tests.items():
            if re.search(given.only, row := f"{kind}: {name}; {layout}; {truth}"):
                seed = zlib.crc32(f"{row}; {given.seed}".encode())
                found = results(test, sites, TRUTHS[truth], runs, seed)
                hits, simulated = np.array(
                    [(r.pvalue <= LEVEL, bool(r.replicates)) for r in found]
                ).T
                share = f"{100 * simulated.mean():.0f}"
                yield [name, layout, truth, runs, percent_with_error(hits), share]


def wheat(given: Namespace) -> Iterator[list[object]]:
    """Grain yield, with distance in plots."""
    data = lw.read(given.data / "mercer_hall_wheat.csv", coords=["col", "row"], value="grain")
    others = {m: partial(lw.isotropy_test, method=m) for m in ("pairwise", "variogram")}
    for name, test in (NUGGET | LIKELIHOOD | LATTICE | others).items():
        if re.search(given.only, f"wheat: {name}"):
            result = test(data, replicates=3 if given.quick else 199, seed=given.seed)
            found = ", ".join(f"{key} {value:.3g}" for key, value in result.estimates.items())
            yield [name, result.statistic, result.pvalue, result.reference, found]


def main() -> None:
    given = options(__doc__, by_rows=True)
    warnings.simplefilter("ignore", lw.FitWarning)
    header = ["test", "sites", "truth", "runs", "rejected at 5%, in %", "simulated, in %"]
    for kind in SETTINGS:
        print_table(kind.capitalize(), header, rows(kind, given))
    if given.data:
        header = ["test", "statistic", "p-value", "reference", "estimates"]
        print_table("Mercer and Hall's wheat", header, wheat(given))


if __name__ == "__main__":
    main()
