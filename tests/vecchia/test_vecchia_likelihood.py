import pickle

import numpy as np
import pytest

import lagwise as lw
from lagwise._descriptions.models.layout import Layout
from lagwise._estimation.likelihood.search import minimise
from lagwise._estimation.likelihood.vecchia import ByNeighbours
from lagwise._estimation.problem import Problem

TRUTH = lw.Nugget(0.1) + lw.Exponential(1, 0.2)
FREE = lw.Nugget() + lw.Exponential()
CASES = [
    (FREE, [0.2, 1.1, 0.3]),
    (lw.Nugget() + lw.Anisotropic(lw.Matern()), [0.2, 1.1, 0.3, 1.3, 40.0, 0.4]),
    (lw.Nugget(0.1) + lw.Advected(lw.Gneiting(alpha=0.7, gamma=0.5)), [1, 0.3, 2, 0.5, 0.1, -0.2]),
    (lw.Nugget() + lw.Power(), [0.2, 1.5, 0.8]),
]


def sample(n, seed=0, model=TRUTH, **more):
    sites = np.random.default_rng(seed).random((n, 2))
    return lw.Data(sites, 4 + sites[:, 0] + lw.simulate(model, sites, seed=seed), **more)


def criterion(model, free, neighbors, n=45):
    data = sample(n, time=np.arange(n) % 7, error_variance=np.linspace(0, 0.3, n))
    return ByNeighbours(Problem(data, Layout.for_data(model, data), "linear"), neighbors, free)


def covariance(problem, free):
    model, (coords, time, _) = problem.layout.filled(free), problem.sites
    lags = coords[:, None] - coords, time[:, None] - time
    matrix = model.covariance(*lags) if model._bounded else -model.variogram(*lags)
    return matrix + np.diag(problem.data.error_variance)


@pytest.mark.parametrize(("model", "free"), CASES)
def test_value_is_the_sum_of_the_conditional_densities(model, free):
    found = criterion(model, free, 6)
    data, matrix = found.problem.data, covariance(found.problem, free)
    columns, order = np.c_[np.ones(45), data.coords, data.values], found.prepared.order()
    whitened, value, unbounded = [], 0.0, int(not model._bounded)
    for position in range(unbounded, 45):
        row, near = order[position], order[found.prepared.neighbours(position)]
        system, right = matrix[np.ix_(near, near)], matrix[near, row]
        if unbounded:  # ordinary kriging
            system, right = np.pad(system, (0, 1), constant_values=1), np.r_[right, 1]
            system[-1, -1] = 0
        weights = np.linalg.solve(system, right)
        variance = matrix[row, row] - weights @ right
        whitened.append((columns[row] - weights[: len(near)] @ columns[near]) / variance**0.5)
        value += np.log(2 * np.pi * variance)
    table = np.array(whitened)[:, unbounded:]
    value += np.linalg.lstsq(table[:, :-1], table[:, -1], rcond=None)[1][0]
    assert found(np.array(free))[0] == pytest.approx(value, rel=1e-11)


