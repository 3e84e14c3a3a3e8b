"""Bevilacqua and others: pairwise likelihood in space and time, CLIC, and the Irish wind."""

import warnings
from collections.abc import Iterator, Sequence
from math import log

import _bevilacqua_efficiency as efficiency
import _bevilacqua_printed as printed
import numpy as np
from _bevilacqua_efficiency import joined, networks
from _study import options, percent_with_error, print_table

import lagwise as lw

THREE_STEPS = lw.Pairwise(max_time=3)
# Separable, not separable, and not symmetric in time either.
CANDIDATES = (
    lw.Gneiting(gamma=0.5, beta=0),
    lw.Gneiting(gamma=0.5),
    lw.Advected(lw.Gneiting(gamma=0.5), velocity_y=0),
)
TRUTHS = (
    lw.Gneiting(0.6, 1, 1, 0.5, 0.5, beta=0),
    lw.Gneiting(0.6, 1, 1, 0.5, 0.5, beta=0.7),
    lw.Advected(lw.Gneiting(0.6, 1, 1, 0.5, 0.5, beta=0.7), -0.5, 0),
)
CONDITIONAL = lw.Pairwise(max_distance=1, max_time=3, kind="conditional")
# The pairs, the trend, and the window for J, which None leaves to the data.
SET_UPS = {
    "the paper's: u ≤ 3, window 4": (THREE_STEPS, "constant", 4),
    "u ≤ 3": (THREE_STEPS, "constant", None),
    "default pairs": (lw.Pairwise(), "constant", None),
    "conditional": (CONDITIONAL, "constant", None),
    "conditional, known mean, window 4": (CONDITIONAL, 0, 4),
}
CRITERIA = ("CLIC", "BIC", "Wald")
TRAINING_DAYS = 3650
LETTERS = ("(a)", "(b)", "(c)")


def wald_choice(fits: Sequence[lw.Fit], window: int | None) -> int:
    """C if its velocity differs from 0 at the 5% level, or else B if its beta exceeds 0."""
    for k, name, critical in [(2, "velocity_x", 1.96), (1, "beta", 1.645)]:
        error = fits[k].uncertainty("subsample", window=window).stderr[name]
        if abs(fits[k].params[name]) > critical * error:
            return k
    return 0


def choices(fits: Sequence[lw.Fit], window: int | None) -> tuple[int, int, int]:
    """The fit that each criterion chooses. The composite BIC has ½ log n times CLIC's penalty."""
    ranking = lw.compare(*fits, uncertainty="subsample", window=window)
    objectives = np.array([fit.objective for fit in ranking.fits])
    bic = objectives + log(len(fits[0].data)) / 2 * (ranking.values - objectives)
    return ranking.order[0], ranking.order[bic.argmin()], wald_choice(fits, window)


def table_4(runs: int, rng: np.random.Generator) -> None:
    def cell(chosen: np.ndarray, truth: int) -> str:
        shares = 100 * np.bincount(chosen, minlength=3) / len(chosen)
        return f"{percent_with_error(chosen == truth)} ({joined(shares, 0)})"

    def rows() -> Iterator[list[str]]:
        theirs = [np.repeat(range(3), counts) for counts in printed.TABLE_4]
        yield ["printed", "CLIC", *map(cell, theirs, range(3))]
        samples = [networks(truth, 4, 150, runs, rng) for truth in TRUTHS]
        for label, (method, trend, window) in SET_UPS.items():
            chosen, settings = [], {"method": method, "trend": trend, "progress": False}
            for datasets in samples:
                fits = [lw.fit_many(datasets, model, **settings) for model in CANDIDATES]
                chosen.append([choices(three, window) for three in zip(*fits, strict=True)])
            for criterion, by_truth in zip(CRITERIA, np.moveaxis(chosen, 2, 0), strict=True):
                yield [label, criterion, *map(cell, by_truth, range(3))]

    print_table(
        f"Table 4: % of {runs} runs that chose the true model (and that chose A, B, C)",
        ["Set-up", "Criterion", "A is true", "B is true", "C is true"],
        rows(),
    )


