"""Bias and coverage of fits to transformed values, to limits, to outliers and to counts."""

import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from _study import options, print_table

import lagwise as lw

NOISY, BARE = lw.Nugget(0.2) + lw.Exponential(1, 0.05), lw.Exponential(1, 0.05)
PAIRS, NEAR = lw.Pairwise(), lw.Vecchia(15)
SLOPE, TARGETS = 0.5, 100


class Setting(NamedTuple):
    name: str
    truth: lw.Model
    mean: float
    measure: Callable[[np.ndarray, np.random.Generator], tuple[np.ndarray, dict[str, Any]]]
    margin: dict[str, Any]
    own: dict[str, float]  # the margin's parameters
    methods: tuple[Any, ...] = (PAIRS, NEAR)


def counted(family: Any) -> Any:
    return lambda field, rng: (family.draw(field, np.ones(len(field)), rng), {})


def settings() -> Iterator[Setting]:
    def powered(field: np.ndarray, _: Any) -> Any:
        return lw.BoxCox(0.2).inverse(field), {}

    def limited(field: np.ndarray, _: Any) -> Any:
        return np.maximum(field, 0.7), {"below": field < 0.7}

    def halved(field: np.ndarray, _: Any) -> Any:
        return np.where(field < 0.7, 0.7 - np.log(2), field), {}

    def spoiled(field: np.ndarray, rng: Any) -> Any:
        return field + (rng.random(len(field)) < 0.05) * rng.uniform(5, 10, len(field)), {}

    robust = (PAIRS, lw.Pairwise(robust=True))
    both = (PAIRS, NEAR, lw.Vecchia(15, approximation="laplace"))
    yield Setting("Box-Cox", NOISY, 2, powered, {"transform": "boxcox"}, {"power": 0.2})
    yield Setting("40% below a limit", NOISY, 1, limited, {}, {})
    yield Setting("half the limit", NOISY, 1, halved, {}, {}, (PAIRS,))
    yield Setting("no outliers", NOISY, 1, lambda field, _: (field, {}), {}, {}, robust)
    yield Setting("5% outliers", NOISY, 1, spoiled, {}, {}, robust)
    yield Setting("Poisson", BARE, 0.5, counted(lw.Poisson()), {"family": "poisson"}, {})
    yield Setting(
        "rare Poisson", BARE, -1.5, counted(lw.Poisson()), {"family": "poisson"}, {}, both
    )
    yield Setting("binary", BARE, -0.5, counted(lw.Binomial()), {"family": "binomial"}, {}, both)
    for family in (lw.NegativeBinomial(0.5), lw.Gamma(2), lw.Tweedie(1.5, 1.5)):
        margin = {"family": type(family)()}
        yield Setting(type(family).__name__, BARE, 1, counted(family), margin, family.params)


def row(setting: Setting, method: Any, n: int, runs: int, seed: int) -> list[Any]:
    """Intervals for the model's parameters are left out where they would be simulated."""
    rng, model = np.random.default_rng(seed), setting.truth._filled(iter([None] * 3))
    xy, x = rng.random((n + TARGETS, 2)), rng.normal(size=n + TARGETS)
    truth = setting.truth.params | setting.own | {"mean": setting.mean, "slope": SLOPE}
    estimates, hits, covered = [], [], []
    for field in lw.simulate(setting.truth, xy, size=runs, seed=rng) + setting.mean + SLOPE * x:
        values, marks = setting.measure(field[:n], rng)
        fit = lw.fit(
            lw.Data(xy[:n], values, covariates=x[:n], **marks), model, method, **setting.margin
        )
        estimates.append([*(fit.params[name] for name in fit.free), *fit.coefficients])
        misses = np.abs(fit.coefficients - [setting.mean, SLOPE]) / fit.coefficients_stderr
        errors = fit.uncertainty(replicates=40 if fit.loglik is None else None)
        own = [a <= truth[name] <= b for name, (a, b) in errors.conf_int().items()]
        hits.append([*own, *(misses < 1.96)])
        low, high = fit.predict(xy[n:], covariates=x[n:]).latent.interval()
        covered.append(np.mean((low <= field[n:]) & (field[n:] <= high)))
    true, estimates = np.array(list(truth.values())), np.array(estimates)
    columns = (100 * (estimates.mean(0) / true - 1), estimates.std(0), 100 * np.mean(hits, axis=0))
    cells = (
        f"{k} {b:+.1f}% (sd {s:.3f}), {c:.0f}%" for k, b, s, c in zip(truth, *columns, strict=True)
    )
    return [setting.name, repr(method), "; ".join(cells), f"{100 * np.mean(covered):.1f}"]


def main() -> None:
    given = options(__doc__, by_rows=True)
    warnings.simplefilter("ignore", lw.FitWarning)
    n, runs = (200, 2) if given.quick else (2000, 100)
    chosen = [x for x in settings() if re.search(given.only, x.name)]
    table = (row(x, method, n, runs, given.seed) for x in chosen for method in x.methods)
    header = [
        "Data",
        "Method",
        "Bias (spread), and coverage of 95%",
        "Of the field at new sites, %",
    ]
    print_table(f"{runs} runs at {n:,} sites", header, table)


if __name__ == "__main__":
    main()
