"""What `Fit.uncertainty` returns, by each method, and what it refuses."""

import pickle

import numpy as np
import pytest

import lagwise as lw
from lagwise._inference.uncertainty.spatial_windows import in_space, window_sums
from lagwise._inference.uncertainty.windows import in_time

MODEL = lw.Nugget() + lw.Exponential()
IN_TIME = lw.Gneiting(alpha=1, gamma=0.5, beta=0)


def scattered(n, scale, **options):
    xy = np.random.default_rng(0).random((n, 2))
    values = lw.simulate(lw.Nugget(0.3) + lw.Exponential(1, scale), xy, seed=1)
    return lw.Data(xy, values, **options)


def series(times):
    sites = np.random.default_rng(0).random((5, 2))
    time = np.repeat(np.arange(times, dtype=float), 5)
    values = lw.simulate(
        lw.Gneiting(1, 1, 1, 1, 0.5, 0), np.tile(sites, (times, 1)), time=time, seed=0
    )
    return sites, values.reshape(times, 5)


def errors(result):
    return np.array(list(result.stderr.values()))


@pytest.fixture(scope="module")
def fit():
    return lw.fit(scattered(400, 0.08), MODEL)


def test_the_methods_agree(fit):
    exact = fit.uncertainty("exact")
    assert fit.uncertainty().method == "exact"
    simulated = fit.uncertainty("simulation", replicates=1000)
    assert errors(simulated) == pytest.approx(errors(exact), rel=0.1)
    bootstrap = fit.uncertainty("bootstrap", replicates=99)
    assert errors(bootstrap) == pytest.approx(errors(exact), rel=0.4)
    assert bootstrap.clic - fit.objective == pytest.approx(exact.clic - fit.objective, rel=0.3)
    for result in (exact, simulated, pickle.loads(pickle.dumps(bootstrap))):
        assert result.description in result.summary()
        for name, (low, high) in result.conf_int().items():
            assert 0 <= low < fit.params[name] < high == result.to_frame().loc[name, "97.5%"]


@pytest.mark.parametrize("method", ["subsample", "simulation", "bootstrap"])
def test_the_threads_change_no_bit(fit, method):
    options, before, found = (
        {} if method == "subsample" else {"replicates": 9},
        lw.get_threads(),
        [],
    )
    for count in (1, 3):
        lw.set_threads(count)
        found.append(fit.uncertainty(method, **options).stderr)
    lw.set_threads(before)
    assert found[0] == found[1]


def test_time_windows_follow_the_formula():
    scores = np.random.default_rng(0).normal(size=(2, 50))
    scores -= scores.mean(axis=1, keepdims=True)
    sums = np.array([scores[:, t : t + 7].sum(axis=1) for t in range(44)])
    found = in_time(scores[:, ::-1], 3 + np.arange(50)[::-1] / 4, np.eye(2), 7 / 4)
    assert found.variability == pytest.approx(50 / 7 * sums.T @ sums / 44)


def test_the_window_grows_with_the_memory_of_the_scores():
    noise, time = np.random.default_rng(0).normal(size=20_000), np.arange(20_000.0)
    smooth = np.convolve(noise, 0.9 ** np.arange(100), "same")
    short, long = (in_time(x[None], time, np.eye(1)) for x in (noise, smooth))
    assert long.width > 2 * short.width
    assert long.variability[0, 0] == pytest.approx(20_000 / 0.1**2, rel=0.3)


def test_spatial_windows_hold_each_row_as_often_and_find_a_known_variance():
    rng = np.random.default_rng(0)
    cube = window_sums(np.ones((1, 50)), rng.random((3, 50)), 0.01)
    assert cube.sum() == 50 * 4**3
    noise = rng.normal(size=(40, 150, 150))
    moving = sum(np.roll(noise, (i, j), (1, 2)) for i in range(4) for j in range(4))
    coords = np.indices((150, 150)).reshape(2, -1).T.astype(float)
    found = [in_space(x.reshape(1, -1), coords, np.eye(1)).variability for x in moving]
    assert np.mean(found) == pytest.approx(150**2 * 16**2, rel=0.1)


def test_subsampling_with_far_pairs_matches_exact_in_any_units():
    data = scattered(4000, 0.015)
    fit = lw.fit(data, MODEL)
    found = fit.uncertainty("subsample")
    assert errors(found) == pytest.approx(errors(fit.uncertainty("exact")), rel=0.25)
    other = lw.fit(lw.Data(1e3 * data.coords[::-1] + 5e6, 1e-4 * data.values[::-1]), MODEL)
    expected = errors(found) * [1e-8, 1e-8, 1e3]
    assert errors(other.uncertainty("subsample")) == pytest.approx(expected, rel=1e-4)


