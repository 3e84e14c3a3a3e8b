"""The pairwise criterion, its gradient and its information, against their definitions."""

import numpy as np
import pytest

import lagwise as lw
from lagwise._core import pairwise as core, runtime
from lagwise._descriptions.models.layout import Layout
from lagwise._estimation.problem import Problem
from support import pairwise_criterion, scattered

every_kind = pytest.mark.parametrize("kind", ["difference", "marginal", "conditional"])
MODEL = lw.Nugget() + lw.Advected(lw.Gneiting(alpha=0.8, gamma=0.5, beta=0.4), velocity_y=0.1)
AT = np.array([0.2, 1.1, 0.4, 1.5, 0.15])


def data_sets():
    rng = np.random.default_rng(0)
    values = np.where(rng.random((40, 9)) < 0.15, np.nan, rng.normal(size=(40, 9)))
    square = np.array([(x, y) for x in range(3) for y in range(3)]) * 0.25
    xy, z, time = rng.random((80, 2)), rng.normal(size=80), rng.random(80) * 5
    return {
        "scattered": lw.Data(xy, z, time=time),
        "errors": lw.Data(xy, z, time=time, error_variance=rng.random(80)),
        "network": lw.Data.from_network(xy[:9], values),
        "network with errors": lw.Data.from_network(xy[:9], values, error_variance=rng.random(9)),
        "grid": lw.Data.from_network(square, values),
    }


DATA = data_sets()
every_data_set = pytest.mark.parametrize("data", DATA.values(), ids=DATA)


def prepare(data, method, model=MODEL):
    problem = Problem(data, Layout.for_data(model, data), 0.0)
    return problem, method.criterion(problem).prepared


@every_kind
@every_data_set
def test_the_value_and_the_gradient(data, kind):
    method = lw.Pairwise(max_time=2, kind=kind)
    problem, prepared = prepare(data, method)
    pairs = np.searchsorted(data.rows, method.pairs(data))

    def criterion(at):
        return pairwise_criterion(problem.layout.filled(at), data, pairs, kind, mean=0)

    value, gradient, _ = prepared.evaluate(AT)
    assert prepared.pairs == len(pairs)
    assert value == pytest.approx(criterion(AT), rel=1e-12)
    differences = [(criterion(AT + s) - criterion(AT - s)) / 2e-6 for s in 1e-6 * np.eye(5)]
    np.testing.assert_allclose(gradient, differences, rtol=1e-6)


@every_kind
def test_the_information_is_the_expected_slope_of_the_gradient(kind):
    # The criterion is quadratic in the values, so two data sets give its expectation exactly.
    xy, time, errors = np.array([[0, 0], [0.3, 0.1]]), np.array([0, 0.7]), np.array([0.1, 0.3])
    model = Layout.of(MODEL, 2).filled(AT)
    between = model.covariance(xy[1:], 0.7)[0]
    covariance = np.diag(model.covariance(xy[:1]) + errors) + between * (1 - np.eye(2))
    slope = np.zeros((5, 5))
    for values in np.sqrt(2) * np.linalg.cholesky(covariance).T:
        data = lw.Data(xy, values, time=time, error_variance=errors)
        prepared = prepare(data, lw.Pairwise(kind=kind))[1]
        for k, s in enumerate(1e-6 * np.eye(5)):
            slope[k] += (
                np.subtract(prepared.evaluate(AT + s)[1], prepared.evaluate(AT - s)[1]) / 4e-6
            )
    np.testing.assert_allclose(np.reshape(prepared.evaluate(AT)[2], (5, 5)), slope, atol=1e-8)


def test_networks_and_grids_collapse_to_their_lags():
    method = lw.Pairwise(max_time=2)
    assert prepare(DATA["network"], method)[1].lags() == 36 * 5 + 9 * 2
    assert prepare(DATA["grid"], method)[1].lags() == 12 * 5 + 2


@every_kind
@pytest.mark.parametrize("name", ["network", "grid"])
def test_a_model_without_direction_joins_opposite_time_lags(name, kind):
    data, method = DATA[name], lw.Pairwise(max_time=2, kind=kind)
    model = lw.Nugget(0.2) + lw.Gneiting(1.1, 0.4, 1.5, 0.8, 0.5, 0.4)
    expected = pairwise_criterion(model, data, np.searchsorted(data.rows, method.pairs(data)), kind)
    assert lw.fit(data, model, method).objective == pytest.approx(expected, rel=1e-12)
    assert prepare(data, method, model)[1].lags() == {"network": 36 * 3 + 9 * 2, "grid": 38}[name]


def test_a_grid_without_time_collapses_to_the_same_value():
    rng = np.random.default_rng(0)
    data = lw.Data.from_grid(np.where(rng.random((20, 37)) < 0.1, np.nan, rng.random((20, 37))))
    model = lw.Nugget(0.1) + lw.Anisotropic(lw.Exponential(1, 3), 30, 0.5)
    for method in (lw.Pairwise(), lw.Pairwise(3, kind="marginal")):
        pairs = np.searchsorted(data.rows, method.pairs(data))
        expected = pairwise_criterion(model, data, pairs, method.kind, weights=method.weights(data))
        assert lw.fit(data, model, method).objective == pytest.approx(expected, rel=1e-12)
        assert prepare(data, method, model)[1].lags() < 30


@every_kind
def test_streamed_pairs_give_the_same_fit_as_stored_ones(kind):
    data, method = lw.Data(*scattered(400)), lw.Pairwise(0.6, kind=kind)
    problem, stored = prepare(data, method, lw.Nugget() + lw.Exponential())
    arguments = (problem.layout.native, method._pairs(data), problem.observations, kind)
    streamed = core.Prepared(*arguments, memory=0)
    assert streamed.pairs == stored.pairs
    np.testing.assert_allclose(streamed.fit()["parameters"], stored.fit()["parameters"], rtol=1e-5)


@every_kind
@every_data_set
def test_every_instruction_set_gives_the_same_pass(data, kind):
    found = {}
    for level in reversed(runtime.levels()):
        runtime.set_level(level)
        found[level] = np.hstack(prepare(data, lw.Pairwise(kind=kind))[1].evaluate(AT))
    for result in found.values():
        np.testing.assert_allclose(result, found["scalar"], rtol=1e-10)
