"""The errors of the trend's coefficients allow for an estimated transform."""

import numpy as np
import scipy
from numpy.linalg import cholesky
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_limits

import lagwise as lw


@threadpool_limits.wrap(1)
def test_they_are_those_of_the_whole_likelihood():
    rng = np.random.default_rng(0)
    xy, x = rng.random((200, 2)), rng.normal(size=200)
    field = lw.simulate(lw.Nugget(0.2) + lw.Exponential(0.5, 0.05), xy, seed=0)
    values, apart = lw.BoxCox(0.2).inverse(3 + x + field), scipy.spatial.distance.cdist(xy, xy)
    data, model = lw.Data(xy, values, covariates=x), lw.Nugget() + lw.Exponential()
    fit = lw.fit(data, model, lw.ML(), transform="boxcox")

    def loglik(mean, slope, nugget, sill, range, power):
        covariance = sill * np.exp(-apart / range) + nugget * np.eye(200)
        left, root = scipy.special.boxcox(values, power) - mean - slope * x, cholesky(covariance)
        white = scipy.linalg.solve_triangular(root, left, lower=True)
        jacobian = (power - 1) * np.log(values).sum()
        return jacobian - white @ white / 2 - np.log(root.diagonal()).sum()

    at = np.r_[fit.coefficients, list(fit.params.values())]
    steps, signs = np.diag(1e-3 * at), [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    second = [
        [sum(i * j * loglik(*(at + i * a + j * b)) for i, j in signs) / 4 for a in steps]
        for b in steps
    ]
    errors = np.sqrt(np.linalg.inv(-np.array(second)).diagonal()) * steps.diagonal()
    assert_allclose(fit.coefficients_stderr, errors[:2], rtol=0.05)
