"""The size and the power of the isotropy tests by variograms, and the tests on wheat yields.

--only picks rows by their first column, and leaves their figures as they are.
"""

import re
import warnings
from collections.abc import Iterable, Iterator

import numpy as np
from _study import options, percent_with_error, print_table

import lagwise as lw

MARDIA = ["differences", "log-ratios", "small-correlation", "markov", "log-markov"]
MARDIA += ["log-innovations", "innovations", "first-lag"]
GRID = np.indices((20, 20)).reshape(2, -1).T.astype(float)
SCATTERED = np.random.default_rng(0).uniform(0, 20, (300, 2))
GEOMETRIC = lw.DoublyGeometric(1, 0.6, 0.6)
EXPONENTIAL = lw.Nugget(0.1) + lw.Exponential(1, 3)
NULLS = {
    "grid, independent": (GRID, lw.Nugget(1)),
    "grid, doubly geometric 0.6": (GRID, GEOMETRIC),
    "grid, Matérn 1.5": (GRID, lw.Matern(1, 1.5, 1.5)),
    "scattered, exponential": (SCATTERED, EXPONENTIAL),
}
ALTERNATIVES = {
    "grid, rho 0.6 and 0.45": (GRID, lw.DoublyGeometric(1, 0.6, 0.45)),
    "grid, ratio 0.6 at 45°": (GRID, lw.Anisotropic(lw.Exponential(1, 3), 45, 0.6)),
    "scattered, ratio 0.4 at 30°": (SCATTERED, lw.Anisotropic(lw.Exponential(1, 3), 30, 0.4)),
}


def rejections(sites: np.ndarray, model: lw.Model, runs: int, seed: int, **given: object) -> str:
    """With 39 replicates the 5% level is attained exactly."""
    fields = lw.simulate(model, sites, size=runs, seed=seed)
    tests = (
        lw.isotropy_test(lw.Data(sites, z), method="variogram", replicates=39, seed=k, **given)
        for k, z in enumerate(fields, seed + 1)
    )
    return percent_with_error([test.pvalue <= 0.05 for test in tests])


def on_wheat(path: object, names: list[str], seed: int) -> Iterator[list[object]]:
    data = lw.read(path, coords=["col", "row"], value="grain")
    for name in names:
        given = {"method": "variogram", "statistic": name}
        test = lw.isotropy_test(data, replicates=999, seed=seed, **given)
        chi2 = lw.isotropy_test(data, reference="chi2", **given)
        yield [name, test.statistic, test.pvalue, chi2.pvalue]


def main() -> None:
    warnings.simplefilter("ignore", lw.FitWarning)
    given = options(__doc__, by_rows=True)
    runs, seed = 4 if given.quick else 400, given.seed

    def chosen(names: Iterable[str]) -> list[str]:
        return [name for name in names if re.search(given.only, name)]

    for title, cases, count in [("Size", NULLS, runs), ("Power", ALTERNATIVES, runs // 4)]:
        rows = ([name, rejections(*cases[name], count, seed)] for name in chosen(cases))
        print_table(f"{title} of the omnibus test at the 5% level", ["field", "% rejected"], rows)
    rows = (
        [
            name,
            rejections(GRID, GEOMETRIC, runs // 2, seed, statistic=name),
            rejections(GRID, GEOMETRIC, runs // 4, seed, statistic=name, reference="chi2"),
            rejections(*ALTERNATIVES["grid, rho 0.6 and 0.45"], runs // 4, seed, statistic=name),
        ]
        for name in chosen(["axes", *MARDIA])
    )
    header = ["statistic", "size", "size by χ²", "power at rho 0.6 and 0.45"]
    print_table("Two directions, doubly geometric 0.6: % rejected at the 5% level", header, rows)
    if given.data:
        rows = on_wheat(
            given.data / "mercer_hall_wheat.csv", chosen(["omnibus", "axes", *MARDIA]), seed
        )
        print_table("Mercer and Hall's grain", ["statistic", "value", "p", "p by χ²"], rows)


if __name__ == "__main__":
    main()
