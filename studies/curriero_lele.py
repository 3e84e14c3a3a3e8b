"""Curriero and Lele (1999): kriging with a variogram that was fitted by pairwise likelihood."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import islice, product
from math import inf, log

import numpy as np
from _study import options, percent_with_error, print_table, ratio_with_error

import lagwise as lw

ALL_PAIRS, DEFAULT_PAIRS = lw.Pairwise(max_distance=inf), lw.Pairwise()
TARGETS = 25
# The paper keeps ρ, the correlation at unit distance, between 0.01 and 0.99.
BOUNDS = {"sill": (0.01, None), "range": (-1 / log(0.01), -1 / log(0.99))}
# Nodes along a side, their spacing, and ρ for each strength of dependence.
GRIDS = {
    "8 x 8": (8, 1.0, {"weak": 0.22, "moderate": 0.54, "strong": 0.68}),
    "15 x 15, infill": (15, 0.5, {"weak": 0.22, "moderate": 0.54, "strong": 0.68}),
    "15 x 15, wider": (15, 2.0, {"weak": 0.47, "moderate": 0.74, "strong": 0.83}),
}
ANISOTROPIES = list(product((0, 30, 60), (2, 3)))  # θ and λ
TABLE_2 = [
    (1.05, 1.06, 1.06, 1.06, 1.05, 1.05),
    (1.07, 1.09, 1.06, 1.08, 1.05, 1.09),
    (1.07, 1.10, 1.05, 1.07, 1.06, 1.09),
    (1.02, 1.05, 1.02, 1.02, 1.04, 1.05),
    (1.03, 1.03, 1.03, 1.03, 1.04, 1.12),
    (1.04, 1.04, 1.05, 1.05, 1.05, 1.11),
    (1.03, 1.05, 1.02, 1.02, 1.04, 1.08),
    (1.03, 1.04, 1.03, 1.04, 1.05, 1.10),
    (1.04, 1.04, 1.04, 1.04, 1.05, 1.12),
]
# On the iron ore: the pairwise objective, and the mean z, rms z and RMSE of cross-validation.
TABLE_4 = {
    "WLS": (18979.17, -0.000507, 1.004833, 2.632716),
    "WLS, robust": (18989.40, -0.000499, 1.033206, 2.625841),
    "ML": (18975.39, -0.000448, 1.001081, 2.633959),
    "REML": (19045.87, -0.000704, 0.999227, 2.603348),
    "MIVQ": (18987.39, -0.000556, 1.001254, 2.615581),
    "all pairs": (18973.45, -0.000348, 1.015207, 2.656975),
}


def settings() -> Iterator[tuple[list[str], np.ndarray, lw.Model]]:
    """The labels, the nodes and the isotropic model of each grid and strength of dependence."""
    for name, (side, spacing, strengths) in GRIDS.items():
        nodes = spacing * np.indices((side, side)).reshape(2, -1).T
        for strength, rho in strengths.items():
            yield [name, strength], nodes, lw.Exponential(1, -1 / log(rho))


class Experiment:
    """Fields on a grid, and at random targets that no fit sees."""

    def __init__(self, truth: lw.Model, nodes: np.ndarray, runs: int, rng: np.random.Generator):
        self.targets = nodes.max() * rng.random((TARGETS, 2))
        fields = lw.simulate(truth, np.vstack([nodes, self.targets]), size=runs, seed=rng)
        self.datasets = [lw.Data(nodes, field[:-TARGETS]) for field in fields]
        self.hidden = fields[:, -TARGETS:]

    def errors(self, models: Sequence[lw.Model]) -> np.ndarray:
        """The RMSE of ordinary kriging in each run, with that run's model."""
        runs = zip(self.datasets, models, strict=True)
        kriged = [lw.krige(data, model, self.targets).mean for data, model in runs]
        return np.sqrt(np.mean((kriged - self.hidden) ** 2, axis=1))

    def fitted_errors(self, model: lw.Model, method: lw.Pairwise | lw.LeastSquares) -> np.ndarray:
        fits = lw.fit_many(self.datasets, model, method, bounds=BOUNDS, progress=False)
        return self.errors([fit.model for fit in fits])


def figure_1(runs: int, rng: np.random.Generator) -> None:
    def rows() -> Iterator[list[str]]:
        for labels, nodes, truth in settings():
            experiment, half = Experiment(truth, nodes, runs, rng), nodes.max() / 2**0.5
            cressie = lw.LeastSquares("cressie-direct", bins="exact", max_distance=half)
            wls, every, default = (
                experiment.fitted_errors(lw.Exponential(), method)
                for method in (cressie, ALL_PAIRS, DEFAULT_PAIRS)
            )
            spread = ", ".join(f"{x:.3f}" for x in np.percentile(wls / every, [5, 25, 50, 75, 95]))
            yield [*labels, spread, *(ratio_with_error(wls, x, 4) for x in (every, default))]

    print_table(
        f"Figure 1: kriging RMSE after WLS over that after a pairwise fit, {runs} runs "
        "(printed: concentrated about 1.00)",
        ["Grid", "Dependence", "All pairs: 5, 25, 50, 75, 95%", "All pairs", "Default pairs"],
        rows(),
    )


