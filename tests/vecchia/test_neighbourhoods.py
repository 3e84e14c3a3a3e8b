import numpy as np
import pytest

import lagwise as lw
from lagwise._base.geometry import Observations, Sites
from lagwise._core.vecchia import Prepared
from lagwise._descriptions.models.layout import Layout

RNG = np.random.default_rng(0)
SITES, TIMES = RNG.random((400, 2)), 10 * RNG.random(400)


def sequence(model, coords, time=None, count=10):
    data = Observations(Sites(coords, time), np.zeros(len(coords)))
    prepared = Prepared(
        Layout.of(model, 2).native, [], data, np.zeros((len(coords), 0)), count, False
    )
    order = prepared.order()
    return order, [order[prepared.neighbours(k)] for k in range(len(order))]


def test_each_point_is_nearly_the_farthest_left():
    points = SITES[sequence(lw.Exponential(1, 1), SITES)[0]]
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    for k in range(1, len(points)):
        gaps = distances[k:, :k].min(axis=1)
        assert gaps[0] >= 0.9 * gaps.max()


@pytest.mark.parametrize(
    "model",
    [
        lw.Nugget(0.3) + lw.Exponential(1, 0.5),
        lw.Nugget(0.3) + lw.Anisotropic(lw.Exponential(1, 0.5), 70, 0.1),
        lw.Anisotropic(lw.Power(1, 0.7), 160, 0.4),
        lw.Metric(lw.Exponential(1, 0.5), 0.03),
        lw.Advected(lw.Metric(lw.Exponential(1, 1), 0.05), 0.2, -0.1),
    ],
)
def test_neighbours_are_the_most_correlated_earlier_rows(model):
    order, neighbours = sequence(model, SITES, TIMES)
    for k in range(11, 400):
        gamma = model.variogram(SITES - SITES[order[k]], TIMES - TIMES[order[k]])
        assert set(neighbours[k]) <= set(order[:k])
        assert len(set(neighbours[k])) == 10
        assert gamma[neighbours[k]].max() <= 1.01 * np.sort(gamma[order[:k]])[9]


@pytest.mark.parametrize("time_range", [1e-3, 1, 1e5])
def test_neighbourhoods_hold_other_sites_and_other_times(time_range):
    model = lw.Separable(lw.Exponential(1, 0.3), lw.Exponential(range=time_range))
    site, time = np.divmod(np.arange(50 * 60), 60)
    order, neighbours = sequence(model, SITES[site], time.astype(float), count=30)
    last = list(zip(order, neighbours, strict=True))[-500:]
    for label in (site, time):
        assert np.median([np.sum(label[near] != label[row]) for row, near in last]) >= 10