@pytest.mark.parametrize(("model", "free"), CASES)
def test_gradient_by_finite_differences(model, free):
    found, free = criterion(model, free, 6), np.array(free)
    slopes = [
        (found.value(free + h) - found.value(free - h)) / 2e-6 for h in 1e-6 * np.eye(len(free))
    ]
    np.testing.assert_allclose(found(free)[1], slopes, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(("model", "free"), CASES)
def test_information_with_all_neighbours_is_fishers(model, free):
    found, free = criterion(model, free, 44), np.array(free)
    contrasts = np.eye(45) if model._bounded else np.diff(np.eye(45), axis=0)

    def at(values):
        return contrasts @ covariance(found.problem, values) @ contrasts.T

    steps = 1e-6 * np.eye(len(free))
    moved = [np.linalg.solve(at(free), at(free + h) - at(free - h)) / 2e-6 for h in steps]
    wanted = np.einsum("aij,bji->ab", moved, moved)
    np.testing.assert_allclose(found(free)[2], wanted, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(
    ("model", "exact", "trend"),
    [
        (FREE, lw.ML(), "constant"),
        (FREE, lw.ML(), "linear"),
        (FREE, lw.ML(), 4.5),
        (lw.Nugget() + lw.Power(), lw.REML(), "constant"),
    ],
)
def test_all_neighbours_give_the_exact_fit(model, exact, trend):
    data = sample(90)
    ours, theirs = (lw.fit(data, model, method, trend=trend) for method in (lw.Vecchia(99), exact))
    assert ours.loglik == pytest.approx(theirs.loglik, abs=1e-7)
    assert ours.params == pytest.approx(theirs.params, rel=1e-3)
    assert ours.stderr == pytest.approx(theirs.stderr, rel=1e-3)


def test_a_large_fit_finds_the_truth_in_a_few_passes():
    truth = lw.Nugget(0.1) + lw.Anisotropic(lw.Exponential(1, 0.05), 30, 0.3)
    data = sample(5000, model=truth)
    fit = lw.fit(data, lw.Nugget() + lw.Anisotropic(lw.Exponential()), lw.Vecchia(), trend="linear")
    assert fit.converged
    assert fit._optimum.evaluations <= 8
    for name, error in fit.stderr.items():
        assert abs(fit.params[name] - truth.params[name]) < 3.5 * error
    assert "Vecchia" in str(pickle.loads(pickle.dumps(fit)).summary())


@pytest.mark.parametrize("on_grid", [False, True])
@pytest.mark.parametrize("ratio", [None, 0.5])
def test_row_order_units_and_threads_do_not_matter(on_grid, ratio):
    def loglik(sites, values, unit=1.0):
        shape = lw.Exponential(1, 0.2 * unit)
        model = lw.Nugget(0.1) + (lw.Anisotropic(shape, 45, ratio) if ratio else shape)
        return lw.fit(lw.Data(sites, values), model, lw.Vecchia(10)).loglik

    data = sample(1600)
    sites = np.indices((40, 40)).reshape(2, -1).T / 40 if on_grid else data.coords.copy()
    sites[:5] = sites[5]
    before, rows = lw.get_threads(), np.random.default_rng(0).permutation(1600)
    lw.set_threads(1)
    wanted = loglik(sites, data.values)
    lw.set_threads(3)
    assert loglik(sites, data.values) == wanted
    lw.set_threads(before)
    assert loglik(sites[rows], data.values[rows]) == pytest.approx(wanted, rel=1e-12)
    assert loglik(sites * 1e6, data.values + 1e9, 1e6) == pytest.approx(wanted, rel=1e-6)
    assert loglik(sites * 100 + 5e6, data.values, 100) == pytest.approx(wanted, rel=1e-8)


def test_repeats_without_a_nugget_are_named():
    data = sample(60)
    data = lw.Data(np.vstack([data.coords, data.coords[7]]), np.r_[data.values, 0])
    with pytest.raises(lw.DataError, match="rows 7 and 60"):
        lw.fit(data, lw.Exponential(), lw.Vecchia())


def test_bad_options():
    for neighbors in (0, 2.5, True, "30"):
        with pytest.raises(lw.ModelError, match="whole number"):
            lw.Vecchia(neighbors)
    with pytest.raises(lw.ModelError, match="too many"):
        lw.fit(lw.Data(np.arange(5000.0), np.arange(5000.0)), FREE, lw.Vecchia(4000))
    with pytest.raises(lw.ModelError, match="mean"):
        lw.fit(sample(30), lw.Power(), lw.Vecchia(), trend=0)


@pytest.mark.parametrize(
    ("truth", "model"),
    [
        (TRUTH, FREE),
        (lw.Nugget(1) + lw.Exponential(0.5, 0.004), FREE),
        (lw.Nugget(0.01) + lw.Matern(1, 0.05, 1.5), lw.Nugget() + lw.Matern()),
    ],
)
def test_the_cheap_first_steps_lead_to_the_full_objectives_minimum(truth, model):
    sites = np.random.default_rng(1).random((9000, 2)) ** 2
    data = lw.Data(sites, lw.simulate(truth, sites, seed=1))
    fit = lw.fit(data, model, lw.Vecchia(12))
    full = ByNeighbours(fit._problem, 12, fit._optimum.values)
    best = minimise(fit._problem, full, [list(truth.params.values())])
    assert fit.objective == full.value(np.array(fit._optimum.values))
    for name, wanted in zip(fit.free, best["parameters"], strict=True):
        assert abs(fit.params[name] - wanted) < fit.stderr[name] / 30
