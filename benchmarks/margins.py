"""Transforms, limits and counts, beside plain fits and GPBoost."""

import time
import warnings
from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np
from _harness import Row, in_child, in_turns, main, peak_mb, scattered, seconds

import lagwise as lw

MODEL, BARE = lw.Nugget() + lw.Exponential(), lw.Exponential()
TIME_LIMIT = 600.0


def transforms(n: int) -> Iterator[Row]:
    sites, z = scattered(n)
    plain, skewed, limit = lw.Data(sites, z), lw.Data(sites, np.exp(z)), np.quantile(z, 0.3)
    limited = lw.Data(sites, np.maximum(z, limit), below=z < limit)
    one, logs, power, limits = in_turns(
        lambda: lw.fit(plain, MODEL),
        lambda: lw.fit(skewed, MODEL, transform="log"),
        lambda: lw.fit(skewed, MODEL, transform="boxcox"),
        lambda: lw.fit(limited, MODEL),
    )
    yield Row(f"Fit with a logarithm, {n:,} sites", logs, "the plain fit", one, 1.2)
    yield Row("with an estimated power", power, "the plain fit", one, 4)
    yield Row("with 30% below a limit", limits, "the plain fit", one, 15)
    model, targets = lw.fit(plain, MODEL).model, sites[::-1, ::-1]
    one, logs = in_turns(
        lambda: lw.krige(plain, model, targets).mean,
        lambda: lw.krige(skewed, model, targets, transform="log").mean,
        rounds=3,
    )
    yield Row(f"Kriging with a logarithm, {n:,} targets", logs, "plain kriging", one, 1.2)


def counts(n: int) -> lw.Data:
    sites = np.random.default_rng(0).random((n, 2))
    return lw.Data(sites, lw.simulate(lw.Exponential(1, 0.05), sites, family="poisson", seed=0))


def fit_counts(data: lw.Data, method: lw.Pairwise | lw.Vecchia | lw.ML) -> lw.Fit:
    return lw.fit(data, BARE, method, family="poisson")


def fit_gpboost(data: lw.Data, exact: bool) -> tuple[float, list[float]]:
    """The seconds; and the sill, the range, the constant and the log-likelihood."""
    import gpboost

    way = (
        {"matrix_inversion_method": "cholesky"}
        if exact
        else {"gp_approx": "vecchia", "num_neighbors": 20}
    )
    start = time.perf_counter()
    model = gpboost.GPModel(
        gp_coords=data.coords, cov_function="exponential", likelihood="poisson", **way
    )
    model.fit(
        data.values, X=np.ones((len(data), 1)), params={"delta_rel_conv": 1e-10} if exact else None
    )
    elapsed = time.perf_counter() - start
    found = [
        *np.ravel(model.get_cov_pars(format_pandas=False))[:2],
        np.ravel(model.get_coef(format_pandas=False))[0],
    ]
    return elapsed, [*found, -model.get_current_neg_log_likelihood()]


def beside_gpboost(data: lw.Data, fit: lw.Fit, exact: bool) -> tuple[float | None, str]:
    if find_spec("gpboost") is None:
        return None, ""
    if (result := in_child(fit_gpboost, data, exact, limit=TIME_LIMIT)) is None:
        return TIME_LIMIT, "GPBoost was stopped, so its time is a lower bound"
    ours = [*fit.params.values(), *fit.coefficients, fit.loglik]
    pairs = "; ".join(f"{a:.4f}, {b:.4f}" for a, b in zip(ours, result[1], strict=True))
    return result[0], f"sill, range, constant and log-likelihood, ours then GPBoost's: {pairs}"


def poisson(n: int) -> Iterator[Row]:
    few, data, more, near = counts(500), counts(n), counts(10 * n), lw.Vecchia(20)
    cost, remark = beside_gpboost(few, fit_counts(few, lw.ML()), exact=True)
    yield Row(
        "Exact Laplace, 500 counts",
        seconds(lambda: fit_counts(few, lw.ML())),
        "GPBoost",
        cost,
        remark=remark,
    )
    cost, remark = beside_gpboost(data, fit_counts(data, near), exact=False)
    for method, target in ((near, 1 / 20), (lw.Pairwise(), 1 / 100)):
        ours, peak = (
            seconds(lambda m=method: fit_counts(data, m), 3),
            peak_mb(fit_counts, data, method),
        )
        yield Row(
            f"{n:,} Poisson counts, {method!r}", ours, "GPBoost", cost, target, peak, remark=remark
        )
        larger, remark = seconds(lambda m=method: fit_counts(more, m), 1), ""
        yield Row(
            "ten times the counts", larger, "a tenth", ours, 15, peak_mb(fit_counts, more, method)
        )


def rows(scale: float) -> Iterator[Row]:
    warnings.simplefilter("ignore", lw.FitWarning)
    yield from transforms(round(100_000 * scale))
    yield from poisson(round(20_000 * scale))


if __name__ == "__main__":
    main(rows)
