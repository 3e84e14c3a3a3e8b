"""J against dense NumPy, the fourfold sum and published values."""

import numpy as np
import pytest

import lagwise as lw
from lagwise._descriptions.models.layout import Layout
from lagwise._estimation.pairwise import exact
from lagwise._estimation.pairwise.forms import Forms
from lagwise._estimation.pairwise.stationary import Stationary
from lagwise._estimation.problem import Problem

KINDS = ["difference", "marginal", "conditional"]
SPATIAL = lw.Nugget() + lw.Exponential(), [0.2, 1.3, 0.3]
WIND = lw.SiteNugget(lw.Advected(lw.Gneiting(gamma=0.5, beta=0.4), velocity_y=0))
TEMPORAL = WIND, [1.2, 0.7, 1.5, 0.8, 0.2, 0.1]


def score_of(data, case, method, trend="constant"):
    problem = Problem(data, Layout.for_data(case[0], data), trend)
    return Forms(problem, method.kind, method._pairs(data, problem), case[1])


def scattered(n=25, errors=False):
    rng = np.random.default_rng(1)
    noise = rng.random(n) if errors else None
    return lw.Data(rng.random((n, 2)), rng.normal(size=n), error_variance=noise)


def network(sites=4, times=30, time=None, gaps=0.0):
    rng = np.random.default_rng(2)
    values = rng.normal(size=(times, sites))
    values[rng.random(values.shape) < gaps] = np.nan
    return lw.Data.from_network(rng.random((sites, 2)), values, time=time)


def covariance(score, values):
    data, model = score.problem.data, score.problem.layout.filled(values)
    time = np.zeros(len(data)) if data.time is None else data.time
    lags = (data.coords - data.coords[:, None]).reshape(-1, 2)
    matrix = model.covariance(lags, (time - time[:, None]).ravel()).reshape(len(data), -1)
    return matrix + np.diag(0 * time if data.error_variance is None else data.error_variance)


def dense_forms(score):
    """Each score's constant and matrix, by differences of a plain criterion."""

    def criterion(values):
        full = covariance(score, values)
        constant, matrix = 0.0, np.zeros_like(full)
        for pair, weight in zip(score.pairs.rows(), score.pairs.weights(), strict=True):
            block = full[np.ix_(pair, pair)]
            if score.kind == "difference":
                v = np.array([1.0, -1.0])
                ln, form = np.log(v @ block @ v), np.outer(v, v) / (v @ block @ v)
            else:
                ln, form = np.linalg.slogdet(block)[1], np.linalg.inv(block)
            if score.kind == "conditional":
                own = block.diagonal()
                ln, form = 2 * ln - np.log(own).sum(), 2 * form - np.diag(1 / own)
            constant += weight * ln
            matrix[np.ix_(pair, pair)] += weight * form
        return constant, matrix

    steps = 1e-5 * np.eye(len(score.values))
    ends = [(criterion(score.values + h), criterion(score.values - h)) for h in steps]
    return [np.array([(up[k] - down[k]) / 2e-5 for up, down in ends]) for k in (0, 1)]


def assert_close(found, expected, tolerance=1e-6):
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    assert np.abs((found - expected) / scale).max() < tolerance


def test_exact_equals_the_fourfold_sum():
    score = score_of(scattered(7), SPATIAL, lw.Pairwise(max_distance=np.inf))
    nugget, sill, scale = score.values
    xy = score.problem.data.coords
    h = np.linalg.norm(xy - xy[:, None], axis=2)
    g = np.where(h > 0, nugget + sill * (1 - np.exp(-h / scale)), 0.0)
    slopes = np.array(
        [h * 0 + 1, 1 - np.exp(-h / scale), -sill * h / scale**2 * np.exp(-h / scale)]
    )
    pairs, total = [(i, j) for i in range(7) for j in range(i)], np.zeros((3, 3))
    for i, j in pairs:
        for k, m in pairs:
            squares = 2 * (g[i, k] + g[j, m] - g[i, m] - g[j, k]) ** 2
            weight = squares / (4 * g[i, j] ** 2 * g[k, m] ** 2)
            total += weight * np.outer(slopes[:, i, j], slopes[:, k, m])
    assert_close(exact.by_traces(score), total, 1e-10)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("trend", "errors"), [(0, True), ("constant", False), ("linear", True)])
