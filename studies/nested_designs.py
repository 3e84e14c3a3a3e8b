"""Nested designs: Stein and Corsten's tables, a simulation of the three methods, and real data.

The paper's figures with the data of Tables 1 and 2 were not at hand; the inputs here were worked
back from the tables. Table 3's data are not available, but its variances depend only on the design
and the printed estimates.
"""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from _study import mean_with_error, options, percent_with_error, print_table

import lagwise as lw

METHODS = ("mspd", "ems", "reml")
BITS = np.indices((2, 2, 2, 2)).reshape(4, 16)
UNBALANCED = [[1, 1, 1, 1, 1, 2, 2, 2], [1, 1, 1, 2, 2, 1, 1, 2]]

# The semivariances and their variances, as printed.
TABLE_1 = dict.fromkeys(METHODS, ("0.005 0.5025 4.752 34.503", "0.000 0.125 20.28 2053.1"))
TABLE_2 = {
    "mspd": ("0.800 8.75 42.77", "0.333 86.42 2983"),
    "ems": ("0.750 7.973 43.198", "0.281 62.47 3104"),
    "reml": ("0.744 7.113 36.153", "0.277 46.279 2116"),
}
MOMENTS = "1.132 9.767 12.264 32.597 40.846 103.314"
TABLE_3 = {
    "mspd": (MOMENTS, "0.142 10.003 11.639 94.284 128.048 811.035"),
    "ems": (MOMENTS, "0.142 10.003 11.639 94.284 128.048 811.033"),
    "reml": (
        "1.143 9.150 14.593 30.290 40.602 104.509",
        "0.145 8.633 16.885 73.852 114.561 757.410",
    ),
}

# The values, the stages, and the components from R by ANOVA and by lme4's REML, coarsest first.
TURNIP, CRABS = "0.365223 0.161060 0.006654", "0.041975 0.218580 0.199769 0.884028"
REAL = {
    "turnip": ("calcium", "plant leaf sample", TURNIP, TURNIP),
    "polymer": (
        "strength",
        "lot box prep test",
        "6.92729 -0.271513 1.22497 0.647958",
        "7.243 0 1.030 0.657",
    ),
    "crabs": ("density", "region location site quadrat", CRABS, CRABS),
}

Rows = Iterator[list[object]]


def staggered(blocks: int, stages: int) -> list[np.ndarray]:
    """In each block, one observation splits off at each stage."""
    block, k = np.divmod(np.arange(blocks * stages), stages)
    return [block * stages + np.minimum(k, depth) for depth in range(stages - 1)]


def lopsided(rng: np.random.Generator) -> list[np.ndarray]:
    """Twelve classes at the top, and 1, 2 or 6 branches in every class."""
    levels = [np.arange(12)]
    for _ in range(2):
        branches = rng.choice([1, 2, 6], len(levels[0]))
        levels = [*(np.repeat(level, branches) for level in levels), np.arange(branches.sum())]
    return levels[:-1]


def refitted(printed: dict[str, tuple[str, str]], values: object, levels: object) -> Rows:
    for method, (gamma, variance) in printed.items():
        fit = lw.fit_nested(values, levels, method=method)
        cells = zip(gamma.split(), fit.gamma, variance.split(), fit.gamma_variance, strict=True)
        for i, (theirs, ours, their_variance, our_variance) in enumerate(cells, 1):
            yield [method.upper(), i, theirs, f"{ours:.6g}", their_variance, f"{our_variance:.6g}"]


def table_3() -> Rows:
    for method, (gamma, variance) in TABLE_3.items():
        components = np.diff(np.array(gamma.split(), float), prepend=0)
        ours = lw.plan_nested(staggered(18, 6), components).gamma_variance[method]
        for i, cells in enumerate(zip(gamma.split(), variance.split(), strict=True)):
            yield [method.upper(), i + 1, *cells, f"{ours[i]:.6g}"]


def simulation(levels: list[np.ndarray], truth: list[float], runs: int, seed: int) -> Rows:
    rng, plan = np.random.default_rng(seed), lw.plan_nested(levels, truth)
    fields = np.zeros((runs, plan.n_observations))
    for level, component in zip([np.arange(fields.shape[1]), *levels[::-1]], truth, strict=True):
        fields += np.sqrt(component) * rng.normal(size=(runs, level.max() + 1))[:, level]
    for method in METHODS:
        fits = [lw.fit_nested(y, levels, method=method) for y in fields]
        gamma = np.array([fit.gamma for fit in fits])
        covered = []
        for of, true in [("gamma", plan.gamma), ("components", plan.components)]:
            limits = np.array([list(fit.conf_int(of=of).values()) for fit in fits])
            covered.append((limits[..., 0] <= true) & (true <= limits[..., 1]))
        for i, true in enumerate(plan.gamma):
            yield [
                method.upper(),
                i + 1,
                true,
                mean_with_error(gamma[:, i] - true),
                mean_with_error((gamma[:, i] - gamma[:, i].mean()) ** 2 * runs / (runs - 1)),
                plan.gamma_variance[method][i],
                *(percent_with_error(hits[:, i]) for hits in covered),
                sum(not fit.converged for fit in fits),
            ]


def real_data(folder: Path) -> Rows:
    for name, (value, stages, anova, lme4) in REAL.items():
        path = folder / f"nested_{name}.csv"
        frame = np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")
        ems, reml = (
            lw.fit_nested(value, stages.split(), frame=frame, method=method).components[::-1]
            for method in ("ems", "reml")
        )
        for i, cells in enumerate(zip(stages.split(), anova.split(), lme4.split(), strict=True)):
            yield [name, *cells[:2], f"{ems[i]:.6g}", cells[2], f"{reml[i]:.6g}"]


def main() -> None:
    given = options(__doc__)
    warnings.simplefilter("ignore", lw.FitWarning)
    header = ["Method", "Stage", "γ printed", "γ ours", "Variance printed", "Variance ours"]
    print_table("Table 1: balanced", header, refitted(TABLE_1, [8, 3, 1, 0.1] @ BITS, list(BITS)))
    values = [0, 1, 2, 5, 6, 12, 13, 10]
    print_table("Table 2: unbalanced", header, refitted(TABLE_2, values, UNBALANCED))
    print_table("Table 3: staggered", header[:3] + header[4:], table_3())

    runs = 60 if given.quick else 4000
    header = ["Method", "Stage", "True γ", "Bias", "Variance", "Variance by formula"]
    header += ["95% interval covers γ, %", "Covers the component, %", "Not converged"]
    for name, levels, truth in [
        ("Balanced, 9 x 2 x 2 x 2", [np.arange(72) >> k for k in (3, 2, 1)], [1, 1, 1, 1]),
        ("Staggered as in Table 3", staggered(18, 6), [1.1, 8.6, 2.5, 20, 8, 62]),
        ("Lopsided", lopsided(np.random.default_rng(0)), [1, 2, 4]),
        ("Lopsided, with a weak stage", lopsided(np.random.default_rng(0)), [1, 0.05, 1]),
    ]:
        title = f"{name}: {len(levels[0])} observations, components {truth}, {runs:,} runs"
        print_table(title, header, simulation(levels, truth, runs, given.seed))

    if given.data is not None:
        header = ["Data", "Stage", "ANOVA in R", "EMS ours", "REML in lme4", "REML ours"]
        print_table("Components of real data", header, real_data(given.data))


if __name__ == "__main__":
    main()
