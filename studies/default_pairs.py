"""What the default pairs lose against Vecchia's likelihood, at 100,000 scattered sites.

Vecchia's fits are slow, so its variance comes from its information, averaged over a few fits.
The errors of those same fits are a rough check on that.
"""

import warnings
from collections.abc import Iterator

import numpy as np
from _study import mean_with_error, options, print_table

import lagwise as lw

MODEL = lw.Nugget() + lw.Exponential()
RANGES = (0.01, 0.1)
NAMES = ("nugget", "sill", "range")
# Each quantity's log, as a combination of the logs of those three.
QUANTITIES = {
    "nugget": (1, 0, 0),
    "sill": (0, 1, 0),
    "range": (0, 0, 1),
    "sill / range": (0, 1, -1),
}


def values(model: lw.Model) -> np.ndarray:
    return np.array([model.params[name] for name in NAMES])


def log_covariance(fit: lw.Fit) -> np.ndarray:
    """That of the logs of the estimates, by the delta method."""
    return fit.cov_params() / np.outer(values(fit.model), values(fit.model))


def rows(truth: lw.Model, sites: np.ndarray, fields: np.ndarray, few: int) -> Iterator[list[str]]:
    pairwise = [lw.fit(lw.Data(sites, field), MODEL).model for field in fields]
    vecchia = [lw.fit(lw.Data(sites, field), MODEL, lw.Vecchia()) for field in fields[:few]]
    covariance = np.mean([log_covariance(fit) for fit in vecchia], axis=0)
    pairwise_errors, vecchia_errors = (
        np.log([values(model) / values(truth) for model in models])
        for models in (pairwise, [fit.model for fit in vecchia])
    )
    for name, weights in QUANTITIES.items():
        variance, errors = weights @ covariance @ weights, pairwise_errors @ weights
        yield [
            f"{truth.params['range']:g}",
            name,
            f"{100 * variance**0.5:.2f}",
            f"{100 * np.mean(errors**2) ** 0.5:.2f}",
            mean_with_error(100 * errors),
            mean_with_error(errors**2 / variance),
            mean_with_error((vecchia_errors @ weights) ** 2 / variance),
        ]


def main() -> None:
    given = options(__doc__)
    warnings.simplefilter("ignore", lw.FitWarning)
    size, runs, few = (6000, 3, 2) if given.quick else (100_000, 200, 12)
    rng = np.random.default_rng(given.seed)
    sites = rng.random((size, 2))

    def table() -> Iterator[list[str]]:
        for scale in RANGES:
            truth = lw.Nugget(0.1) + lw.Exponential(1, scale)
            fields = lw.simulate(truth, sites, size=runs, neighbors=60, seed=rng)
            yield from rows(truth, sites, fields, few)

    header = ["Range", "Log of", "Vecchia's standard error, %", "Pairwise RMSE, %"]
    header += ["Pairwise bias, %", "Pairwise MSE ratio", "Vecchia's MSE ratio"]
    title = f"{size:,} sites: {runs} pairwise fits and {few} of Vecchia's"
    print_table(f"{title}, with MSEs over the variance from Vecchia's information", header, table())


if __name__ == "__main__":
    main()
