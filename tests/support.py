"""Plain NumPy versions of what the core computes, and small simulated data sets."""

import numpy as np

import lagwise as lw


def covariance_matrix(model, coords, time=None):
    """Between rows at distinct places, from the model's public covariance."""
    n = len(coords)
    lags = (coords[None] - coords[:, None]).reshape(n * n, -1)
    u = 0 if time is None else (time[None] - time[:, None]).ravel()
    return model.covariance(lags, u).reshape(n, n)


def gaussian_field(model, coords, time=None, seed=0):
    factor = np.linalg.cholesky(covariance_matrix(model, coords, time))
    return factor @ np.random.default_rng(seed).standard_normal(len(coords))


def scattered(n=200, model=None, d=2, seed=0):
    """Uniform sites in the unit cube, and a field there."""
    coords = np.random.default_rng(seed + 1000).random((n, d))
    model = model or lw.Nugget(0.1) + lw.Exponential(1, 0.15)
    return coords, gaussian_field(model, coords, seed=seed)


def meuse_zinc(**options):
    meuse = lw.datasets.meuse()
    return lw.Data(np.column_stack([meuse["x"], meuse["y"]]), np.log(meuse["zinc"]), **options)


def pairwise_criterion(model, data, pairs, kind="difference", mean=None, weights=1):
    """The criterion from its definition, over pairs of positions at distinct places."""
    i, j = pairs.T
    z = data.values - (data.values.mean() if mean is None else mean)
    u = 0 if data.time is None else data.time[j] - data.time[i]
    gamma = model.variogram(data.coords[j] - data.coords[i], u)
    errors = np.zeros(len(z)) if data.error_variance is None else data.error_variance
    if kind == "difference":
        gamma = gamma + (errors[i] + errors[j]) / 2
        return np.sum(weights * (np.log(gamma) + (z[i] - z[j]) ** 2 / (2 * gamma)))
    sill = model.covariance(np.zeros((1, data.coords.shape[1])))[0]

    def given(a, b):
        slope = (sill - gamma) / (sill + errors[b])
        variance = sill + errors[a] - slope * (sill - gamma)
        return np.log(variance) + (z[a] - slope * z[b]) ** 2 / variance

    alone = np.log(sill + errors[j]) + z[j] ** 2 / (sill + errors[j])
    return np.sum(weights * (given(i, j) + (alone if kind == "marginal" else given(j, i))))