def test_exact_equals_dense_traces_of_the_residuals(kind, trend, errors):
    score = score_of(scattered(errors=errors), SPATIAL, lw.Pairwise(0.5, kind=kind), trend)
    data = score.problem.data
    columns = [score.problem.trend.residuals(data._with_values(z)) for z in np.eye(len(data))]
    residual = np.array(columns).T
    if errors and trend == "linear":  # the weights depend on the values, so hold them at the data's
        w = 1 / (data.values[data.error_variance <= np.median(data.error_variance)].var()
                 + data.error_variance)  # fmt: skip
        x = np.column_stack([np.ones(len(data)), data.coords])
        residual = np.eye(len(data)) - x @ np.linalg.solve(x.T * w @ x, x.T * w)
    products = dense_forms(score)[1] @ residual @ covariance(score, score.values) @ residual.T
    assert_close(exact.by_traces(score), 2 * np.einsum("aij,bji->ab", products, products))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("max_time", [None, 0, 2])
@pytest.mark.parametrize("time", [None, np.delete(np.arange(34) / 2, [3, 4, 11, 20])])
def test_stationary_equals_the_general_traces(kind, max_time, time):
    score = score_of(network(time=time), TEMPORAL, lw.Pairwise(max_time=max_time, kind=kind), 0)
    expected = exact.by_traces(score)
    found = Stationary.of(score).variability()
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-9 * np.abs(expected).max())


def test_stationary_serves_a_grid_in_time_and_stops_where_covariances_end():
    sites = np.array([(x, y) for x in range(3) for y in range(2)], dtype=float)
    data = lw.Data.from_network(sites, np.random.default_rng(0).normal(size=(90, 6)))
    case = lw.Separable(lw.Exponential(), lw.Exponential()), [1.0, 2.0, 1.5]
    score = score_of(data, case, lw.Pairwise())
    assert Stationary.of(score).reach < 20
    assert_close(Stationary.of(score).variability(), exact.by_traces(score))


def test_stationary_declines_gaps_and_uneven_dates():
    uneven = np.sort(np.random.default_rng(0).random(30)) * 30
    for data in (network(gaps=0.1), network(time=uneven)):
        assert Stationary.of(score_of(data, TEMPORAL, lw.Pairwise(max_time=2))) is None


def grid():
    values = np.random.default_rng(3).normal(size=(7, 6))
    values[2, 3] = np.nan
    return lw.Data.from_grid(values, spacing=0.2)


CASES = [
    (scattered(40, errors=True), SPATIAL, False),
    (grid(), SPATIAL, False),
    (network(3, 16, gaps=0.1), TEMPORAL, True),
    (network(3, 16, gaps=0.1), TEMPORAL, False),
]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("data", "case", "in_time"), CASES)
def test_rows_and_fields_add_up_to_the_gradient(data, case, in_time, kind):
    score = score_of(data, case, lw.Pairwise(kind=kind), 0)
    constants, matrices = dense_forms(score)
    fields = np.vstack([data.values, np.random.default_rng(0).normal(size=(36, len(data)))])
    expected = constants + np.einsum("ki,aij,kj->ka", fields, matrices, fields)
    assert score.of_fields(fields) == pytest.approx(expected, rel=1e-5, abs=1e-5)
    for whole in (0.0, np.inf):
        total = score.by_row(in_time=in_time, whole=whole).sum(axis=1)
        assert total == pytest.approx(expected[0], rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("data", "case", "in_time"), CASES[1:])
def test_runs_of_cells_share_the_score_as_single_pairs_do(data, case, in_time, kind):
    with_errors = lw.Data(data.coords, data.values, time=data.time, error_variance=1e-14)
    found, expected = (
        score_of(d, case, lw.Pairwise(kind=kind)).by_row(in_time=in_time, whole=0.3)
        for d in (data, with_errors)
    )
    assert found == pytest.approx(expected, abs=1e-8)


def test_a_distant_pair_leaves_each_square_at_its_own_site():
    data = lw.Data([[0.0, 0.0], [100.0, 0.0]], [2.0, -3.0])
    score = score_of(data, (lw.Exponential(range=1), [1.0]), lw.Pairwise(kind="marginal"), 0)
    assert score.by_row(in_time=False, whole=0.0)[0] == pytest.approx([1 - 4, 1 - 9])


@pytest.mark.filterwarnings("ignore::lagwise.FitWarning")
@pytest.mark.parametrize("design", ["uniform", "clusters with errors", "grid"])
def test_sampled_errors_are_near_the_exact_ones(design):
    rng, n = np.random.default_rng(0), 1600
    sites, errors = rng.random((n, 2)), None
    if design == "grid":
        sites = np.indices((40, 40)).reshape(2, -1).T / 40
    elif design != "uniform":
        sites, errors = np.repeat(sites[:80], 20, axis=0) + 0.03 * sites, 0.2 * rng.random(n)
    values = lw.simulate(lw.Nugget(0.2) + lw.Exponential(1, 0.1), sites, seed=0)
    fit = lw.fit(lw.Data(sites, values, error_variance=errors), SPATIAL[0])
    expected = fit.uncertainty("exact").stderr
    assert fit.uncertainty("sampled").stderr == pytest.approx(expected, rel=0.06)
