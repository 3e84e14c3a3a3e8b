"""Figure 1 and Tables 1 to 3 of Bevilacqua and others: what the choice of pairs costs."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from math import inf
from typing import NamedTuple

import _bevilacqua_printed as printed
import numpy as np
from _exact_on_grid import asymptotic_variances
from _study import joined, mean_with_error, print_table, ratio_with_error

import lagwise as lw

ALL_PAIRS, DEFAULT_PAIRS = lw.Pairwise(max_distance=inf), lw.Pairwise()
ADJACENT = lw.Pairwise(max_distance=1, max_time=1)
TRUTH = np.array([1 / 2, 1 / 0.8, 1.7])  # the ranges 1/c and 1/a, and σ²


class Family(NamedTuple):
    label: str
    model: Callable[..., lw.Model]  # of the range, the time range and the sill
    names: tuple[str, str, str]  # of those three in a fit
    table: dict[tuple[int, int], tuple[tuple[float, ...], ...]]


def separable(space=None, time=None, sill=None) -> lw.Model:
    return lw.Separable(lw.Exponential(sill, space), lw.Exponential(range=time))


def coupled(space=None, time=None, sill=None) -> lw.Model:
    return lw.Gneiting(sill, space, time, 0.5, 0.5, 0.5, margin="coupled", dimension=2)


SEPARABLE = Family("model (1)", separable, ("range_1", "range_2", "sill"), printed.TABLE_1)
COUPLED = Family("model (2)", coupled, ("range", "time_range", "sill"), printed.TABLE_2)


def networks(truth: lw.Model, side: int, times: int, runs: int, rng) -> list[lw.Data]:
    """Fields on a square of sites at unit spacing, at unit steps of time."""
    time, *coords = np.indices((times, side, side), dtype=float).reshape(3, -1)
    coords = np.column_stack(coords)
    fields = lw.simulate(truth, coords, time=time, size=runs, seed=rng)
    return [lw.Data(coords, field, time=time) for field in fields]


def blank_network(side: int, times: int, spacing: float = 1) -> lw.Data:
    """The same layout without values, which asymptotic variances do not need."""
    sites = spacing * np.indices((side, side)).reshape(2, -1).T
    return lw.Data.from_network(sites, np.zeros((times, len(sites))))


def figure_1(rng: np.random.Generator) -> None:
    limits = [0.2, 0.3, 0.5, 1, 2, inf]
    layouts = {
        "7 x 7 grid": 1 + np.indices((7, 7)).reshape(2, -1).T / 2,
        "49 random sites": rng.uniform(1, 4, (49, 2)),
    }

    def rows() -> Iterator[list[object]]:
        for (name, sites), theta in product(layouts.items(), (1, 2, 3)):
            data, candidates = lw.Data(sites, np.zeros(49)), [*limits, DEFAULT_PAIRS]
            choice = lw.choose_pairs(data, lw.Exponential(1), candidates, at={"range": theta / 3})
            variances = 9 * choice.variances["range"]
            yield [name, theta, *(f"{x:.3f}" if x < inf else "no pairs" for x in variances)]

    header = ["Sites", "θ", *(f"h ≤ {h}" for h in limits[:-1]), "All pairs", "Default pairs"]
    print_table("Figure 1: the exact asymptotic variance of the estimate of θ", header, rows())


class Efficiency:
    """Asymptotic variances over ML's. They are the same for a range and for its inverse."""

    def __init__(self, family: Family, side: int, times: int, seed: int):
        self.data, self.family, self.seed = blank_network(side, times), family, seed
        self.ml, every = asymptotic_variances(family.model, TRUTH, side, times)
        self.all_pairs = every / self.ml

    def of(self, method: lw.Pairwise) -> tuple[np.ndarray, bool]:
        """The ratios, and whether they were simulated."""
        model, at = self.family.model(), dict(zip(self.family.names, TRUTH, strict=True))
        choice = lw.choose_pairs(self.data, model, [method], at=at, trend=0, seed=self.seed)
        variances = [choice.variances[name][0] for name in at]
        return variances / self.ml, any("simulated" in note for note in choice.notes)

    def cell(self, method: lw.Pairwise) -> str:
        ratios, simulated = self.of(method)
        return joined(ratios) + " (± 9%)" * simulated


