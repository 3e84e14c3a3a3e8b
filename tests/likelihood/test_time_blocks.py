"""TimeBlocks against a sum of likelihoods, block by block."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lagwise as lw
from likelihood import by_hand

MODEL = lw.Nugget() + lw.Advected(lw.Gneiting(alpha=0.8, gamma=0.5, beta=0.5), velocity_y=0)
FREE = np.array([0.2, 1.0, 0.6, 1.5, 0.3])
SIMPLE = lw.Separable(lw.Exponential(), lw.Exponential())


def network(kind, times=40):
    rng = np.random.default_rng(4)
    values, more = rng.standard_normal((times, 3)), {}
    if kind != "complete":
        values[rng.random(values.shape) < 0.2] = np.nan
    if kind == "outage":
        values = np.vstack([values, rng.standard_normal((45, 3)) * [1, np.nan, 1]])
    if kind == "uneven":
        more["time"] = np.cumsum(rng.integers(1, 3, times))
    if kind in ("site errors", "cell errors"):
        more["error_variance"] = rng.random(3 if kind == "site errors" else values.shape)
    return lw.Data.from_network(by_hand.scattered(3), values, **more)


def windows(data, length):
    times = np.unique(data.time)
    ends = zip(times, times[length - 1 :], strict=False)
    return [np.flatnonzero((data.time >= first) & (data.time <= last)) for first, last in ends]


@pytest.mark.parametrize(
    "kind", ["complete", "gaps", "outage", "uneven", "site errors", "cell errors"]
)
def test_against_the_definition(kind):
    data = network(kind)
    problem = by_hand.problem_of(data, MODEL, 0)
    criterion = lw.TimeBlocks(3).criterion(problem)

    def matrix(free):
        return by_hand.covariance(data, problem.layout.filled(free))

    c, derivatives = matrix(FREE), by_hand.slopes(matrix, FREE)
    value, scores, information, forms = 0, [], 0, np.zeros(derivatives.shape)
    for rows in windows(data, 3):
        q, z = np.linalg.inv(c[np.ix_(rows, rows)]), data.values[rows]
        products = q @ derivatives[:, rows[:, None], rows]
        value += z @ q @ z - np.linalg.slogdet(q / (2 * np.pi))[1]
        scores.append(np.einsum("aii->a", products) - products @ q @ z @ z)
        information += np.einsum("aij,bji->ab", products, products)
        forms[:, rows[:, None], rows] += products @ q
    found = criterion(FREE)
    assert found[0] == pytest.approx(value, rel=1e-12)
    assert_allclose(found[1], np.sum(scores, axis=0), rtol=1e-6)
    assert_allclose(found[1], by_hand.slopes(lambda free: criterion(free)[0], FREE), rtol=1e-5)
    assert_allclose(found[2], information, rtol=1e-6, atol=1e-7)
    assert_allclose(criterion.scores(FREE)[0].T, scores, atol=1e-7)
    summed = np.zeros(forms.shape)
    for rows, own in criterion.forms(FREE):
        summed[:, rows[:, None], rows] += own
    assert_allclose(summed, forms, atol=1e-7)


def test_a_complete_series_collapses_to_one_matrix():
    criterion = lw.TimeBlocks(3).criterion(by_hand.problem_of(network("complete", 5000), MODEL))
    ((crossed, batches),) = criterion.kept
    assert crossed.shape == (9, 9)
    assert not batches


def series(times, seed=0):
    """An autoregression of an exponential field at 5 sites, with a tenth of it missing."""
    sites, rng = by_hand.scattered(5), np.random.default_rng(seed)
    root = np.linalg.cholesky(
        by_hand.covariance(lw.Data(sites, sites[:, 0]), lw.Exponential(1, 0.5))
    )
    values = rng.standard_normal((times, 5)) @ root.T
    for t in range(1, times):
        values[t] = 0.5 * values[t - 1] + 0.75**0.5 * values[t]
    values[rng.random(values.shape) < 0.1] = np.nan
    return lw.Data.from_network(sites, values)


def test_one_block_is_the_exact_likelihood():
    data = series(12)
    blocks, exact = (
        lw.fit(data, SIMPLE, method, trend=0) for method in (lw.TimeBlocks(12), lw.ML())
    )
    assert blocks.objective == pytest.approx(exact.objective)
    assert blocks.loglik is None
    assert_allclose(blocks.cov_params(), exact.cov_params(), rtol=1e-3)
    assert blocks.clic == pytest.approx(exact.aic)


def test_the_three_sandwiches_agree_and_allow_for_the_overlap():
    fit = lw.fit(series(600), SIMPLE, lw.TimeBlocks(3))
    exact = np.array(list(fit.uncertainty("exact").stderr.values()))
    assert np.all(np.abs(np.array(list(fit.params.values())) - [1, 0.5, 1 / np.log(2)]) < 3 * exact)
    assert np.all(exact > 1.3 * np.sqrt(2 * np.linalg.inv(fit._optimum.information).diagonal()))
    assert fit.uncertainty().method == "subsample"
    assert_allclose(list(fit.stderr.values()), exact, rtol=0.3)
    assert_allclose(list(fit.uncertainty(replicates=80).stderr.values()), exact, rtol=0.25)
    assert "CLIC" in fit.summary()


def test_row_order_does_not_matter():
    data = series(50)
    order = np.random.default_rng(0).permutation(len(data))
    shuffled = lw.Data(data.coords[order], data.values[order], time=data.time[order])
    first, second = (lw.fit(d, SIMPLE, lw.TimeBlocks(2)).params for d in (data, shuffled))
    assert first == pytest.approx(second, rel=1e-6)


def test_refusals():
    xy, z = by_hand.scattered(60), np.arange(60.0)
    for data, message in [
        (lw.Data(xy, z), "needs data with times"),
        (lw.Data(xy, z, time=z), "scattered over 60 sites and 60 times. Use Vecchia"),
        (lw.Data(xy[[0, 1, 0, 1, 1]], z[:5], time=[0, 0, 1, 1, 1]), "rows 3 and 4 share a site"),
        (series(2), "at least 3 times, and the data have 2"),
        (lw.Data.from_network(by_hand.scattered(5000), np.eye(3, 5000)), "GB.*shorter length"),
    ]:
        with pytest.raises(lw.DataError, match=message):
            lw.fit(data, lw.Nugget() + lw.Exponential(), lw.TimeBlocks(3))
    with pytest.raises(lw.ModelError, match="Power has none"):
        lw.fit(series(9), lw.Metric(lw.Power()), lw.TimeBlocks(3))
    for length in (0, 2.5, True, "3"):
        with pytest.raises(lw.ModelError, match="whole number"):
            lw.TimeBlocks(length)
