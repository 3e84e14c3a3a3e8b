"""A Vecchia fit with 30 neighbours, beside GPBoost and a bare search for the neighbours."""

import time
from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np
from _harness import Row, each_level, in_child, in_turns, main, peak_mb, scattered, seconds
from scipy.spatial import cKDTree

import lagwise as lw

TIME_LIMIT = 1200.0


def fit_sites(sites: np.ndarray, values: np.ndarray) -> lw.Fit:
    return lw.fit(lw.Data(sites, values), lw.Nugget() + lw.Exponential(), lw.Vecchia(30))


def fit_gpboost(sites: np.ndarray, values: np.ndarray) -> tuple[float, list[float], float]:
    """The seconds; the nugget, the sill and the range; and its own log-likelihood."""
    import gpboost

    start = time.perf_counter()
    model = gpboost.GPModel(
        gp_coords=sites, cov_function="exponential", gp_approx="vecchia", num_neighbors=30
    )
    model.fit(values, X=np.ones((len(values), 1)))
    elapsed = time.perf_counter() - start
    estimates = np.ravel(model.get_cov_pars(format_pandas=False))[:3].tolist()
    return elapsed, estimates, -model.get_current_neg_log_likelihood()


def gpboost_cost(sites: np.ndarray, values: np.ndarray) -> tuple[float | None, str]:
    """Its seconds, and a remark on its likelihood. It runs in a child, which can be stopped."""
    if find_spec("gpboost") is None:
        return None, ""
    if (result := in_child(fit_gpboost, sites, values, limit=TIME_LIMIT)) is None:
        return TIME_LIMIT, "GPBoost was stopped, so its time is a lower bound"
    elapsed, found, own = result
    theirs = lw.Nugget(found[0]) + lw.Exponential(*found[1:])
    at_theirs = lw.fit(lw.Data(sites, values), theirs, lw.Vecchia(30)).loglik
    ours = fit_sites(sites, values).loglik
    return elapsed, (
        f"log-likelihood {ours:.3f}; at GPBoost's estimates {at_theirs:.3f}, and in its own "
        f"order {own:.3f}"
    )


def rows(scale: float) -> Iterator[Row]:
    n = max(1000, round(100_000 * scale))
    sites, values = scattered(n)
    work = f"Vecchia fit, {n:,} sites, 30 neighbours"
    ours, peak = seconds(lambda: fit_sites(sites, values)), peak_mb(fit_sites, sites, values)
    for level in each_level():
        own, search = in_turns(
            lambda: fit_sites(sites, values), lambda: cKDTree(sites).query(sites, 31)
        )
        yield Row(f"{work}, {level}", own, "cKDTree's search, one thread", search, 0.8, peak)
    cost, remark = gpboost_cost(sites, values)
    yield Row(work, ours, "GPBoost", cost, 1 / 30, remark=remark)


if __name__ == "__main__":
    main(rows)