def table_2(runs: int, rng: np.random.Generator) -> None:
    def cells(isotropic: lw.Model, nodes: np.ndarray, theta: float, stretch: float) -> list[str]:
        # The matrix (5.2) stretches the direction θ, anticlockwise from +x: it is the minor axis.
        truth = lw.Anisotropic(isotropic, -theta % 180, 1 / stretch)
        experiment, model = Experiment(truth, nodes, runs, rng), lw.Anisotropic(lw.Exponential())
        best = experiment.errors([truth] * runs)
        return [
            ratio_with_error(experiment.fitted_errors(model, method), best, 3)
            for method in (ALL_PAIRS, DEFAULT_PAIRS)
        ]

    def rows() -> Iterator[list[str]]:
        for (labels, nodes, isotropic), printed in zip(settings(), TABLE_2, strict=True):
            found = [cells(isotropic, nodes, *anisotropy) for anisotropy in ANISOTROPIES]
            every, default = zip(*found, strict=True)
            yield [", ".join(labels), "printed", *(f"{x:.2f}" for x in printed)]
            yield ["", "all pairs", *every]
            yield ["", "default pairs", *default]

    print_table(
        f"Table 2: kriging RMSE with the fitted model over that with the true one, {runs} runs",
        ["Setting", "Source", *(f"θ {theta}°, λ {stretch}" for theta, stretch in ANISOTROPIES)],
        rows(),
    )


def needles(runs: int, rng: np.random.Generator) -> None:
    """What extreme anisotropies add to Table 2, on the small grid with θ = 30° and λ = 2."""

    def row(labels: list[str], nodes: np.ndarray, isotropic: lw.Model) -> list[str]:
        truth, model = lw.Anisotropic(isotropic, 150, 0.5), lw.Anisotropic(lw.Exponential())
        experiment = Experiment(truth, nodes, runs, rng)
        free, bounded = (
            lw.fit_many(experiment.datasets, model, ALL_PAIRS, bounds=bounds, progress=False)
            for bounds in (BOUNDS, BOUNDS | {"ratio": (0.2, None)})
        )
        best = experiment.errors([truth] * runs)
        errors = (experiment.errors([fit.model for fit in fits]) for fits in (free, bounded))
        share = percent_with_error(free.params["ratio"] < 0.1)
        return [labels[1], share, *(ratio_with_error(x, best, 3) for x in errors)]

    print_table(
        f"Table 2 with a bound on the anisotropy: 8 x 8, θ 30°, λ 2, all pairs, {runs} runs",
        ["Dependence", "Fits with ratio < 0.1, %", "No bound", "ratio ≥ 0.2"],
        (row(*setting) for setting in islice(settings(), 3)),
    )


def meuse_fits() -> dict[str, lw.Fit]:
    """As in the paper, the data are residuals, and only pairwise fits estimate the anisotropy."""
    meuse = lw.datasets.meuse()
    zinc, root = np.log(meuse["zinc"]), np.sqrt(meuse["dist"])
    residuals = zinc - np.polynomial.Polynomial.fit(root, zinc, 1)(root)
    data = lw.Data(np.column_stack([meuse["x"], meuse["y"]]), residuals)
    along_river = lw.Nugget() + lw.Anisotropic(lw.Exponential(), azimuth=30, ratio=0.5)
    free = lw.Nugget() + lw.Anisotropic(lw.Exponential())
    return {
        "WLS": lw.fit(data, along_river, lw.LeastSquares("cressie-direct")),
        "WLS, robust": lw.fit(
            data, along_river, lw.LeastSquares("cressie-direct", estimator="cressie")
        ),
        "ML": lw.fit(data, along_river, lw.ML()),
        "REML": lw.fit(data, along_river, lw.REML()),
        "MIVQ": lw.fit(data, along_river, lw.MIVQ()),
        "all pairs": lw.fit(data, free, ALL_PAIRS),
        "default pairs": lw.fit(data, free, DEFAULT_PAIRS),
    }


def table_3(fits: dict[str, lw.Fit]) -> None:
    def cell(fit: lw.Fit, name: str) -> str:
        error = f"± {fit.stderr[name]:.3g}" if name in fit.free else "held"
        return f"{fit.params[name]:.3g} {error}"

    names = ["nugget", "sill", "range", "azimuth", "ratio"]
    rows = ([label, *(cell(fit, name) for name in names)] for label, fit in fits.items())
    print_table("Table 3 on the Meuse: estimates and standard errors", ["Method", *names], rows)


def table_4(fits: dict[str, lw.Fit]) -> None:
    def cells(table: dict[str, tuple[float, ...]], label: str) -> list[str]:
        if label not in table:
            return ["none"] * 4
        objective, mean_z, rms_z, rmse = table[label]
        least = np.min(list(table.values()), axis=0)
        excess, relative = objective - least[0], rmse / least[3]
        return [f"{excess:.1f}", f"{mean_z:.4f}", f"{rms_z:.3f}", f"{relative:.3f}"]

    def row(label: str) -> list[str]:
        both = zip(cells(ours, label), cells(TABLE_4, label), strict=True)
        return [label, f"{ours[label][3]:.4f}", *(f"{a} ({b})" for a, b in both)]

    ours = {}
    for label, fit in fits.items():
        checked, objective = fit.cross_validate(), lw.fit(fit.data, fit.model, ALL_PAIRS).objective
        ours[label] = (objective, checked.mean_z, checked.rms_z, checked.rmse)
    print_table(
        "Table 4 on the Meuse: leave-one-out kriging (printed, on the iron ore)",
        ["Method", "RMSE", "Objective less the least", "Mean z", "Rms z", "RMSE over the least"],
        map(row, fits),
    )


def main() -> None:
    given = options(__doc__)
    warnings.simplefilter("ignore", lw.FitWarning)
    lw.set_threads(1)  # each problem is too small to share
    first, second, third = np.random.default_rng(given.seed).spawn(3)
    figure_1(2 if given.quick else 150, first)
    table_2(2 if given.quick else 80, second)
    needles(2 if given.quick else 200, third)
    fits = meuse_fits()
    table_3(fits)
    table_4(fits)


if __name__ == "__main__":
    main()
