"""More files of version 1: each option of a model, a method and data that a file can hold.

The first release wrote them, by running this script, with what it found in them after loading.
They must never be written again.
"""

import json
import warnings
import zipfile

import numpy as np

import lagwise as lw
from saving.examples import IN_TIME, KEPT, TRUE, USUAL, nested, network, scattered, two_variables

FOLDER = KEPT / "variety"
NUMBERS = (
    *("params", "free", "objective", "loglik", "n_pairs", "converged", "notes", "trend"),
    *("sills", "correlations", "algorithm", "iterations"),
    *("stages", "distances", "components", "components_cov", "mean", "mean_stderr", "n_missing"),
)
OF_DATA = (
    *("coords", "values", "time", "covariates", "error_variance", "rows", "lonlat", "n_missing"),
    *("coord_names", "covariate_names", "variables", "site_names", "time_unit"),
)


def uniform(*shape):
    return np.random.default_rng(7).random(shape)


def field(d=2, scale=1, **options):
    return lw.Data(scale * uniform(30, d), lw.simulate(TRUE, uniform(30, d), seed=7), **options)


def stations(**options):
    import pandas as pd

    values = pd.DataFrame(uniform(12, 4).cumsum(axis=0) % 2, columns=list("abcd"))
    return lw.Data.from_network(uniform(4, 2), values, **options)


def with_a_reference_system():
    import geopandas

    points = geopandas.points_from_xy(*field().coords.T, crs=28992)
    frame = geopandas.GeoDataFrame({"z": field().values}, geometry=points)
    return lw.fit(lw.Data.from_frame(frame, value="z"), USUAL)


def shards():
    return [scattered(seed, 30) for seed in range(3)]


def from_a_cluster():
    from distributed import Client

    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        return lw.fit(client.scatter(shards()), USUAL, executor=client)


def subsampled():
    sites, times = np.tile(uniform(6, 2), (1500, 1)), np.arange(9000) // 6
    truth = lw.Nugget(0.2) + lw.Separable(lw.Exponential(1, 0.5), lw.Exponential(range=1))
    data = lw.Data(sites, lw.simulate(truth, sites, time=times, seed=0), time=times)
    return lw.fit_many([data], IN_TIME, errors=True, keep_data=False)[0]


def summarised(make):
    def made():
        (fit := make()).summary()  # which computes the errors, so that they are saved
        return fit

    return made


