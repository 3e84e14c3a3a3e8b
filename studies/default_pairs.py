"""What the default pairs lose against the likelihood, and how often their intervals hold."""

import re
import warnings

import numpy as np
from _designs import Design, designs
from _study import options, print_table

import lagwise as lw


def variance_ratios(design: Design, rng: np.random.Generator) -> list[str]:
    """Godambe's variances over the likelihood's, both at the likelihood's estimates."""
    data = next(design.datasets(1, rng))
    best = lw.fit(data, design.model, lw.REML() if len(data) <= 1000 else lw.Vecchia(60))
    at = {name: best.params[name] for name in best.free}
    ours = lw.choose_pairs(data, design.model, [lw.Pairwise()], at=at).variances
    ratios = {name: ours[name][0] / error**2 for name, error in best.stderr.items()}
    return [design.name, f"{len(data):,}", "; ".join(f"{k} {x:.2f}" for k, x in ratios.items())]


def coverage(design: Design, runs: int, rng: np.random.Generator) -> list[str]:
    fits = [lw.fit(data, design.model) for data in design.datasets(runs, rng)]
    truth = design.truth.params
    hits = [[a <= truth[name] <= b for name, (a, b) in fit.conf_int().items()] for fit in fits]
    shares = zip(fits[0].free, 100 * np.mean(hits, axis=0), strict=True)
    return [design.name, f"{len(design.coords):,}", "; ".join(f"{k} {x:.0f}" for k, x in shares)]


def main() -> None:
    given = options(__doc__, by_rows=True)
    warnings.simplefilter("ignore", lw.FitWarning)
    rng = np.random.default_rng(given.seed)

    def chosen(*sizes: int) -> list[Design]:
        every = [design for n in sizes for design in designs(n, rng)]
        return [design for design in every if re.search(given.only, design.name)]

    sizes, (rows, runs) = ((400,), (400, 2)) if given.quick else ((500, 5000, 100_000), (4000, 200))
    table = (variance_ratios(design, rng) for design in chosen(*sizes))
    print_table("Variances over the likelihood's", ["Design", "Rows", "Ratios"], table)
    table = (coverage(design, runs, rng) for design in chosen(rows))
    print_table(f"Coverage of 95% intervals in {runs} runs", ["Design", "Rows", "%"], table)


if __name__ == "__main__":
    main()
