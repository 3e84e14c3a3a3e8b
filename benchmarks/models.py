"""`Custom` beside the built-in Matérn, and `Varying` beside the stationary model."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from _harness import Row, in_turns, main, seconds
from scipy import special

import lagwise as lw

USUAL = lw.Nugget() + lw.Exponential()


def matern(r: np.ndarray, smoothness: float) -> np.ndarray:
    return 2 * (r / 2) ** smoothness * special.kv(smoothness, r) / special.gamma(smoothness)


def rows(scale: float) -> Iterator[Row]:
    n = max(1000, round(100_000 * scale))
    sites = np.random.default_rng(0).random((n, 2))
    rough = lw.Data(sites, lw.simulate(lw.Nugget(0.1) + lw.Matern(1, 0.02, 0.8), sites, seed=0))
    truth = lw.Varying(lw.Nugget(0.1) + lw.Exponential(1, 0.05), sill={"x": 2}, range={"y": 1})
    uneven = lw.Data(sites, lw.simulate(truth, sites, seed=0))
    tabulate = partial(lw.Custom, matern, smoothness=(0.1, 10))
    remark = f"the table takes {seconds(tabulate):.2g} s, once"
    for method in (lw.Pairwise(), lw.Vecchia()):
        fits = (partial(lw.fit, rough, lw.Nugget() + x, method) for x in (tabulate(), lw.Matern()))
        own, usual = in_turns(*fits, rounds=3)
        yield Row(f"Custom Matérn by {method}, {n:,} sites", own, "Matern", usual, 2, remark=remark)
        for surface in (["x", "y"], "smooth"):
            model = lw.Varying(USUAL, sill=surface, range=surface)
            own, usual = in_turns(
                *(partial(lw.fit, uneven, x, method) for x in (model, USUAL)), rounds=3
            )
            work = f"Varying by {method}, sill and range {surface}, {n:,} sites"
            yield Row(work, own, "the stationary fit", usual, 10)


if __name__ == "__main__":
    main(rows)
