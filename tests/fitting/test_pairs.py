"""The pairs that each rule selects, against brute force."""

import zlib

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import lagwise as lw
from lagwise._base.pairs import Choice


def layouts():
    rng = np.random.default_rng(0)

    def gaps(shape, share=0.2):
        return np.where(rng.random(shape) < share, np.nan, rng.normal(size=shape))

    square = np.array([(x, y) for x in range(3) for y in range(3)]) * 0.1
    months = np.cumsum([31, 28, 31, 30, 31, 30, 31, 31, 30, 31]) / 30
    return {
        "line": lw.Data(rng.random(90), gaps(90)),
        "cube": lw.Data(rng.random((150, 3)), gaps(150)),
        "repeats": lw.Data(rng.integers(0, 7, (120, 2)) * 0.1, gaps(120)),
        "grid": lw.Data.from_grid(gaps((9, 13)), spacing=0.1),
        "3D grid": lw.Data.from_grid(gaps((4, 5, 6)), spacing=(0.1, 0.2, 0.15)),
        "space-time": lw.Data(rng.random((150, 2)), gaps(150), time=rng.random(150) * 8),
        "network": lw.Data.from_network(rng.random((9, 2)), gaps((15, 9))),
        "uneven network": lw.Data.from_network(rng.random((9, 2)), gaps((10, 9)), time=months),
        "gridded network": lw.Data.from_network(square, gaps((12, 9)), time=np.arange(12) * 0.1),
    }


LAYOUTS = layouts()
every_layout = pytest.mark.parametrize("data", LAYOUTS.values(), ids=LAYOUTS)


def as_set(pairs):
    found = set(map(tuple, pairs.tolist()))
    assert len(found) == len(pairs)
    assert (pairs[:, 0] < pairs[:, 1]).all()
    return found


def where(data, chosen):
    return as_set(data.rows[np.argwhere(np.triu(chosen | chosen.T, 1))])


def distances(data):
    return np.linalg.norm(data.coords[None] - data.coords[:, None], axis=2)


@every_layout
@pytest.mark.parametrize("max_distance", [0.3, np.inf])
def test_limits_are_inclusive_and_exact(data, max_distance):
    near = distances(data) <= max_distance + 1e-9
    assert as_set(lw.Pairwise(max_distance).pairs(data)) == where(data, near)
    for max_time in () if data.time is None else (0, 0.3, 2):
        soon = np.abs(np.subtract.outer(data.time, data.time)) <= max_time + 1e-9
        assert as_set(lw.Pairwise(max_distance, max_time).pairs(data)) == where(data, near & soon)


@pytest.mark.parametrize("name", ["line", "cube", "repeats", "grid", "3D grid", "space-time"])
def test_neighbors_are_the_nearest_and_their_ties(name):
    data, max_time = LAYOUTS[name], 2 if name == "space-time" else None
    apart = distances(data) + np.diag(np.full(len(data), np.inf))
    if max_time:
        apart[np.abs(np.subtract.outer(data.time, data.time)) > max_time] = np.inf
    chosen = (apart <= np.sort(apart)[:, [4]] + 1e-9) & (apart <= 0.3 + 1e-9)
    assert as_set(lw.Pairwise(0.3, max_time, neighbors=5).pairs(data)) == where(data, chosen)


def test_on_a_network_neighbors_counts_sites():
    data = LAYOUTS["network"]
    apart = distances(data)
    second = np.array([np.unique(row)[2] for row in apart])
    chosen = (apart <= second[:, None]) & (np.abs(np.subtract.outer(data.time, data.time)) <= 1)
    assert as_set(lw.Pairwise(max_time=1, neighbors=2).pairs(data)) == where(data, chosen)


@pytest.mark.parametrize("name", ["repeats", "grid", "network"])
def test_distance_can_be_measured_in_an_anisotropy(name):
    data, metric = LAYOUTS[name], lw.Anisotropic(lw.Power(1, 1), azimuth=30, ratio=0.4)
    apart = metric.variogram(data.coords[None] - data.coords[:, None])
    found = lw.Pairwise(0.45, anisotropy=(30, 0.4)).pairs(data)
    assert as_set(found) == where(data, apart <= 0.45)


@every_layout
def test_default_pairs_depend_on_neither_order_nor_units(data):
    order = np.random.default_rng(1).permutation(len(data))
    time = None if data.time is None else data.time[order] * 24 + 1e4
    moved = lw.Data(data.coords[order] * 1e6 + 5e6, data.values[order] * 1e-9, time=time)
    found = np.sort(data.rows[order[lw.Pairwise().pairs(moved)]], axis=1)
    assert as_set(found) == as_set(lw.Pairwise().pairs(data))
    assert set(found.ravel()) == set(data.rows)


@pytest.mark.parametrize("shape", [(6000,), (70, 90), (15, 18, 20)])
def test_default_pairs_are_eight_a_site_or_a_few_whole_lags(shape):
    rng = np.random.default_rng(0)
    grid = lw.Data.from_grid(rng.random(shape))
    scattered = lw.Data(rng.random(grid.coords.shape), grid.values)
    assert 7 * len(grid) < len(as_set(lw.Pairwise().pairs(scattered))) <= 8 * len(grid)
    i, j = lw.Pairwise().pairs(grid).T
    assert 7 <= len(np.unique(grid.coords[j] - grid.coords[i], axis=0)) < 25


def test_each_site_has_its_nearest_earlier_site_so_the_pairs_join_every_cluster():
    rng = np.random.default_rng(0)
    sites = np.repeat(rng.random((12, 2)), 500, axis=0) + 1e-5 * rng.random((6000, 2))
    data, method = lw.Data(sites, sites[:, 0]), lw.Pairwise()
    i, j = method.pairs(data)[method.weights(data) == 1].T
    assert len(i) == len(data) - 1
    assert connected_components(coo_array((i * 0 + 1, (i, j)), shape=(6000, 6000)))[0] == 1
    assert np.sum(i // 500 != j // 500) == 11


@every_layout
def test_limits_give_every_pair_a_weight_of_one(data):
    method = lw.Pairwise(0.3)
    assert method.weights(data).tolist() == [1] * len(method.pairs(data))


def test_too_many_pairs_are_refused():
    rng = np.random.default_rng(0)
    data = lw.Data(rng.random((700_000, 2)), rng.random(700_000))
    for limit in (np.inf, 0.5):
        with pytest.raises(lw.DataError, match=r"about \d\.\de11 pairs.*default pairs"):
            lw.fit(data, lw.Exponential(), lw.Pairwise(limit))


# Checksums of the pairs in `LAYOUTS`. The first are from lagwise 0.1.0 itself.
SAVED_RULES = [
    (Choice(None), "2678705085 4027484743 1116569695 2358159339 949301036 3065198584 4028053721 "
     "2483653941 1223742317"),
    (None, "4246874321 813597388 2872007941 2150422107 2407270062 507467526 1792745588 2140909081 "
     "3263097622"),
]  # fmt: skip


@pytest.mark.parametrize(("choice", "expected"), SAVED_RULES, ids=["0.1.0", "ladder"])
def test_the_rules_that_saved_fits_name_never_change(choice, expected):
    method = lw.Pairwise().choosing(choice)
    pairs = (np.unique(method.pairs(data), axis=0).astype("<i8") for data in LAYOUTS.values())
    assert [str(zlib.crc32(rows.tobytes())) for rows in pairs] == expected.split()
