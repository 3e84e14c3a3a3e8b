"""One small result of each kind, and what must survive a file.

Run as a script, it writes the files of version_1/ that are not there yet. Those that are must never
be written again: they stand for the files that users keep.
"""

import json
import warnings
from pathlib import Path

import numpy as np

import lagwise as lw

KEPT = Path(__file__).parent / "version_1"
USUAL = lw.Nugget() + lw.Exponential()
TRUE = lw.Nugget(0.2) + lw.Exponential(1, 0.3)


def scattered(seed=0, n=50, **options):
    xy = np.random.default_rng(seed).random((n, 2))
    z = lw.simulate(TRUE, xy, seed=seed)
    z[3] = np.nan
    return lw.Data(xy, z, **options)


def with_covariate():
    rng, data = np.random.default_rng(1), scattered()
    frame = {"east": data.coords[:, 0], "north": data.coords[:, 1], "zinc": data.values}
    frame |= {"höhe": rng.random(len(data)), "noise": 0.05 * rng.random(len(data))}
    return lw.Data.from_frame(
        frame, coords=["east", "north"], value="zinc", covariates="höhe", error_variance="noise"
    )


def network():
    rng = np.random.default_rng(2)
    values = rng.normal(size=(25, 5)).cumsum(axis=0) / 4 + rng.normal(size=(25, 1))
    values[4, 2] = values[7] = np.nan
    days = np.datetime64("2020-02-20") + np.arange(25)
    return lw.Data.from_network(
        rng.random((5, 2)) + np.array([-8, 53]), values, time=days, lonlat=True
    )


def two_variables():
    first, second = scattered(3), scattered(4)
    values = np.column_stack([first.values, first.values + second.values])
    values[5, 0] = np.nan
    return lw.Data(first.coords, values)


