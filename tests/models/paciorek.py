"""Paciorek and Schervish's formula in dense NumPy, and data from it."""

import numpy as np

import lagwise as lw

FLAT = lw.Nugget() + lw.Exponential()
FREE = lw.Nugget() + lw.Varying(lw.Exponential(), sill=["z"], range=["x"], penalty=0)
SMOOTH = lw.Varying(FLAT, sill="smooth", range="smooth")
TRUE = [0.05, 1.0, 0.15, 1.2, -1.0]
KNOWN = lw.Nugget(0.05) + lw.Varying(lw.Exponential(1, 0.15), sill={"z": 1.2}, range={"x": -1})
TARGETS = np.random.default_rng(5).random((6, 2))


def height(sites):
    return np.sin(5 * sites[:, 0]) + sites[:, 1]


def dense(sites, values=TRUE, centres=(0, 0)):
    nugget, sill, reach, by_z, by_x = values
    deviations = np.sqrt(sill * np.exp(by_z * (height(sites) - centres[0])))
    ranges = reach * np.exp(by_x * (sites[:, 0] - centres[1]))
    mean = np.add.outer(ranges**2, ranges**2) / 2
    r = np.linalg.norm(sites[:, None] - sites, axis=2) / np.sqrt(mean)
    scaled = deviations * ranges
    return np.outer(scaled, scaled) / mean * np.exp(-r) + nugget * np.eye(len(sites))


def sample(n=150, seed=0, **more):
    rng = np.random.default_rng(seed)
    sites = rng.random((n, 2))
    values = np.linalg.cholesky(dense(sites)) @ rng.standard_normal(n)
    return lw.Data(sites, values, covariates={"z": height(sites)}, **more)


def fitted(data, values):
    errors = np.zeros(len(data)) if data.error_variance is None else data.error_variance
    centres = (data.covariates.mean(), data.coords[:, 0].mean())
    return dense(data.coords, values, centres) + np.diag(errors)


def slopes_of(data, values):
    steps = 1e-6 * np.eye(5)
    return np.array([fitted(data, values + x) - fitted(data, values - x) for x in steps]) / 2e-6
