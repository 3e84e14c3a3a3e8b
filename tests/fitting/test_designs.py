"""The default fit on sampling designs that people use, and its notes where it is wrong."""

import numpy as np
import pytest

import lagwise as lw

MODEL = lw.Nugget() + lw.Exponential()
LAYERS = lw.Nugget() + lw.Anisotropic(lw.Exponential(), dip=0, roll=0)


def rms(x):
    return np.sqrt(np.mean(np.square(x)))


def drillholes(seed):
    collars = np.random.default_rng(seed).random((25, 2)) * 500
    sites = np.c_[np.repeat(collars, 40, axis=0), np.tile(np.arange(40) * 2.5, 25)]
    layers = lw.Anisotropic(lw.Exponential(1, 200), 0, 1, dip=0, roll=0, vertical_ratio=0.1)
    return lw.Data(sites, lw.simulate(lw.Nugget(0.1) + layers, sites, seed=seed))


@pytest.mark.parametrize("seed", range(6))
def test_drillholes_give_the_range_between_the_holes(seed):
    assert 100 < lw.fit(drillholes(seed), LAYERS).params["range"] < 500


def test_a_fit_keeps_the_pairs_of_its_own_metric_and_a_new_fit_chooses_afresh(tmp_path):
    fit = lw.fit(data := drillholes(0), LAYERS)

    def share_between_holes(method):
        i, j = method.pairs(data).T
        return np.mean(i // 40 != j // 40)

    assert share_between_holes(fit.method) > 1.3 * share_between_holes(lw.Pairwise())
    assert fit.method == lw.Pairwise()
    assert lw.fit(data, MODEL, fit.method).params == lw.fit(data, MODEL).params
    fit.save(tmp_path / "fit")
    loaded = lw.load(tmp_path / "fit")
    np.testing.assert_array_equal(loaded.method.pairs(data), fit.method.pairs(data))
    assert loaded.stderr == fit.stderr


def test_fits_that_chose_different_pairs_are_compared_on_the_same():
    data = drillholes(0)
    plain, layered = lw.fit(data, MODEL), lw.fit(data, LAYERS)
    ranking = lw.compare(plain, layered)
    assert ranking.best is layered
    assert "made again on those of fit 1" in ranking.notes[0]


def hills(seed):
    rng = np.random.default_rng(seed)
    xy = rng.random((600, 2)) * 300
    height = 20 * np.sin(xy[:, 0] / 60) + 15 * np.cos(xy[:, 1] / 45)
    return lw.Data(xy[:200], height[:200] + 0.2 * rng.normal(size=200)), xy[200:], height[200:]


@pytest.mark.filterwarnings("ignore::lagwise.FitWarning")
@pytest.mark.parametrize("seed", range(10))
def test_slight_noise_on_a_smooth_surface_is_in_the_stated_errors(seed):
    data, targets, truth = hills(seed)
    found = lw.fit(data, lw.Nugget() + lw.Gaussian()).predict(targets)
    assert rms(found.mean - truth) < min(2 * rms(found.std), 0.3)


@pytest.mark.parametrize(
    ("model", "said"),
    [(lw.Nugget(1e-4) + lw.Gaussian(), "too narrow"), (lw.Exponential(), "too wide")],
)
def test_a_fit_that_cross_validation_contradicts_says_so(model, said):
    with pytest.warns(lw.FitWarning) as caught:
        lw.fit(hills(0)[0], model)
    assert any(said in str(w.message) and "Try REML()" in str(w.message) for w in caught)


def test_a_time_limit_shorter_than_the_step_is_blamed_and_not_the_data():
    months = np.arange("2020-01", "2021-01", dtype="datetime64[M]").astype("datetime64[D]")
    rng = np.random.default_rng(0)
    data = lw.Data.from_network(rng.random((10, 2)), rng.normal(size=(12, 10)), time=months)
    with pytest.warns(lw.FitWarning) as caught:
        lw.fit(data, lw.Metric(lw.Exponential()), lw.Pairwise(max_time=3))
    assert "No pair spans two times: max_time is 3 days" in str(caught[0].message)


def test_infill_around_the_highest_values_costs_little_against_the_likelihood():
    truth, model = lw.Nugget(0.05) + lw.Exponential(0.95, 0.1), lw.Nugget() + lw.Exponential()
    for rng in map(np.random.default_rng, range(5)):
        first = lw.Data(xy := rng.random((500, 2)), z := lw.simulate(truth, xy, seed=rng))
        more = xy[np.argsort(z[:200])[-35:]].repeat(8, axis=0) + rng.uniform(
            -0.035, 0.035, (280, 2)
        )
        field = np.r_[z, lw.simulate(truth, more, given=first, trend=0, seed=rng)]
        values, sampled = np.maximum(field + 1.2, 0) ** 1.5, np.r_[:200, 500:780]
        data = lw.Data(np.r_[xy, more][sampled], values[sampled])
        ours, best = (
            np.linalg.norm(lw.fit(data, model, method).predict(xy[200:]).mean - values[200:500])
            for method in (lw.Pairwise(), lw.REML())
        )
        assert ours < 1.07 * best


def test_layers_that_are_far_apart_in_their_metric_are_still_paired():
    """The holes are 4 samples apart, and so 2.5 times nearer than the layers in the model."""
    collars = np.random.default_rng(0).random((100, 2)) * 10
    sites = np.c_[collars.repeat(8, axis=0), np.tile(np.arange(8) / 4, 100)]
    shape = lw.Anisotropic(lw.Exponential(1, 1), 0, 1, dip=0, roll=0, vertical_ratio=0.1)
    data = lw.Data(sites, lw.simulate(lw.Nugget(0.1) + shape, sites, seed=0))
    model = lw.Nugget() + lw.Anisotropic(lw.Exponential(), 0, 1, dip=0, roll=0)
    best = lw.fit(data, model, lw.REML())
    at = {name: best.params[name] for name in best.free}
    ours = lw.choose_pairs(data, model, [lw.Pairwise()], at=at).variances["vertical_ratio"][0]
    assert ours < 2 * best.stderr["vertical_ratio"] ** 2


def orbits(step, reach, speed, drift, seed):
    """A satellite moves `step` radii in a unit of time, and its instrument drifts."""
    time = np.arange(3000.0)
    turn = step * time
    height, east = 0.9 * np.sin(turn), np.arctan2(0.436 * np.sin(turn), np.cos(turn)) - turn / 12.7
    sites = np.c_[np.sqrt(1 - height**2)[:, None] * np.c_[np.cos(east), np.sin(east)], height]
    field = lw.simulate(lw.Metric(lw.Matern(1, reach, 0.8), speed), sites, time=time, seed=seed)
    error = lw.simulate(lw.Exponential(drift, 3 * reach / step), time, seed=seed + 50)
    return lw.Data(sites, field + error, time=time)


@pytest.mark.filterwarnings("ignore::lagwise.FitWarning")
def test_pairs_along_a_track_do_not_settle_on_time_alone():
    fit = lw.fit(orbits(0.02, 0.1, 1e-4, 0.3, seed=2), lw.Nugget() + lw.Metric(lw.Matern()))
    assert 1e-4 < fit.params["speed"] < 1e-3


@pytest.mark.filterwarnings("ignore::lagwise.FitWarning")
def test_nor_do_the_neighbours_of_vecchia():
    data, model = orbits(0.01, 0.05, 1e-5, 0.1, seed=0), lw.Nugget() + lw.Metric(lw.Matern())
    assert 1e-5 < lw.fit(data, model, lw.Vecchia(10)).params["speed"] < 1e-4