def printed_wind_models() -> Iterator[lw.Model]:
    for sill, c, a, alpha, beta, velocity, share in printed.TABLE_6:
        model = lw.Gneiting(sill, 1 / c, a ** (-1 / (2 * alpha)), alpha, 0.5, beta)
        yield lw.SiteNugget(lw.Advected(model, velocity, 0) if velocity else model, share)


def table_5(fits: dict[str, list[lw.Fit]]) -> None:
    wind = lw.datasets.irish_wind_residuals()
    data = lw.Data.from_network(wind.sites, wind.values)

    def rmse(fit: lw.Fit) -> np.ndarray:
        missed = wind.values - lw.forecast(data, fit.model, history=3, trend=0).mean
        return np.sqrt(np.mean(missed[TRAINING_DAYS:] ** 2, axis=0))

    theirs = np.array([printed.TABLE_5[station] for station in wind.stations])
    columns = [theirs, *(np.column_stack([*map(rmse, three)]) for three in fits.values())]
    rows = [[name, *(joined(x[k], 3) for x in columns)] for k, name in enumerate(wind.stations)]
    print_table(
        "Table 5: RMSE of forecasts a day ahead, under (a), (b) and (c)",
        ["Station", "Printed", *(f"From {label}" for label in fits)],
        [*rows, ["mean", *(joined(x.mean(axis=0), 4) for x in columns)]],
    )


def table_6(fits: dict[str, list[lw.Fit]]) -> None:
    def cell(fit: lw.Fit, name: str) -> str:
        error = f" ± {fit.stderr[name]:.2g}" if name in fit.free else ""
        return f"{fit.params.get(name, 0):.3g}{error}"

    def clic(three: list[lw.Fit], window: int | None) -> list[str]:
        ranking = lw.compare(*three, window=window)
        return [f"{x:.1f}" for x in ranking.values[ranking.order.argsort()] - ranking.values[0]]

    names = ["sill", "range", "time_range", "alpha", "beta", "velocity_x", "share"]
    rows = (
        [letter, label, *(cell(three[k], name) for name in names)]
        for k, letter in enumerate(LETTERS)
        for label, three in fits.items()
    )
    print_table("Table 6: the wind's models, in km and days", ["Model", "Source", *names], rows)
    rows = [
        [label, "objective", *(f"{fit.objective:.1f}" for fit in fits[label])]
        for label in ("printed estimates", "u ≤ 3")
    ]
    rows += [["u ≤ 3", "CLIC less the least, window 4", *clic(fits["u ≤ 3"], 4)]]
    rows += [[x, "CLIC less the least", *clic(fits[x], None)] for x in ("u ≤ 3", "default pairs")]
    print_table("Table 6: the criteria", ["Source", "Criterion", *LETTERS], rows)


def wind_fits() -> dict[str, list[lw.Fit]]:
    wind = lw.datasets.irish_wind_residuals()
    data = lw.Data.from_network(wind.sites, wind.values[:TRAINING_DAYS])
    return {
        "printed estimates": [lw.fit(data, model, THREE_STEPS) for model in printed_wind_models()],
        "u ≤ 3": [lw.fit(data, lw.SiteNugget(model), THREE_STEPS) for model in CANDIDATES],
        "default pairs": [lw.fit(data, lw.SiteNugget(model)) for model in CANDIDATES],
    }


def main() -> None:
    given = options(__doc__)
    warnings.simplefilter("ignore", lw.FitWarning)
    lw.set_threads(1)  # each problem is too small to share
    first, second, third = np.random.default_rng(given.seed).spawn(3)
    efficiency.figure_1(first)
    efficiency.table_1_or_2(1, efficiency.SEPARABLE, given.quick, given.seed)
    efficiency.table_1_or_2(2, efficiency.COUPLED, given.quick, given.seed)
    efficiency.simulated_errors(2 if given.quick else 150, second)
    efficiency.table_3(given.quick, given.seed)
    table_4(2 if given.quick else 300, third)
    fits = wind_fits()
    table_5(fits)
    table_6(fits)


if __name__ == "__main__":
    main()
