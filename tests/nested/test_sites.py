"""Classes found from coordinates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lagwise as lw
from nested.designs import draw


def survey(distances, dimension=2, seed=0):
    """Each site gets a partner in a random direction, at each distance but the longest."""
    rng = np.random.default_rng(seed)
    sites = np.zeros((7, dimension))
    sites[:, 0] = distances[-1] * np.arange(7)
    for distance in distances[-2::-1]:
        step = rng.normal(size=sites.shape)
        step *= distance / np.linalg.norm(step, axis=1, keepdims=True)
        sites = np.stack([sites, sites + step], axis=1).reshape(-1, dimension)
    rows = rng.permutation(len(sites))[:-5]
    levels = [rows >> shift for shift in range(len(distances) - 1, 0, -1)]
    return draw(rng, levels, np.ones(len(distances))), levels, sites[rows]


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("distances", [[1, 5, 25, 125], [0, 10, 100], [2, 50]])
def test_the_classes_are_those_of_the_layout(distances, dimension):
    y, levels, sites = survey(distances, dimension)
    y[4], sites[4] = np.nan, np.nan
    found = lw.fit_nested(y, coords=sites + 5e6, distances=distances, method="ems")
    given = lw.fit_nested(y, levels, method="ems")
    assert found.stages == given.stages
    assert_array_equal(found.n_pairs, given.n_pairs)
    assert_allclose(found.gamma, given.gamma)


def test_coordinates_by_name():
    y, levels, sites = survey([1, 10, 100])
    frame = {"z": y, "east": sites[:, 0], "north": sites[:, 1]}
    fit = lw.fit_nested("z", coords=["east", "north"], distances=[100, 10, 1], frame=frame)
    assert_allclose(fit.gamma, lw.fit_nested(y, levels).gamma)


def test_a_chain_of_sites_does_not_nest():
    x = np.r_[-500, -499, 100 + np.arange(30)]
    with pytest.raises(lw.DataError, match=r"do not nest at 'stage 1'.* rows 3, 4"):
        lw.fit_nested(np.sin(x), coords=x, distances=[1, 10])


def test_a_distance_that_no_pair_has():
    y, _, sites = survey([1, 100])
    with pytest.raises(lw.DataError, match=r"'stage 2' has no replication.* about 10 apart"):
        lw.fit_nested(y, coords=sites, distances=[1, 10, 100])
    with pytest.raises(lw.DataError, match="needs distances"):
        lw.fit_nested(y, coords=sites)


def test_a_misstated_distance_is_noted():
    y, _, sites = survey([1, 100])
    with pytest.warns(lw.FitWarning, match="'observations' are 1 apart .* stated 5"):
        lw.fit_nested(y, coords=sites, distances=[5, 100], method="ems")
