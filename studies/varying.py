"""What `Varying` costs on a stationary field, and what it recovers where the field changes.

Scores are expectations under the true distribution of each target given the data.
"""

import re
import warnings
from collections.abc import Iterator

import numpy as np
from _study import options, print_table, ratio_with_error
from scipy.stats import norm

import lagwise as lw

SITES, TARGETS, FOURFOLD = 1000, 400, np.log(4)
BASE, FREE = lw.Nugget(0.02) + lw.Exponential(1, 0.12), lw.Nugget() + lw.Exponential()
TRUTHS = {
    "stationary": BASE,
    "deviation fourfold": lw.Varying(BASE, sill={"relief": 2 * FOURFOLD}),
    "range fourfold": lw.Varying(BASE, range={"relief": -FOURFOLD}),
}
SURFACES = {"covariate": ["relief"], "smooth": "smooth"}


def relief(sites: np.ndarray) -> np.ndarray:
    """From −1/2 on a plain to 1/2 in the mountains, across a curved border."""
    return 0.5 * np.tanh(6 * (sites[:, 0] - 0.5 + 0.2 * np.sin(4 * sites[:, 1])))


def scores(found: lw.Prediction, true: lw.Prediction, rough: np.ndarray) -> list[float]:
    """The CRPS, and the coverage of 95% intervals in the calm and in the rough part."""
    spread = np.hypot(found.std, true.std)
    z = (found.mean - true.mean) / spread
    crps = spread * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z)) - found.std / np.pi**0.5
    low, high = (norm.cdf(end, true.mean, true.std) for end in found.interval())
    return [crps.mean(), np.mean((high - low)[~rough]), np.mean((high - low)[rough])]


def run(
    truth: lw.Model, method: lw.Pairwise | lw.Vecchia, rng: np.random.Generator
) -> list[list[float]]:
    """The scores of the truth, of the stationary fit, and of each kind of surface."""
    sites, targets = rng.random((SITES, 2)), rng.random((TARGETS, 2))
    own, there = ({"relief": relief(x)} for x in (sites, targets))
    values = lw.simulate(truth, sites, covariates=None if truth is BASE else own, seed=rng)
    data = lw.Data(sites, values, covariates=own)
    true = lw.krige(data, truth, targets, covariates=there, trend="1")
    models = [FREE, *(lw.Varying(FREE, sill=x, range=x) for x in SURFACES.values())]
    found = [lw.fit(data, x, method, trend="1").predict(targets, covariates=there) for x in models]
    return [scores(x, true, there["relief"] > 0) for x in (true, *found)]


def rows(runs: int, seed: int, only: str) -> Iterator[list[str]]:
    for name, truth in TRUTHS.items():
        for method in (lw.Pairwise(), lw.Vecchia()):
            if not re.search(only, f"{name} {method}"):
                continue
            rng = np.random.default_rng(seed)
            true, flat, *others = np.transpose(
                [run(truth, method, rng) for _ in range(runs)], (1, 2, 0)
            )
            for surface, own in zip(SURFACES, others, strict=True):
                gain = ratio_with_error(flat[0] - own[0], flat[0] - true[0]) * (truth is not BASE)
                covered = (
                    ", ".join(f"{100 * x:.1f}" for x in y[1:].mean(axis=1)) for y in (own, flat)
                )
                yield [
                    name,
                    repr(method),
                    surface,
                    ratio_with_error(own[0], flat[0], 4),
                    gain,
                    *covered,
                ]


def main() -> None:
    given = options(__doc__, by_rows=True)
    warnings.simplefilter("ignore", lw.FitWarning)
    header = ["Truth", "Method", "Surfaces", "CRPS over the stationary fit's", "Share recovered"]
    header += ["Coverage: calm, rough", "The stationary fit's"]
    found = rows(2 if given.quick else 30, given.seed, given.only)
    print_table(f"Varying sill and range at {SITES:,} sites", header, found)


if __name__ == "__main__":
    main()
