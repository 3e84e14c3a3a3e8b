"""The cost of standard errors, in fits."""

from collections.abc import Iterator

import numpy as np
from _harness import Row, in_turns, main, on_threads, peak_mb, scattered, seconds

import lagwise as lw

MODEL = lw.Nugget() + lw.Exponential()


def default_errors(sites: np.ndarray, values: np.ndarray) -> None:
    """It is given its data, since simulating them takes more memory than it does."""
    lw.fit(lw.Data(sites, values), MODEL).uncertainty()


def wind(scale: float) -> Row:
    winds = lw.datasets.irish_wind_residuals()
    data = lw.Data.from_network(winds.sites, winds.values[: max(200, int(3650 * scale))])
    model = lw.SiteNugget(lw.Advected(lw.Gneiting(gamma=0.5), velocity_y=0))
    fit = lw.fit(data, model, method := lw.Pairwise(max_time=3))
    ours, one = in_turns(
        lambda: fit.uncertainty("subsample"), lambda: lw.fit(data, model, method), rounds=20
    )
    return Row("Subsampled errors, Irish wind", ours, "one fit", one, 3, remark=described(fit))


def many_sites(n: int) -> Row:
    data = lw.Data(*scattered(n))
    fit = lw.fit(data, MODEL)
    ours, one = seconds(fit.uncertainty), seconds(lambda: lw.fit(data, MODEL))
    work, peak = f"Default errors, {n:,} sites", peak_mb(default_errors, data.coords, data.values)
    return Row(work, ours, "one fit", one, 3, peak, remark=described(fit))


def bootstrap() -> Row:
    data, cores = lw.Data(*scattered(200)), lw.get_threads()
    fit = lw.fit(data, MODEL)
    copies = [lw.Data(data.coords, z) for z in fit.simulate(size=199, seed=0)]
    ours, serial = in_turns(
        lambda: fit.uncertainty("bootstrap", replicates=199),
        on_threads(1, lambda: [lw.fit(copy, MODEL) for copy in copies]),
    )
    baseline = f"199 fits on one thread / {cores} cores"
    return Row("199 bootstrap replicates, 200 sites", ours, baseline, serial / cores, 1.25)


def described(fit: lw.Fit) -> str:
    return fit.uncertainty().description


def rows(scale: float) -> Iterator[Row]:
    yield wind(scale)
    yield many_sites(int(100_000 * scale))
    yield many_sites(int(1_000_000 * scale))
    yield bootstrap()


if __name__ == "__main__":
    main(rows)
