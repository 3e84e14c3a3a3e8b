"""Tables 5 and 6 of Bevilacqua and others: three models of the Irish wind, and their forecasts."""

from collections.abc import Iterator

import _bevilacqua_printed as printed
import numpy as np
from _bevilacqua_choice import THREE_STEPS, candidates
from _study import joined, print_table

import lagwise as lw

TRAINING_DAYS = 3650
LETTERS = ("(a)", "(b)", "(c)")


def printed_models() -> Iterator[lw.Model]:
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


def all_fits() -> dict[str, list[lw.Fit]]:
    wind = lw.datasets.irish_wind_residuals()
    data = lw.Data.from_network(wind.sites, wind.values[:TRAINING_DAYS])
    return {
        "printed estimates": [lw.fit(data, model, THREE_STEPS) for model in printed_models()],
        "u ≤ 3": [lw.fit(data, lw.SiteNugget(model), THREE_STEPS) for model in candidates()],
        "default pairs": [lw.fit(data, lw.SiteNugget(model)) for model in candidates()],
    }