def table_1_or_2(number: int, family: Family, quick: bool, seed: int) -> None:
    def rows() -> Iterator[list[object]]:
        for size, theirs in list(family.table.items())[: 1 if quick else None]:
            ours = Efficiency(family, *size, seed)
            if size == (4, 15):  # small enough for lagwise to be exact with all pairs too
                np.testing.assert_allclose(ours.of(ALL_PAIRS)[0], ours.all_pairs, rtol=1e-6)
            cells = map(ours.cell, (DEFAULT_PAIRS, ADJACENT))
            yield [*size, *map(joined, [*theirs, ours.all_pairs]), *cells]

    print_table(
        f"Table {number}, {family.label}: asymptotic variance over ML's, for c, a and σ²",
        ["N", "T", "Printed WLS", "Printed CL", "All pairs", "Default pairs", "h ≤ 1, u ≤ 1"],
        rows(),
    )


def simulated_errors(runs: int, rng: np.random.Generator) -> None:
    """The paper's own experiment at its smallest size, with a real fit by ML in every run."""
    side, times = 4, 15
    wls = lw.LeastSquares("cressie-direct", bins="exact", max_distance=inf, time_lags=range(times))
    methods = {"ML": lw.ML(), "WLS": wls, "all pairs": ALL_PAIRS}
    methods |= {"default pairs": DEFAULT_PAIRS, "h ≤ 1, u ≤ 1": ADJACENT}

    def rows(family: Family) -> Iterator[list[object]]:
        datasets = networks(family.model(*TRUTH), side, times, runs, rng)
        bounds = {name: (x / 10, x * 10) for name, x in zip(family.names, TRUTH[:2], strict=False)}
        fit_all = partial(lw.fit_many, datasets, family.model(), trend=0, bounds=bounds)
        theirs = dict(
            zip(("WLS", "all pairs"), map(joined, family.table[side, times]), strict=True)
        )
        squares, powers = {}, np.array([-1, -1, 1])
        for label, method in methods.items():
            params = fit_all(method, progress=False).params
            found = np.column_stack([params[name] for name in family.names])
            squares[label] = ((found**powers - TRUTH**powers) ** 2).T
            at_bound = np.sum(np.abs(np.log10(found / TRUTH)[:, :2]).max(axis=1) > 0.999)
            ratios = map(ratio_with_error, squares[label], squares["ML"])
            cells = map(mean_with_error, squares[label]) if label == "ML" else ratios
            yield [family.label, label, theirs.get(label, ""), *cells, at_bound]

    print_table(
        f"Tables 1 and 2 by {runs} runs, N = {side}, T = {times}: ML's MSE, and the others over it",
        ["Model", "Method", "Printed", "c", "a", "σ²", "Runs at a bound"],
        (row for family in (SEPARABLE, COUPLED) for row in rows(family)),
    )


def table_3(quick: bool, seed: int) -> None:
    def rows() -> Iterator[list[str]]:
        cell = Efficiency(COUPLED, 4, 45, seed).cell
        for (h, u), theirs in list(printed.TABLE_3.items())[: 1 if quick else None]:
            ours = (cell(lw.Pairwise(h, u, kind=kind)) for kind in kinds)
            yield [f"h ≤ {h}, u ≤ {u}", joined(theirs), *ours]
        yield ["default", "", *(cell(lw.Pairwise(kind=kind)) for kind in kinds)]

    kinds = ("difference", "conditional")
    print_table(
        "Table 3, model (2), N = 4, T = 45: asymptotic variance over ML's, for c, a and σ²",
        ["Pairs", "Printed", "Differences", "Conditional"],
        rows(),
    )