def test_auto_sees_heavy_tails():
    sites, values = series(1000)
    spread = np.exp(0.5 * np.random.default_rng(1).normal(size=200)).repeat(5)[:, None]
    fit = lw.fit(lw.Data.from_network(sites, spread * values), IN_TIME)
    assert fit.stderr["sill"] > 1.5 * fit.uncertainty("exact").stderr["sill"]


def test_gaps_and_uneven_dates_leave_the_errors_alike():
    sites, values = series(400)
    rng, whole = np.random.default_rng(2), lw.fit(lw.Data.from_network(sites, values), IN_TIME)
    values[rng.random(values.shape) < 0.1] = np.nan
    data = lw.Data.from_network(sites, values, time=np.arange(400) + 0.01 * rng.random(400))
    for method in ("auto", "exact"):
        found = lw.fit(data, IN_TIME).uncertainty(method)
        assert errors(found) == pytest.approx(errors(whole.uncertainty(method)), rel=0.15)


def test_bad_windows_name_the_cause_and_the_way_out(fit):
    short = lw.fit(lw.Data.from_network(*series(60)), IN_TIME)
    assert short.uncertainty().method == "exact"
    for target, window, cause in [
        (short, 61, "longer"),
        (short, 40, "too few"),
        (fit, 2, "larger"),
    ]:
        with pytest.raises(lw.DataError, match=f"{cause}.*'exact'"):
            target.uncertainty("subsample", window=window)
    with pytest.warns(lw.FitWarning, match="too few") as caught:
        assert short.uncertainty(window=np.timedelta64(12, "D")).window == 12
    assert caught[0].filename == __file__
    for options in [{"window": 0}, {"replicates": 2}, {"method": "exact", "window": 3}]:
        with pytest.raises(lw.ModelError):
            fit.uncertainty(**options)


@pytest.mark.filterwarnings("ignore::lagwise.FitWarning")
def test_what_the_data_cannot_identify_has_no_limits(fit):
    twice = lw.fit(fit.data, lw.Nugget() + lw.Nugget() + lw.Exponential())
    assert twice.stderr["nugget_1"] == np.inf
    assert twice.conf_int()["nugget_2"] == (0, np.inf)
    assert twice.stderr["range"] == pytest.approx(fit.stderr["range"], rel=1e-3)
    assert "singular" in twice.uncertainty().notes[0]


def test_an_interval_is_cut_at_a_bound(fit):
    bounded = lw.fit(fit.data, MODEL, bounds={"range": (0.15, 0.16)})
    assert bounded.conf_int()["range"] == (0.15, 0.16)
    assert 0 < bounded.stderr["range"] < np.inf


def test_a_model_without_a_sill(fit):
    power = lw.fit(fit.data, lw.Power(exponent=0.5), lw.Pairwise(max_distance=0.05))
    simulated = power.uncertainty("simulation", replicates=500)
    assert errors(simulated) == pytest.approx(errors(power.uncertainty("exact")), rel=0.12)


@pytest.mark.filterwarnings("ignore:No spatial structure")
def test_a_bootstrap_serves_a_likelihood_and_counts_its_failures(monkeypatch):
    def every_third_fails(*arguments, real=lw.REML.refit):
        found = real(*arguments)
        found.converged[2::3] = False
        return found

    monkeypatch.setattr(lw.REML, "refit", every_third_fails)
    fit = lw.fit(scattered(60, 0.2), lw.Exponential(range=0.1), lw.REML())
    with pytest.warns(lw.FitWarning, match="24 of 96 bootstrap fits failed"):
        found = fit.uncertainty("bootstrap", replicates=96)
    assert (found.failed, found.replicates) == (24, 72)
    assert found.stderr["sill"] == pytest.approx(fit.params["sill"] * (2 / 59) ** 0.5, rel=0.25)


def test_lonlat_has_the_errors_of_the_plane_that_it_was_fitted_on():
    data, model = scattered(150, 0.15), lw.Anisotropic(lw.Exponential(), 30, 0.5)
    fit = lw.fit(lw.Data(10 * data.coords + [0, 55], data.values, lonlat=True), model)
    flat = lw.fit(lw.Data(fit._problem.sites.coords, data.values), model)
    assert errors(fit) == pytest.approx(errors(flat), rel=1e-9)
