"""Table 4 of Bevilacqua and others: how often a criterion finds the true model, and could."""

from collections.abc import Iterator, Sequence
from math import log
from typing import Any, NamedTuple

import _bevilacqua_printed as printed
import numpy as np
from _bevilacqua_efficiency import blank_network, networks
from _exact_on_grid import asymptotic_variances
from _study import joined, print_table
from scipy.stats import norm

import lagwise as lw

SIDE, TIMES = 4, 150
B = {"sill": 0.6, "range": 1, "time_range": 1, "alpha": 0.5, "beta": 0.7}
TRUTHS = (
    lw.Gneiting(**B | {"beta": 0}, gamma=0.5),
    lw.Gneiting(**B, gamma=0.5),
    lw.Advected(lw.Gneiting(**B, gamma=0.5), -0.5, 0),
)
THREE_STEPS = lw.Pairwise(max_time=3)
CONDITIONAL = lw.Pairwise(max_distance=1, max_time=3, kind="conditional")
# The ways to find J, as the arguments of `uncertainty`.
WAYS = {
    "window 4": {"method": "subsample", "window": 4},
    "chosen window": {"method": "subsample"},
    "64 fields": {"method": "simulation", "replicates": 64},
}


class SetUp(NamedTuple):
    method: lw.Pairwise | lw.TimeBlocks
    ways: tuple[str, ...] = ("window 4",)
    alpha: float | None = None
    trend: str | float = "constant"


SET_UPS = {
    "u ≤ 3": SetUp(THREE_STEPS, ("window 4", "chosen window")),
    "u ≤ 3, α held": SetUp(THREE_STEPS, alpha=B["alpha"]),
    "default pairs": SetUp(lw.Pairwise(), tuple(WAYS)),
    "default pairs, α held": SetUp(lw.Pairwise(), alpha=B["alpha"]),
    "conditional": SetUp(CONDITIONAL, ("chosen window",)),
    "conditional, known mean": SetUp(CONDITIONAL, trend=0),
    "`TimeBlocks(3)`": SetUp(lw.TimeBlocks(3), ("window 4", "chosen window")),
}


def candidates(alpha: float | None = None) -> list[lw.Model]:
    """Separable, not separable, and not symmetric in time either."""
    free = lw.Gneiting(alpha=alpha, gamma=0.5)
    return [lw.Gneiting(alpha=alpha, gamma=0.5, beta=0), free, lw.Advected(free, velocity_y=0)]


def choices(fits: Sequence[lw.Fit], way: dict[str, Any]) -> tuple[int, int, int]:
    """The fits that CLIC, BIC and Wald's tests choose.

    As in `lw.compare`, the largest model sets the window. BIC has ½ log n times CLIC's penalty.
    The tests take C if its velocity differs from 0 at the 5% level, or else B if beta exceeds 0.
    """
    largest = fits[2].uncertainty(**way)
    errors = [*(fit.uncertainty(**way | {"window": largest.window}) for fit in fits[:2]), largest]
    objectives, clic = np.array([fit.objective for fit in fits]), [x.clic for x in errors]
    bic = objectives + log(len(fits[0].data)) / 2 * (clic - objectives)
    drifts = abs(fits[2].params["velocity_x"]) > 1.96 * errors[2].stderr["velocity_x"]
    interacts = fits[1].params["beta"] > 1.645 * errors[1].stderr["beta"]
    return np.argmin(clic), np.argmin(bic), 2 if drifts else int(interacts)


def table_4(runs: int, rng: np.random.Generator) -> None:
    samples = [networks(truth, SIDE, TIMES, runs, rng) for truth in TRUTHS]

    def rows() -> Iterator[list[str]]:
        theirs = np.array(printed.TABLE_4)
        yield ["printed", "window 4", joined(theirs.diagonal(), 0), joined(theirs[1], 0), "", ""]
        for label, (method, ways, alpha, trend) in SET_UPS.items():
            settings = {"method": method, "trend": trend, "progress": False}
            fits = [[lw.fit_many(x, m, **settings) for m in candidates(alpha)] for x in samples]
            for way in ways:
                chosen = [
                    [choices([x[k] for x in three], WAYS[way] | {"seed": k}) for k in range(runs)]
                    for three in fits
                ]
                # In percent, by criterion, true model and chosen model.
                shares = 100 * np.eye(3)[chosen].mean(axis=1).swapaxes(0, 1)
                clic, bic, wald = (joined(x.diagonal(), 0) for x in shares)
                yield [label, way, clic, joined(shares[0, 1], 0), bic, wald]

    print_table(
        f"Table 4: % of {runs} runs that chose the true model, when that is A, B and C",
        ["Fit", "J", "CLIC", "CLIC's choices under B", "BIC", "Wald"],
        rows(),
    )


def ceilings() -> None:
    """With β̂ normal and δ errors from 0, how often B is chosen when it is true.

    CLIC and AIC take a parameter that is √2 errors from 0. B needs β taken and the velocity not.
    """

    def by_pairs(method: lw.Pairwise, held: Sequence[str] = (), spacing: float = 1) -> float:
        model = lw.Gneiting(**{name: B[name] for name in held}, gamma=0.5)
        data = blank_network(SIDE, TIMES, spacing)
        return lw.choose_pairs(data, model, [method], at=B, trend=0).variances["beta"][0]

    def model(*values: float) -> lw.Model:
        return lw.Gneiting(**dict(zip(B, values, strict=True)), gamma=0.5)

    def row(label: str, variance: float) -> list[str]:
        delta = B["beta"] / variance**0.5
        criterion = norm.cdf(delta - 2**0.5) * (1 - 2 * norm.sf(2**0.5))
        tests = norm.cdf(delta - 1.645) * 0.95
        return [label, f"{delta:.2f}", f"{100 * criterion:.0f}", f"{100 * tests:.0f}"]

    by_likelihood, _ = asymptotic_variances(model, np.array([*B.values()]), SIDE, TIMES)
    variances = {
        "u ≤ 3": by_pairs(THREE_STEPS),
        "u ≤ 3, α held": by_pairs(THREE_STEPS, ["alpha"]),
        "u ≤ 3, all but β held": by_pairs(THREE_STEPS, ["sill", "range", "time_range", "alpha"]),
        "u ≤ 3, sites in the unit square": by_pairs(THREE_STEPS, spacing=1 / (SIDE - 1)),
        "default pairs": by_pairs(lw.Pairwise()),
        "default pairs, α held": by_pairs(lw.Pairwise(), ["alpha"]),
        "conditional, known mean": by_pairs(CONDITIONAL),
        "exact ML, known mean": by_likelihood[-1],
    }
    print_table(
        "Table 4 in theory: β over its asymptotic error, and the % of runs that should find B",
        ["Fit", "δ", "CLIC or AIC", "Wald"],
        map(row, variances, variances.values()),
    )
