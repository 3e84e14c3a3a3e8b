"""The traces against dense products, and against values computed independently."""

import numpy as np
import pytest

import lagwise as lw
from lagwise._base.geometry import Sites
from lagwise._core import quadratic as core
from lagwise._descriptions.models.layout import Layout
from lagwise._gaussian.quadratic import Covariance, check_size, class_traces, weighted_traces

MODELS = [
    lw.Exponential(1.5, 0.2) + lw.Nugget(0.1),
    lw.Nugget(0.7),
    lw.Anisotropic(lw.Spherical(1, 0.5), 30, 0.4),
]


def covariance(model, n, errors=None):
    return Covariance.of(Layout.of(model, 2), n, errors)


def dense_covariance(model, xy, time=None):
    return model.covariance(xy[:, None] - xy, 0 if time is None else time[:, None] - time)


def laplacian(n, pairs, weights):
    differences = np.eye(n)[pairs[:, 0]] - np.eye(n)[pairs[:, 1]]
    return differences.T * weights @ differences


def dense_traces(matrices, covariances):
    products = np.array([[a @ c for a in matrices] for c in covariances])
    return np.einsum("skij,tlji->stkl", products, products)


def binned(xy, edges):
    pairs = np.transpose(np.triu_indices(len(xy), 1))
    classes = np.searchsorted(edges, np.linalg.norm(xy[pairs[:, 0]] - xy[pairs[:, 1]], axis=1))
    return pairs[classes < len(edges)], classes[classes < len(edges)]


def class_matrices(n, pairs, classes, count):
    members = [pairs[classes == k] for k in range(count)]
    return [laplacian(n, own, 0.5 / max(len(own), 1)) for own in members]


@pytest.mark.parametrize(("n", "bins"), [(2, 1), (31, 3), (64, 20), (150, 5)])
def test_lag_classes(n, bins):
    rng = np.random.default_rng(n)
    xy, errors = rng.random((n, 2)), rng.random(n)
    pairs, classes = binned(xy, np.linspace(0, 0.9, bins + 1)[1:])
    covariances = [covariance(MODELS[0], n, errors), *(covariance(m, n) for m in MODELS[1:])]
    found = class_traces(Sites(xy), pairs, classes, bins, [*covariances, Covariance(None, errors)])
    dense = [*(dense_covariance(model, xy) for model in MODELS), np.diag(errors)]
    dense[0] += np.diag(errors)
    expected = dense_traces(class_matrices(n, pairs, classes, bins), dense)
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-14)


def test_a_pair_may_be_in_two_classes():
    xy = np.random.default_rng(1).random((120, 2))
    pairs, classes = binned(xy, [0.2, 0.4, 0.6])
    some = (pairs < 90).all(axis=1)
    pairs, classes = np.vstack([pairs[some], pairs]), np.append(classes[some] + 3, classes)
    found = class_traces(Sites(xy), pairs, classes, 6, [covariance(m, 120) for m in MODELS])
    dense = [dense_covariance(model, xy) for model in MODELS]
    expected = dense_traces(class_matrices(120, pairs, classes, 6), dense)
    np.testing.assert_allclose(found, expected, rtol=1e-10)


def test_weights_of_any_scale_with_a_diagonal_in_space_and_time():
    rng = np.random.default_rng(2)
    xy, time, pairs = rng.random((70, 2)), rng.random(70), rng.integers(0, 70, (400, 2))
    scales = np.array([[1e-9], [1], [1e9]])
    weights, diagonal = scales * rng.normal(size=(3, 400)), scales * rng.normal(size=(3, 70))
    models = [lw.Advected(lw.Gneiting(1, 0.3, 0.5, 0.8, 0.5, 0.6), 0.4, -0.2), lw.Nugget(2)]
    covariances = [covariance(model, 70) for model in models]
    found = weighted_traces(Sites(xy, time), pairs, weights, covariances, diagonal)
    matrices = [
        laplacian(70, pairs, w) + np.diag(d) for w, d in zip(weights, diagonal, strict=True)
    ]
    expected = dense_traces(matrices, [dense_covariance(model, xy, time) for model in models])
    np.testing.assert_allclose(found, expected, rtol=1e-10)


def test_power_and_replicates_against_the_fourfold_sum():
    xy = np.random.default_rng(3).random((12, 2))
    xy[5] = xy[4]
    pairs, classes = binned(xy, [0, 0.4, 2])
    gamma = (lw.Power(2, 1.3).variogram(xy[:, None] - xy) + 0.3) * (1 - np.eye(12))
    i, j = pairs.T
    between = gamma[i][:, j] + gamma[j][:, i] - gamma[i][:, i] - gamma[j][:, j]
    means = np.eye(3)[classes] / (2 * np.bincount(classes))
    model = covariance(lw.Power(2, 1.3) + lw.Nugget(0.3), 12)
    found = class_traces(Sites(xy), pairs, classes, 3, [model])[0, 0]
    np.testing.assert_allclose(found, means.T @ between**2 @ means, rtol=1e-10)


def test_the_grid_of_pelletier():
    xy = np.indices((12, 12), dtype=float).reshape(2, -1).T.copy()
    lags = np.unique(np.linalg.norm(xy, axis=1))[1:19]
    pairs, classes = binned(xy, lags + 1e-9)
    model = covariance(lw.Nugget(1 / 3) + lw.Spherical(2 / 3, 3.5), 144)
    sigma = 2 * class_traces(Sites(xy), pairs, classes, 18, [model])[0, 0]
    assert np.bincount(classes)[:2].tolist() == [264, 242]
    assert sigma[[0, 0, 17], [0, 1, 17]] == pytest.approx([0.005644, 0.006084, 0.041039], abs=5e-7)


def test_neither_slabs_nor_threads_matter():
    xy = np.random.default_rng(4).random((200, 2))
    pairs, classes = binned(xy, [0.1, 0.3, 0.5])
    arguments = (Sites(xy), pairs.astype("u4").ravel(), classes.astype("u4"), 3)
    covariances, threads = [covariance(model, 200) for model in MODELS], lw.get_threads()
    try:
        lw.set_threads(1)
        whole = core.traces(*arguments, covariances)
        lw.set_threads(3)
        assert np.array_equal(core.traces(*arguments, covariances), whole)
    finally:
        lw.set_threads(threads)
    np.testing.assert_allclose(core.traces(*arguments, covariances, 250_000), whole, rtol=1e-12)


def test_no_forms_and_no_pairs():
    sites, models = Sites(np.eye(2)), [covariance(model, 2) for model in MODELS]
    assert weighted_traces(sites, [[0, 1]], np.empty((0, 1)), models).shape == (3, 3, 0, 0)
    assert not class_traces(sites, np.empty((0, 2)), [], 2, models).any()


def test_refusals():
    with pytest.raises(lw.DataError, match=r"500,000 rows, and the limit is 20,000. Try less"):
        check_size(500_000, 10, 3, way_out="Try less")
    with pytest.raises(lw.DataError, match="do not match"):
        class_traces(Sites(np.eye(2)), [[0, 2]], [0], 1, [covariance(MODELS[0], 2)])
