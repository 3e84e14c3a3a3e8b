"""Declustering weights, on surveys whose region has a known mean."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lagwise as lw


def lattice(count, d=2):
    return (np.indices((count,) * d).reshape(d, -1).T + 0.5) / count


def hot_spot(coords):
    return np.exp(-np.sum((coords - 0.4) ** 2, axis=1) / 0.05)


@pytest.mark.parametrize("d", [1, 2, 3])
def test_a_return_to_the_hot_spot_is_undone(d):
    rng, sparse = np.random.default_rng(d), lattice({1: 40, 2: 12, 3: 8}[d], d)
    coords = np.r_[sparse, rng.normal(0.4, 0.05, (len(sparse), d))]
    values, truth = hot_spot(coords), hot_spot(lattice(60, d)).mean()
    weights = lw.decluster(lw.Data(coords, values))
    assert weights.sum() == pytest.approx(1)
    assert abs(weights @ values - truth) < 0.1 * (values.mean() - truth)


def test_an_even_survey_keeps_even_weights():
    coords = lattice(15)
    assert_allclose(lw.decluster(lw.Data(coords, hot_spot(coords))), 1 / 225, rtol=0.1)


def test_a_tight_cluster_counts_as_one_place():
    coords = [[0, 0], [0, 1e-6], [1e-6, 0], [10, 0], [0, 10], [10, 10], [10, 10]]
    weights = lw.decluster(lw.Data(coords, [5, 6, 7, 1, 2, 4, 3]), cell=2)
    assert_allclose(weights, np.array([1 / 3, 1 / 3, 1 / 3, 1, 1, 1 / 2, 1 / 2]) / 4)


def test_weights_owe_nothing_to_values_units_or_order():
    rng = np.random.default_rng(0)
    coords, order = rng.random((80, 2)) ** 2, rng.permutation(80)
    weights = lw.decluster(lw.Data(coords, rng.random(80)))
    other = lw.decluster(lw.Data(5e6 + 1000 * coords[order], rng.random(80)))
    assert_allclose(other, weights[order], rtol=0.03)


def test_a_graticule_is_weighted_by_area():
    coords = (lattice(40) - 0.5) * [360, 180]
    height = np.sin(np.radians(coords[:, 1])) ** 2
    weights = lw.decluster(lw.Data(coords, height, lonlat=True), cell=2000)
    assert abs(weights @ height - 1 / 3) < 0.1 * (height.mean() - 1 / 3)


@pytest.mark.parametrize("coords", [[[1, 1]], [[0, 0], [1, 2]], [[0, 0], [1, 2], [2, 4]]])
def test_few_places_or_a_transect_will_do(coords):
    weights = lw.decluster(lw.Data(coords, np.arange(len(coords)) ** 2))
    assert_allclose(weights, 1 / len(coords), rtol=0.1)


def test_the_summary_of_a_prediction_has_the_declustered_mean():
    sites = np.vstack([lw.Grid((0, 0, 10, 10), 1).coords, 5.5 + 1e-3 * np.eye(2)])
    values, model = np.r_[np.zeros(100), 51, 51], lw.Nugget(1) + lw.Exponential(1, 3)
    data = lw.Data(sites, values)
    expected = f"mean 1, or {values @ lw.decluster(data):.6g} declustered"
    assert expected in lw.krige(data, model, [2, 2]).summary()
    limited = lw.Data(sites, values, below=values == 0)
    assert "declustered" not in lw.krige(limited, model, [2, 2]).summary()
