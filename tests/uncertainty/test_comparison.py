"""`compare` and `choose_pairs`."""

import pickle

import numpy as np
import pytest

import lagwise as lw

MODEL = lw.Nugget() + lw.Exponential()


@pytest.fixture(scope="module")
def data():
    xy = np.random.default_rng(0).random((150, 2))
    return lw.Data(xy, lw.simulate(lw.Nugget(0.4) + lw.Exponential(1, 0.2), xy, seed=3))


def test_pairwise_fits_are_ranked_by_clic(data):
    fits = [lw.fit(data, model) for model in (lw.Nugget(), MODEL, lw.Nugget() + lw.Spherical())]
    ranked = pickle.loads(pickle.dumps(lw.compare(*fits)))
    assert ranked.criterion == "CLIC"
    assert ranked.order[-1] == 0
    assert ranked.values == pytest.approx(sorted(fit.clic for fit in fits))
    assert ranked.to_frame().loc[ranked.order[0], "difference"] == 0
    assert "exact" in ranked.summary()


def test_likelihoods_are_ranked_by_aic_and_only_ml_may_change_the_trend(data):
    fits = [lw.fit(data, MODEL, lw.ML(), trend=trend) for trend in ("constant", "quadratic")]
    assert lw.compare(fits).values == pytest.approx(sorted(fit.aic for fit in fits))
    for method in (lw.REML(), lw.Pairwise()):
        fits = [lw.fit(data, MODEL, method, trend=trend) for trend in ("constant", "linear")]
        with pytest.raises(lw.ModelError, match="different trends"):
            lw.compare(*fits)


def test_a_likelihood_of_differences_is_not_ranked_against_one_of_values(data):
    """Their difference, and so the ranking, would depend on the units of the values."""
    fits = [lw.fit(data, model, lw.Vecchia(5)) for model in (MODEL, lw.Nugget() + lw.Power())]
    with pytest.raises(lw.ModelError, match="no sill"):
        lw.compare(fits)


def test_unlike_fits_are_refused(data):
    fit = lw.fit(data, MODEL)
    with pytest.raises(lw.DataError, match="different data"):
        lw.compare(fit, lw.fit(lw.Data(data.coords, 2 * data.values), MODEL))
    for method, cause in [
        (lw.Pairwise(max_distance=0.5), "different pairs"),
        (lw.Pairwise(kind="marginal"), "different criteria"),
        (lw.ML(), "different criteria"),
    ]:
        with pytest.raises(lw.ModelError, match=cause):
            lw.compare(fit, lw.fit(data, MODEL, method))
    with pytest.raises(lw.ModelError, match="at least two"):
        lw.compare(fit)


def test_the_same_pairs_may_be_named_in_two_ways_and_the_rows_shuffled(data):
    shuffled = lw.Data(data.coords[::-1], data.values[::-1])
    first = lw.fit(data, MODEL, lw.Pairwise(max_distance=np.inf))
    second = lw.fit(shuffled, MODEL, lw.Pairwise(max_distance=10))
    assert np.ptp(lw.compare(first, second).values) < 1e-3


@pytest.mark.parametrize(
    ("theta", "expected"),
    [(1, [0.25201, 0.38562, 0.62786, 0.65706]), (3, [0.65706, 0.93682, 2.09625, 3.26161])],
)
def test_figure_1_of_bevilacqua_and_others(theta, expected):
    grid = lw.Data.from_grid(np.zeros((7, 7)), spacing=0.5)
    limits = [0.5, 1, 2, np.inf]
    choice = lw.choose_pairs(grid, lw.Exponential(sill=1), limits, at={"range": theta / 3})
    assert 9 * choice.variances["range"] == pytest.approx(expected, abs=6e-6)
    assert choice.best == lw.Pairwise(max_distance=0.5)


def test_the_default_pairs_beat_every_limit_on_scattered_sites(data):
    choice = lw.choose_pairs(data, MODEL)
    assert choice.best == lw.Pairwise()
    stderr = lw.fit(data, MODEL).uncertainty("exact").stderr
    assert choice.variances["sill"][0] == pytest.approx(stderr["sill"] ** 2)
    assert len(choice.to_frame()) == len(choice.candidates) > 3


def test_a_candidate_without_pairs_is_reported(data):
    choice = lw.choose_pairs(data, MODEL, [1e-9, 0.5], parameter="range")
    assert choice.best.max_distance == 0.5
    assert "selects no pair" in choice.notes[0]
    with pytest.raises(lw.DataError, match="no candidate"):
        lw.choose_pairs(data, MODEL, [1e-9])
    with pytest.raises(lw.ModelError, match="must be a list"):
        lw.choose_pairs(data, MODEL, 0.5)
    with pytest.raises(lw.ModelError, match="at="):
        lw.choose_pairs(data, lw.Exponential(1, 1))


def test_simulated_penalties_share_their_fields_so_that_noise_cancels():
    rng = np.random.default_rng(0)
    sites, time = np.tile(rng.random((6, 2)), (40, 1)), np.repeat(np.arange(40.0), 6)
    z = lw.simulate(lw.Gneiting(1, 0.5, 1.5, 0.5, 0.5, 0.5), sites, time=time, seed=0)
    still = lw.Gneiting(alpha=0.5, gamma=0.5, beta=0.5)
    models = (still, lw.Advected(still, velocity_y=0))
    fits = [lw.fit(lw.Data(sites, z, time=time), m, lw.Pairwise(max_time=2)) for m in models]
    shared, own = [], []
    for seed in range(12):
        ranked = lw.compare(fits, uncertainty="simulation", replicates=64, seed=seed)
        shared.append(ranked.values[np.argsort(ranked.order)])
        own.append(fits[1].uncertainty("simulation", replicates=64, seed=seed).clic)
    small, large = np.transpose(shared)
    exact = [fit.uncertainty("exact").clic for fit in fits]
    assert large == pytest.approx(own)
    assert np.std(large - small) < 0.3 * np.std(large)
    assert np.mean(large - small) == pytest.approx(exact[1] - exact[0], abs=0.3 * np.std(large))


def test_a_lead_within_the_noise_of_bootstrapped_penalties_is_noted(data):
    fits = [lw.fit(data, MODEL), lw.fit(data, lw.Nugget() + lw.Matern(smoothness=0.51))]
    assert "within the noise" in lw.compare(fits, uncertainty="bootstrap", replicates=30).summary()
    assert "within the noise" not in lw.compare(fits).summary()
