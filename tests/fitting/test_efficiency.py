"""The default pairs against REML, by exact asymptotic variances."""

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import lagwise as lw


def variance_ratios(sites, nugget, reach):
    """For nugget, sill and range of an exponential model with sill 1."""
    n, distance = len(sites), cdist(sites, sites)
    correlation = np.exp(-distance / reach)
    covariance = correlation + nugget * np.eye(n)
    slopes = [np.eye(n), correlation, correlation * distance / reach**2]

    inverse = np.linalg.inv(covariance)
    inverse -= np.outer(inverse.sum(0), inverse.sum(0)) / inverse.sum()
    products = [inverse, inverse @ slopes[1], inverse @ slopes[2]]
    reml = np.linalg.inv([[np.sum(a * b.T) / 2 for a in products] for b in products])

    data = lw.Data(sites, np.zeros(n))
    (i, j), weights = lw.Pairwise().pairs(data).T, lw.Pairwise().weights(data)
    assert len(i) <= 15 * n
    gamma = 1 + nugget - covariance[i, j]
    rates = np.array([slope[0, 0] - slope[i, j] for slope in slopes]) / gamma
    differences = sparse.eye(n, format="csr")[i] - sparse.eye(n, format="csr")[j]
    forms = [differences.T @ sparse.diags(x) @ differences for x in rates * weights / gamma / 2]
    products = [form @ covariance for form in forms]
    variability = np.array([[2 * np.sum(a * b.T) for a in products] for b in products])
    bread = np.linalg.inv(weights * rates @ rates.T)
    return np.diag(bread @ variability @ bread) / np.diag(reml)


def layouts():
    rng = np.random.default_rng(0)
    clustered = np.repeat(rng.random((60, 2)), 20, axis=0) + rng.normal(0, 0.02, (1200, 2))
    grid = np.array([(x, y) for x in range(35) for y in range(35)]) / 34
    return {"uniform": rng.random((1200, 2)), "clustered": clustered, "grid": grid}


@pytest.mark.parametrize("layout", ["uniform", "clustered", "grid"])
@pytest.mark.parametrize(("nugget", "reach"), [(0.1, 0.03), (0.1, 0.1), (0.5, 0.1), (0.02, 0.25)])
def test_each_variance_is_within_twice_remls(layout, nugget, reach):
    ratios = variance_ratios(layouts()[layout], nugget, reach)
    assert (ratios > 1).all()
    assert (ratios < 2).all(), ratios