SHAPES = lw.Spherical(1, 2) + lw.Exponential(2, 3) + lw.Gaussian(3, 4) + lw.Wendland(4, 5)
SHAPES += lw.Wave(5, 6) + lw.Matern(6, 7, 1.2) + lw.Stable(7, 8, 0.7) + lw.Cauchy(8, 9, 0.6)
SPACE, TIME = lw.Exponential(2, 3), lw.Gaussian(1, 2)
FIXED = lw.Nugget() + lw.Exponential(range=0.3)
FITS = {
    "marginal": lambda: lw.fit(field(1), USUAL, lw.Pairwise(0.4, kind="marginal"), trend=0.5),
    "conditional": lambda: lw.fit(field(), USUAL, lw.Pairwise(neighbors=4, kind="conditional")),
    "three_dimensions": lambda: lw.fit(
        field(3), lw.Anisotropic(lw.Spherical(), 20, 0.5, 10, 5, 0.4), lw.ML(), trend="quadratic"
    ),
    "on_the_globe": lambda: lw.fit(field(2, 5, lonlat=True), lw.Matern(), lw.Vecchia(4)),
    "reml_with_covariates": lambda: lw.fit(
        field(covariates=uniform(30, 3)[:, 1:], error_variance=0.02),
        lw.Nugget() + lw.Stable(exponent=1.5),
        lw.REML(),
        start={"range": 0.2},
        bounds={"nugget": (0.01, None), "range": (0.05, 2)},
    ),
    "scattered_in_time": lambda: lw.fit(field(time=uniform(30)), lw.Metric(lw.Exponential())),
    "named_stations": lambda: lw.fit(stations(), IN_TIME, lw.TimeBlocks(3)),
    "durations": lambda: lw.fit(
        stations(time=np.arange(12) * np.timedelta64(6, "h"), error_variance=0.01),
        lw.SiteNugget(lw.Advected(lw.Gneiting(alpha=1, gamma=0.5, beta=0.5), velocity_y=0)),
    ),
    "grid_in_three_dimensions": lambda: lw.fit(
        lw.Data.from_grid(field().values.reshape(2, 3, 5), spacing=(1, 2, 3)), lw.Exponential()
    ),
    "reference_system": with_a_reference_system,
    "directions": lambda: lw.fit(
        scattered(),
        USUAL,
        lw.LeastSquares("cressie", bins=4, azimuths=[0, 90], tolerance=40, estimator="cressie"),
    ),
    "gls": lambda: lw.fit(
        field(),
        lw.Anisotropic(lw.Exponential(), 30, 0.5),
        lw.LeastSquares("gls", bins=5, max_distance=1, anisotropy=(30, 0.5)),
    ),
    "time_lags": lambda: lw.fit(
        network(), IN_TIME, lw.LeastSquares(bins=3, time_lags=[0, 1, 2], time_tolerance=0.4)
    ),
    "mivq": lambda: lw.fit(field(), FIXED, lw.MIVQ()),
    "a_tile": lambda: lw.fit_many(lw.split(scattered(n=120), tile=0.5), USUAL, lw.ML())[2],
    "pooled_pairwise": lambda: lw.fit(shards(), USUAL, trend="linear"),
    "pooled_reml": lambda: lw.fit(shards(), USUAL, lw.REML()),
    "pooled_vecchia": lambda: lw.fit(shards(), USUAL, lw.Vecchia(4)),
    "lmc_clipped": lambda: lw.fit_lmc(
        two_variables(), FIXED, algorithm="clipping", trend="linear", max_distance=0.7
    ),
    "lmc_directions": lambda: lw.fit_lmc(
        two_variables(),
        lw.Nugget() + lw.Anisotropic(lw.Spherical(range=0.6), 30),
        weights=TRUE,
        azimuths=[0, 60, 120],
        bins=4,
    ),
}
VARIETY = {name: summarised(make) for name, make in FITS.items()} | {
    "in_space": lambda: lw.Nugget(0.5) + SHAPES + lw.Power(2, 1.5) + lw.Anisotropic(SPACE, 40, 0.3),
    "on_a_lattice": lambda: lw.DoublyGeometric(2, 0.3, 0.6),
    "in_time": lambda: (
        lw.SiteNugget(lw.Advected(lw.Gneiting(1, 2, 3, 0.9, 0.5, 0.4), 0.2, -0.1), 0.1)
        + lw.Separable(SPACE, TIME)
        + lw.ProductSum(SPACE, TIME, 0.1)
        + lw.Metric(SPACE, 2)
        + lw.SumMetric(SPACE, TIME, lw.Spherical(1, 4), 3)
    ),
    "pooled_on_a_cluster": from_a_cluster,
    "subsampled": subsampled,
    "neither_data_nor_errors": lambda: lw.fit_many(shards(), USUAL, lw.REML(), keep_data=False)[0],
    "nested_mspd": lambda: nested(method="mspd", nonnegative=False),
}


def holds_errors(path):
    """Errors that a file does not hold are computed in today's way, so they may change."""
    with zipfile.ZipFile(path) as archive:
        content = json.loads(archive.read("lagwise.json"))["content"]
    pooled = content.get("pooled") or {}
    return any(map((content | pooled).get, ("errors", "standardized_cov_params", "shard_errors")))


def facts(path):
    """What a user finds in a file: a flat list of numbers or of words for each name."""
    thing, found = lw.load(path), {}
    found |= {name: getattr(thing, name) for name in NUMBERS if hasattr(thing, name)}
    if isinstance(thing, lw.Model):
        found["variogram"] = thing.variogram([[1, 2], [3, 1]], 1 if "time" in path.stem else 0)
    elif isinstance(thing, lw.NestedFit):
        found |= {"conf_int": thing.conf_int(), "anova": thing.anova.mean_squares}
    elif holds_errors(path):
        found |= {"cov_params": thing.cov_params(), "stderr": thing.stderr}
        if isinstance(thing, lw.Fit):
            found["conf_int"] = thing.conf_int()
            if path.stem in FITS:
                found["errors_by"] = thing.uncertainty().method
    if path.stem.startswith("pooled"):
        found["shards"] = [shard.values for shard in thing.shards or ()]
    elif path.stem in FITS:
        data = thing.data
        found |= {f"data.{name}": getattr(data, name) for name in OF_DATA}
        time = None if data.time is None else data.to_frame()["time"].to_numpy()[:3]
        covariates = None if data.covariates is None else data.covariates[:3]
        at = thing.predict(data.coords[:3] + 0.01, time=time, covariates=covariates)
        found |= {"predicted": at.mean, "variance": at.variance}
    flat = {}
    for name, value in found.items():
        parts = value.items() if isinstance(value, dict) else [("", value)]
        flat |= {f"{name} {key}".strip(): np.ravel(part).tolist() for key, part in parts}
    return flat


if __name__ == "__main__":
    warnings.simplefilter("ignore", lw.FitWarning)
    for name, make in VARIETY.items():
        if not (path := FOLDER / f"{name}.lagwise").exists():
            make().save(path)
            path.with_suffix(".json").write_text(json.dumps(facts(path)) + "\n")
