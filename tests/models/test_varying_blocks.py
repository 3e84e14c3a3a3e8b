"""Blocks, polygons and single structures under `Varying`, against dense kriging."""

import numpy as np
import pytest
import shapely

import lagwise as lw
from models.paciorek import KNOWN, SMOOTH, TARGETS, dense, height, sample

OFFSETS = np.array([[-0.1, 0.0], [0.0, 0.05], [0.12, -0.03]])
BY_PLACE = lw.Varying(lw.Nugget(0.2) + lw.Exponential(1, 0.2), sill={"x": 2}, range={"y": -1})
THERE = {"covariates": {"z": height(TARGETS)}, "trend": "1"}


def kriged(data, between, own, mean=1):
    ones = np.ones((len(data), 1))
    system = np.block([[dense(data.coords), ones], [ones.T, 0]])
    right = np.vstack([between, np.full(len(own), mean)])
    weights = np.linalg.solve(system, right)
    return weights[:-1].T @ data.values, own - weights.T @ right


@pytest.mark.parametrize("neighbors", [None, 40])
def test_a_block_keeps_its_covariates_while_its_coordinates_move(neighbors):
    data, points = sample(41), (TARGETS[:, None] + OFFSETS).reshape(-1, 2)
    factors = np.exp(0.6 * (height(TARGETS).repeat(3) - height(points)))
    means = np.kron(np.eye(6), np.ones(3) / 3) * factors
    found = lw.krige(data, KNOWN, TARGETS, block=OFFSETS, neighbors=neighbors, **THERE)
    for k, target in enumerate(TARGETS):
        near = data._take(np.linalg.norm(data.coords - target, axis=1).argsort()[:neighbors])
        n, matrix = len(near), dense(np.vstack([near.coords, points]))
        own = means @ (matrix[n:, n:] - 0.05 * np.eye(18)) @ means.T
        mean, covariance = kriged(near, matrix[:n, n:] @ means.T, own)
        assert (found.mean[k], found.variance[k]) == pytest.approx((mean[k], covariance[k, k]))
    if neighbors is None:
        np.testing.assert_allclose(found.covariance(), covariance, atol=1e-10)


def test_a_smooth_surface_changes_within_a_block():
    data = sample()
    model = lw.fit(data, SMOOTH, trend="1").model
    block = lw.krige(data, model, TARGETS[:1], block=OFFSETS, trend="1")
    total = lw.krige(data, model, TARGETS[0] + OFFSETS, signal=True, trend="1").total(1 / 3)
    assert (block.mean[0], block.variance[0]) == pytest.approx((total.mean, total.variance))


@pytest.mark.parametrize("transform", [None, "log"])
def test_boxes_and_polygons_are_the_mean_of_conditional_fields(transform):
    sites, centre = sample(60).coords, [[0.8, 0.5]]
    data = lw.Data(sites, np.exp(lw.simulate(BY_PLACE, sites, seed=0) / 2))
    model = lw.Varying(lw.Nugget(0.05) + lw.Exponential(0.1, 0.2), sill={"x": 2}, range={"y": -1})
    steps, options = (np.arange(20) - 9.5) * 0.015, {"transform": transform}
    points = centre + np.reshape(np.meshgrid(steps, steps), (2, -1)).T
    many = {"given": data, "size": 3000, "seed": 0, **options}
    means = lw.simulate(model, points, **many).mean(axis=1)
    box = lw.krige(data, model, centre, block=0.3, **options)
    polygon = lw.krige(data, model, block=[shapely.box(0.65, 0.35, 0.95, 0.65)], **options)
    drawn = lw.simulate(model, centre, block=0.3, **many)
    for mean, variance in [(x.mean[0], x.variance[0]) for x in (box, polygon)] + [
        (drawn.mean(), drawn.var())
    ]:
        assert mean == pytest.approx(means.mean(), rel=0.015)
        assert variance == pytest.approx(means.var(), rel=0.15)


def test_free_blocks_have_the_variance_of_their_own_place():
    fields = lw.simulate(
        KNOWN, TARGETS, block=OFFSETS, size=20_000, seed=0, covariates=THERE["covariates"]
    )
    for field, target in zip(fields.T, TARGETS, strict=True):
        weights = np.exp(0.6 * (height(target[None]) - height(target + OFFSETS))) / 3
        exact = weights @ (dense(target + OFFSETS) - 0.05 * np.eye(3)) @ weights
        assert field.var() == pytest.approx(exact, rel=0.04)


def test_blocks_wider_than_a_neighbourhood_agree_with_global_kriging():
    sites = np.random.default_rng(0).random((3100, 2))
    data, centres = lw.Data(sites, lw.simulate(BY_PLACE, sites, seed=0)), [[0.15, 0.15], [0.8, 0.8]]
    local, exact = (lw.krige(data, BY_PLACE, centres, block=0.1, neighbors=k) for k in (None, 3100))
    np.testing.assert_allclose((local.mean - exact.mean) / exact.std, 0, atol=0.2)
    np.testing.assert_allclose(local.variance, exact.variance, rtol=0.05)


@pytest.mark.parametrize("neighbors", [None, 40])
def test_a_structure_is_the_dense_one(neighbors):
    data = sample(41)
    targets = np.vstack([TARGETS[0], data.coords[0]])
    options = {"covariates": {"z": height(targets)}, "trend": "1", "neighbors": neighbors}
    noise, field = (lw.krige(data, KNOWN, targets, structure=k, **options) for k in (0, 1))
    for k, target in enumerate(targets):
        near = data._take(np.linalg.norm(data.coords - target, axis=1).argsort()[:neighbors])
        signal = dense(np.vstack([near.coords, target]))[:, -1:]
        white = 0.05 * (near.coords == target).all(axis=1, keepdims=True)
        for found, *given in (
            (field, signal[:-1], signal[-1:] - 0.05),
            (noise, white, np.array([[0.05]])),
        ):
            mean, variance = kriged(near, *given, mean=0)
            assert (found.mean[k], found.variance[k]) == pytest.approx((mean[0], variance[0, 0]))


def test_the_terms_within_varying_are_structures_that_add_up():
    model = BY_PLACE + lw.Varying(lw.Gaussian(0.5, 0.4), sill={"z": 1})
    data, options = sample(40), THERE | {"trend": "0"}
    parts = [lw.krige(data, model, TARGETS, structure=k, **options).mean for k in range(3)]
    np.testing.assert_allclose(sum(parts), lw.krige(data, model, TARGETS, **options).mean)
    assert not parts[0].any()
    both = lw.krige(data, model, TARGETS, structure=[1, 2], **options)
    np.testing.assert_allclose(
        both.variance, lw.krige(data, model, TARGETS, signal=True, **options).variance
    )
