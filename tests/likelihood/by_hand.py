"""The likelihood and its derivatives from their definitions, in plain NumPy."""

import numpy as np

import lagwise as lw
from lagwise._descriptions.models.layout import Layout
from lagwise._estimation.problem import Problem


def problem_of(data, model, trend="constant"):
    return Problem(data, Layout.for_data(model, data), trend)


def covariance(data, model):
    """For a model without a sill, minus the semivariance."""
    n = len(data)
    h = (data.coords[None] - data.coords[:, None]).reshape(n * n, -1)
    u = 0 if data.time is None else (data.time[None] - data.time[:, None]).ravel()
    matrix = model.covariance(h, u) if model._bounded else -model.variogram(h, u)
    matrix = matrix.reshape(n, n)
    if not model._bounded:
        np.fill_diagonal(matrix, 0.0)
    return matrix + np.diag(np.zeros(n) if data.error_variance is None else data.error_variance)


def design(data, trend):
    columns = [np.ones((len(data), int(isinstance(trend, str))))]
    columns += [data.coords] * (trend == "linear")
    return np.hstack(columns + [data.covariates] * (data.covariates is not None))


def contrasts(x):
    return np.linalg.svd(x)[0][:, x.shape[1] :] if x.size else np.eye(len(x))


def objective(data, model, trend, restricted):
    c, x = covariance(data, model), design(data, trend)
    z, a = data.values - (0 if isinstance(trend, str) else trend), contrasts(x)
    form = z @ a @ np.linalg.solve(a.T @ c @ a, a.T @ z)
    if restricted:
        return np.linalg.slogdet(2 * np.pi * a.T @ c @ a)[1] + np.linalg.slogdet(x.T @ x)[1] + form
    return np.linalg.slogdet(2 * np.pi * c)[1] + form


def slopes(function, free):
    """Central differences, by each parameter in turn."""
    steps = 1e-5 * np.diag(free)
    return np.array([(function(free + e) - function(free - e)) / (2 * e.sum()) for e in steps])


def information(problem, free, restricted):
    def matrix(values):
        return covariance(problem.data, problem.layout.filled(values))

    x = design(problem.data, problem.trend_option)
    a = contrasts(x) if restricted else np.eye(len(x))
    products = a @ np.linalg.solve(a.T @ matrix(free) @ a, a.T) @ slopes(matrix, free)
    return np.einsum("aij,bji->ab", products, products)


def field(model, coords, seed, time=None, **more):
    empty = lw.Data(coords, np.zeros(len(coords)), time=time, **more)
    noise = np.random.default_rng(seed).standard_normal(len(coords))
    return lw.Data(coords, np.linalg.cholesky(covariance(empty, model)) @ noise, time=time, **more)


def scattered(n, seed=0, d=2):
    return np.random.default_rng(seed).random((n, d))


def grid(nx, ny):
    return np.array([(x, y) for y in range(ny) for x in range(nx)], dtype=float)


def meuse(covariate=True):
    table = lw.datasets.meuse()
    covariates = {"root": np.sqrt(table["dist"])} if covariate else None
    coords = np.column_stack([table["x"], table["y"]])
    return lw.Data(coords, np.log(table["zinc"]), covariates=covariates)
