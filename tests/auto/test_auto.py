"""`lw.auto` on simulated data whose truth is known, and on ugly designs."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lagwise as lw
from lagwise._auto import search, trials
from lagwise._cli import main

TRUTH = lw.Nugget(0.1) + lw.Exponential(sill=0.9, range=0.2)
LEVELS = (np.arange(100) + 0.5) / 100


def field(n, seed=0, d=2):
    xy = np.random.default_rng(seed).random((n, d))
    return xy, lw.simulate(TRUTH, xy, seed=seed)


def crps(prediction, truth):
    miss = truth[:, None] - prediction.quantile(LEVELS)
    return 2 * np.mean(miss * (LEVELS - (miss < 0)))


def coverage(prediction, truth):
    low, high = prediction.interval()
    return np.mean((low <= truth) & (truth <= high))


@pytest.fixture(scope="module")
def skewed():
    """Lognormal values with a curved effect of depth, a factor, and a covariate of no use."""
    (xy, z), rng = field(1300), np.random.default_rng(1)
    frame = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "depth": rng.uniform(1, 5, len(z))})
    frame["soil"], frame["noise"] = rng.choice(["clay", "sand"], len(z)), rng.normal(size=len(z))
    frame["v"] = np.exp(z - (frame.depth - 3) ** 2 / 2 + (frame.soil == "sand"))
    names = ["depth", "soil", "noise"]
    data = lw.Data.from_frame(frame[:300], coords=["x", "y"], value="v", covariates=names)
    return data, lw.auto(data), frame[300:]


def at(frame):
    return {"coords": frame[["x", "y"]], "covariates": frame[["depth", "soil", "noise"]]}


def test_it_comes_near_the_true_model(skewed):
    data, found, new = skewed
    true = lw.krige(data, TRUTH, **at(new), trend="depth + I(depth**2) + soil", transform="log")
    plain = lw.fit(data, lw.Nugget() + lw.Exponential()).predict(**at(new))
    ours, values = found.predict(**at(new)), new.v.to_numpy()
    assert crps(ours, values) < 1.04 * crps(true, values) < 0.8 * crps(plain, values)
    assert 0.92 < coverage(ours, values) < 0.98
    assert "cr(depth" in found.best.trend
    assert "skewed to the right" in found.summary()


def test_its_call_reproduces_the_best_fit(skewed):
    data, found, _ = skewed
    assert found.call in found.summary()
    assert eval(found.call, {"lw": lw, "data": data}).params == pytest.approx(found.best.params)
    assert found.weights.sum() == pytest.approx(1)
    assert len(found.weights) == len(found.fits)


def test_moments_and_probabilities_agree_with_the_quantiles(skewed):
    _, found, new = skewed
    prediction = found.predict(**at(new[:20]))
    table = prediction.quantile((np.arange(4000) + 0.5) / 4000)
    assert_allclose(prediction.mean, table.mean(axis=1), rtol=0.005)
    assert_allclose(prediction.std, table.std(axis=1), rtol=0.03)
    assert_allclose(prediction.exceedance(prediction.quantile(0.8)), 0.2, atol=1e-8)


def test_it_honours_the_data(skewed):
    data, found, _ = skewed
    own = at(data.to_frame()[:5])
    assert_allclose(found.predict(**own).mean, data.values[:5], rtol=1e-5)
    assert_allclose(found.simulate(**own, given=data, seed=0), data.values[:5], rtol=1e-5)


def test_conditional_fields_follow_the_prediction(skewed):
    data, found, new = skewed
    fields = found.simulate(**at(new[:6]), given=data, size=4000, seed=0)
    under = fields < found.predict(**at(new[:6])).quantile(0.8)
    assert_allclose(under.mean(axis=0), 0.8, atol=0.025)


def test_validation_of_a_row_is_its_prediction_from_the_rest():
    xy, z = field(120)
    found = lw.auto(lw.Data(xy, np.exp(z)))
    direct = found.predict(xy[:1], given=lw.Data(xy[1:], np.exp(z[1:])))
    assert found.cross_validate().median[0] == pytest.approx(direct.median[0], rel=0.01)


def test_it_is_saved_whole(skewed, tmp_path):
    _, found, new = skewed
    found.save(tmp_path / "a.lagwise")
    back = lw.load(tmp_path / "a.lagwise")
    assert back.summary() == found.summary()
    assert_array_equal(back.predict(**at(new)).mean, found.predict(**at(new)).mean)
    assert back.cross_validate().crps == found.cross_validate().crps


def test_new_levels_and_far_covariates_warn(skewed):
    _, found, new = skewed
    with pytest.warns(lw.FitWarning, match="no 'soil' of 'peat'"):
        assert np.isfinite(found.predict(**at(new[:3].assign(soil="peat"))).mean).all()
    with pytest.warns(lw.FitWarning, match="'depth' far outside"):
        assert np.isfinite(found.predict(**at(new[:3].assign(depth=-50.0))).mean).all()


def test_intervals_hold_in_a_calm_and_in_a_rough_part():
    xy, z = field(2400, seed=2)
    rough = xy[:, 0] > 0.6
    z = z * np.where(rough, 4, 1)
    prediction = lw.auto(lw.Data(xy[:600], z[:600])).predict(xy[600:])
    low, high = prediction.interval()
    inside = (low <= z[600:]) & (z[600:] <= high)
    assert 0.91 < inside[rough[600:]].mean() < 0.985
    assert 0.91 < inside[~rough[600:]].mean() < 0.985


def test_zeros_keep_their_share():
    xy, z = field(1300, seed=3)
    rain = np.maximum(z - np.median(z), 0) ** 2
    found = lw.auto(lw.Data(xy[:300], rain[:300]))
    prediction = found.predict(xy[300:])
    assert prediction.exceedance(0).mean() == pytest.approx(np.mean(rain[300:] > 0), abs=0.1)
    assert prediction.quantile(0.001).min() == 0
    again = eval(found.call, {"lw": lw, "data": found.data})
    assert again.params == pytest.approx(found.best.params)


def test_limits_of_detection_are_not_taken_for_values():
    xy, z = field(1200, seed=4)
    values, limit = np.exp(z), np.exp(np.quantile(z, 0.4))
    data = lw.Data(xy[:200], np.maximum(values[:200], limit), below=values[:200] < limit)
    prediction = lw.auto(data).predict(xy[200:])
    assert 1 - prediction.exceedance(limit).mean() == pytest.approx(0.4, abs=0.07)


@pytest.mark.parametrize("effort", ["exposure", "trials"])
def test_counts_take_a_family(effort, tmp_path):
    (xy, z), rng = field(650, seed=5), np.random.default_rng(5)
    size = rng.integers(5, 20, len(z))
    rate = np.exp(z - 1) if effort == "exposure" else 1 / (1 + np.exp(-z))
    counts = rng.poisson(size * rate) if effort == "exposure" else rng.binomial(size, rate)
    lw.auto(lw.Data(xy[:150], counts[:150], **{effort: size[:150]})).save(tmp_path / "a")
    found = lw.load(tmp_path / "a")
    true = lw.krige(found.data, TRUTH, xy[150:], family=found.best.family, signal=True)
    assert crps(found.predict(xy[150:], signal=True), rate[150:]) < 1.1 * crps(true, rate[150:])
    medians = found.predict(xy[150:], **{effort: size[150:]}).median
    assert_array_equal(medians, medians.round())
    assert np.isfinite(found.cross_validate().log_score)


def test_folds_resemble_the_targets():
    xy, z = field(700, seed=6)
    gap = np.hypot(*(xy - 0.5).T) < 0.25
    data = lw.Data(xy[~gap], z[~gap])
    assert "one row at a time" in " ".join(lw.auto(data, seconds=1e-3).summary().split())
    folds = lw.auto(data, targets=xy[gap], seconds=1e-3).cross_validate().folds
    assert np.bincount(folds).mean() > 8


def test_drillholes_are_left_out_whole():
    collars = np.random.default_rng(7).random((20, 2)).repeat(15, axis=0)
    xyz = np.column_stack([collars, np.tile(np.arange(15) * -0.004, 20)])
    found = lw.auto(lw.Data(xyz, np.exp(lw.simulate(TRUTH, xyz, seed=7))), seconds=1e-3)
    assert (np.ptp(found.cross_validate().folds.reshape(20, 15), axis=1) == 0).all()


def test_a_network_on_the_globe_with_repeated_rows():
    rng = np.random.default_rng(8)
    sites, time = (rng.random((12, 2)) * 5 + [178, 50]).repeat(20, axis=0), np.tile(range(20), 12)
    model = lw.Nugget(0.1) + lw.Gneiting(1, 400, 3, 0.5, 0.5, 0.5)
    time[1] = 0
    z = lw.simulate(model, sites, time=time, lonlat=True, seed=8)
    found = lw.auto(lw.Data(sites[20:], z[20:], time=time[20:], lonlat=True), targets=sites[:1])
    assert np.corrcoef(found.predict(sites[:20], time=time[:20]).mean, z[:20])[0, 1] > 0.4
    assert lw.auto(lw.Data(sites, z, time=time, lonlat=True), seconds=1e-3).fits


@pytest.mark.parametrize("seed", range(4))
def test_fifteen_rows(seed):
    xy, z = field(215, seed)
    found = lw.auto(lw.Data(xy[:15], np.exp(z[:15]), covariates={"u": xy[:15, 0] ** 2}))
    assert coverage(found.predict(xy[15:], covariates={"u": xy[15:, 0] ** 2}), np.exp(z[15:])) > 0.7


def test_an_executor_changes_nothing():
    data = lw.Data(*field(80))
    with ThreadPoolExecutor(2) as pool:
        assert_allclose(lw.auto(data, executor=pool).weights, lw.auto(data).weights)


def test_many_rows_are_sampled_and_the_finalists_have_them_all(monkeypatch):
    monkeypatch.setattr(search, "SAMPLE_ROWS", 200)
    xy, z = field(500)
    found = lw.auto(lw.Data(xy, z))
    assert [len(fit.data) for fit in found.fits] == [500] * len(found.fits)


def test_a_candidate_that_fails_is_noted(monkeypatch):
    def solve(problem, method, usual=trials.solve):
        if "Matern" in repr(problem.layout.model):
            raise lw.ModelError("no luck")
        return usual(problem, method)

    monkeypatch.setattr(trials, "solve", solve)
    assert any("skipped: no luck" in note for note in lw.auto(lw.Data(*field(40))).notes)


def test_a_budget_is_noted():
    assert "Time ran out" in lw.auto(lw.Data(*field(80)), seconds=1e-6).notes[0]


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        (np.ones(30) * 2.5, {}, "no variance"),
        (np.arange(30.0), {"seconds": -1}, "seconds"),
        (np.arange(30.0), {"executor": 3}, "executor"),
        (np.arange(30.0), {"targets": np.ones((4, 3))}, "coordinates"),
        (np.arange(60.0).reshape(30, 2), {}, "one variable"),
    ],
)
def test_bad_input(values, options, words):
    with pytest.raises((lw.DataError, lw.ModelError), match=words):
        lw.auto(lw.Data(field(30)[0], values), **options)


def test_blocks_and_totals(skewed):
    xy, z = field(100)
    found = lw.auto(lw.Data(xy, np.exp(z)))
    cells = 0.5 + (np.indices((8, 8)).reshape(2, -1).T - 3.5) / 40
    block, points = found.predict([[0.5, 0.5]], block=[0.2, 0.2]), found.predict(cells)
    assert block.mean[0] == pytest.approx(points.total(1 / 64).mean, rel=0.1)
    assert block.std[0] < points.std.mean()


def test_the_command_line(skewed, tmp_path, capsys, monkeypatch):
    data, _, new = skewed
    monkeypatch.chdir(tmp_path)
    data.to_frame()[:100].to_csv("a.csv", index=False)
    new[:50].to_csv("b.csv", index=False)
    columns = "--coords x,y --value v --covariates depth,soil"
    assert not main(f"auto a.csv {columns} --at b.csv --save a.lagwise --plot a.png".split())
    assert "lw.fit(data" in capsys.readouterr().out
    assert not main(["predict", "a.lagwise", "--at", "b.csv", "-o", "c.csv"])
    assert not main(["validate", "a.lagwise"])
    assert_allclose(pd.read_csv("c.csv")["mean"], lw.load("a.lagwise").predict(**at(new[:50])).mean)


def test_scikit_learn():
    from lagwise.sklearn import KrigingRegressor

    xy, z = field(90)
    ours = KrigingRegressor("auto").fit(xy[:70], z[:70]).predict(xy[70:])
    assert_allclose(ours, lw.auto(lw.Data(xy[:70], z[:70])).predict(xy[70:]).mean)


def test_no_covariate_is_lost_in_silence():
    xy, z = field(60)
    covariates = {"owner": ["it's", 'a "b"'] * 30, "same": np.ones(60)}
    found = lw.auto(lw.Data(xy, z + [0, 5] * 30, covariates=covariates))
    assert "owner" in found.best.trend
    assert "No candidate has same" in found.notes[0]


def test_white_noise_keeps_its_variance():
    rng = np.random.default_rng(9)
    xy, z = rng.random((2600, 2)), rng.normal(size=2600)
    found = lw.auto(lw.Data(xy[:600], z[:600]))
    assert found.cross_validate().rmse > 0.97 * z[:600].std()
    assert 0.93 < coverage(found.predict(xy[600:]), z[600:]) < 0.97