def nested(**options):
    rng, index = np.random.default_rng(5), np.arange(36)
    values = (
        rng.normal(size=36) + rng.normal(size=12)[index // 3] + 2 * rng.normal(size=4)[index // 9]
    )
    values[0] = np.nan
    return lw.fit_nested(values, {"field": index // 9, "plot": index // 3}, **options)


def with_errors(fit):
    fit.summary()
    return fit


IN_TIME = lw.Nugget() + lw.Separable(lw.Exponential(), lw.Exponential())
STRUCTURES = lw.Nugget() + lw.Spherical(range=0.5)
LMC = lw.Coregionalization(STRUCTURES, [[[0.2, 0.1], [0.1, 0.4]], [[1, 1], [1, 2]]])
GRID = np.random.default_rng(6).normal(size=(7, 8)).cumsum(axis=1)

EXAMPLES = {
    "model": lambda: (
        lw.Nugget(0.1 + 0.2)
        + lw.SiteNugget(lw.Advected(lw.Gneiting(margin="coupled", dimension=2), velocity_y=0))
        + lw.SumMetric(lw.Anisotropic(lw.Matern(1), 30), lw.Wave(), lw.Stable(), 2)
        + lw.ProductSum(lw.Cauchy(), lw.Gaussian())
        + lw.Metric(lw.Wendland())
    ),
    "coregionalization": lambda: LMC,
    "pairwise": lambda: with_errors(lw.fit(with_covariate(), USUAL, trend="linear")),
    "anisotropic": lambda: lw.fit(
        scattered(),
        lw.Nugget() + lw.Anisotropic(lw.Exponential()),
        lw.Pairwise(np.inf, anisotropy=(30, 0.5)),
        start={"ratio": 0.6},
        bounds={"azimuth": (-80, -10), "range": (None, 2)},
    ),
    "network": lambda: with_errors(lw.fit(network(), IN_TIME, lw.Pairwise(max_time=2))),
    "ml": lambda: lw.fit(lw.Data.from_grid(GRID), lw.DoublyGeometric(), lw.ML(), trend=0),
    "reml": lambda: lw.fit(scattered(), lw.Nugget() + lw.Power(), lw.REML()),
    "vecchia": lambda: lw.fit(scattered(), USUAL, lw.Vecchia(5)),
    "time_blocks": lambda: lw.fit(network(), IN_TIME, lw.TimeBlocks(2)),
    "drift_and_cycle": lambda: lw.fit(
        network(),
        lw.Nugget()
        + lw.Advected(lw.Gneiting(alpha=0.5, beta=0.5, smoothness=1.5), 0.1, 0, spread=None)
        + lw.Separable(lw.Exponential(0.1, 1), lw.Periodic(7, harmonics=0.2, fading=0)),
    ),
    "custom": lambda: lw.fit(
        scattered(), lw.Nugget() + lw.Custom(lambda r, a: np.exp(-(r**a)), a=(1, 1.2))
    ),
    "varying": lambda: lw.fit(
        scattered(), lw.Varying(USUAL, sill=["x"], range="smooth"), lw.REML()
    ),
    "by_likelihood": lambda: with_errors(
        lw.fit(two_variables(), lw.Coregionalization(USUAL), lw.ML())
    ),
    "least_squares": lambda: lw.fit(
        scattered(), USUAL, lw.LeastSquares(TRUE, bins=[0, 0.1, 0.2, 0.4, 0.6])
    ),
    "mivq": lambda: lw.fit(scattered(), lw.Nugget() + lw.Exponential(range=0.3), lw.MIVQ(TRUE)),
    "evaluated": lambda: lw.fit(scattered(), TRUE),
    "of_many": lambda: lw.fit_many([scattered(), scattered(1)], USUAL)[1],
    "detached": lambda: lw.fit_many([scattered()], USUAL, keep_data=False, errors=True)[0],
    "pooled": lambda: lw.fit([scattered(), scattered(1, 30)], USUAL, bounds={"range": (0.01, 3)}),
    "lmc": lambda: with_errors(
        lw.fit_lmc(two_variables(), lw.Nugget() + lw.Exponential(), weights="pairs")
    ),
    "lmc_weighted": lambda: lw.fit_lmc(two_variables(), STRUCTURES, weights=LMC, bins=6),
    "nested": lambda: nested(distances=[1, 10, 100]),
    "nested_ems": lambda: nested(method="ems"),
}


def kept(name, suffix):
    newer = name in ("drift_and_cycle", "custom", "varying", "by_likelihood")
    return (KEPT.with_name("version_2") if newer else KEPT) / f"{name}.{suffix}"


def made(name):
    with warnings.catch_warnings(action="ignore", category=lw.FitWarning):
        return EXAMPLES[name]()


def numbers(thing):
    """The estimates, errors and predictions, as lists by name."""
    if isinstance(thing, lw.Model):
        return {name: [value] for name, value in thing.params.items()}
    if isinstance(thing, lw.Coregionalization):
        return {"variogram": thing.variogram([0.1, 0.3]).ravel().tolist()}
    if isinstance(thing, lw.NestedFit):
        return {"gamma": thing.gamma.tolist(), "stderr": thing.gamma_stderr.tolist()}
    found = {name: [value] for name, value in thing.params.items()}
    found["cov_params"] = thing.cov_params().ravel().tolist()
    try:
        data = thing.data
    except lw.DataError:
        return found
    prediction = thing.predict(
        data.coords[:3] + 0.01,
        time=None if data.time is None else "2020-03-01",
        covariates=None if data.covariates is None else data.covariates[:3],
    )
    return found | {k: getattr(prediction, k).ravel().tolist() for k in ("mean", "variance")}


if __name__ == "__main__":
    for name in EXAMPLES:
        if not kept(name, "lagwise").exists():
            thing = made(name)
            thing.save(kept(name, "lagwise"))
            kept(name, "json").write_text(json.dumps(numbers(thing)) + "\n")
