"""Each model that has a formula or a surface of its own, by every method and through every use."""

import json

import numpy as np
import pytest

import lagwise as lw
from lagwise._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::lagwise.FitWarning")
SITES, DAYS = np.random.default_rng(0).random((5, 2)), 10
COORDS, TIME = np.tile(SITES, (DAYS, 1)), np.arange(float(DAYS)).repeat(len(SITES))
TARGETS, LATER = SITES[:3] + 0.05, {"time": DAYS - 0.5}
TABLE = lw.Custom(lambda r, power: np.exp(-(r**power)), power=(0.5, 2)).correlation
MEMORY = lw.Exponential(1, 1.5)
# Each with a sill and one parameter of its own, which a fit must find again.
MODELS = {
    "custom": (lambda sill, x: lw.Separable(lw.Custom(TABLE, sill, 0.4, power=x), MEMORY), 1.3),
    "varying": (
        lambda sill, x: lw.Varying(
            lw.Separable(lw.Exponential(sill, 0.4), MEMORY), sill={"x": x} if x else ["x"]
        ),
        1.5,
    ),
    "spread": (lambda sill, x: lw.Advected(lw.Exponential(sill, 0.5), 0.2, 0, spread=x), 0.3),
    "matern": (lambda sill, x: lw.Gneiting(sill, 0.3, 1, 0.8, beta=x, smoothness=1.2), 0.5),
    "periodic": (
        lambda sill, x: lw.Separable(lw.Exponential(sill, 0.4), lw.Periodic(4, 1, x, 0.5)),
        0.3,
    ),
}
METHODS = [
    lw.Pairwise(),
    lw.Pairwise(kind="marginal"),
    lw.Pairwise(kind="conditional"),
    lw.Pairwise(robust=True),
    lw.ML(),
    lw.REML(),
    lw.Vecchia(5),
    lw.TimeBlocks(3),
    lw.MIVQ(),
    lw.LeastSquares(max_distance=1),
]


@pytest.fixture(scope="module", params=MODELS)
def case(request):
    """The truth, the model to fit, its own parameter's true value, and data."""
    make, own = MODELS[request.param]
    truth, free = lw.Nugget(0.1) + make(1, own), lw.Nugget(0.1) + make(None, None)
    return (
        truth,
        free,
        own,
        lw.Data(COORDS, lw.simulate(truth, COORDS, time=TIME, seed=1), time=TIME),
    )


@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_every_method_finds_it_with_errors_and_keeps_it_in_a_file(case, method, tmp_path):
    _, free, own, data = case
    fit = lw.fit(data, free, method)
    name, errors = fit.free[1], np.array([*fit.stderr.values()])
    low, high = fit.conf_int(0.9999)[name]
    assert fit.converged
    assert (errors > 0).all()
    assert low <= own <= high
    criterion, at = fit.method.criterion(fit._problem), np.array([1.0, own])
    slopes = [(criterion(at + x)[0] - criterion(at - x)[0]) / 2e-6 for x in 1e-6 * np.eye(2)]
    np.testing.assert_allclose(criterion(at)[1], slopes, rtol=1e-4)
    fit.save(tmp_path / "fit.lw")
    again = lw.load(tmp_path / "fit.lw")
    assert (again.model, again.stderr) == (fit.model, fit.stderr)
    np.testing.assert_array_equal(*(x.predict(TARGETS, **LATER).mean for x in (again, fit)))
    assert name in str(again.summary())


def test_the_ways_to_errors_agree(case):
    fit = lw.fit(case[3], case[1])
    exact = fit.uncertainty("exact").stderr
    for way in ("sampled", "simulation"):
        assert fit.uncertainty(way).stderr == pytest.approx(exact, rel=0.2)
    assert 0.1 < fit.uncertainty("subsample", window=3).stderr["sill"] / exact["sill"] < 3
    assert 0.2 < fit.uncertainty("bootstrap", replicates=4).stderr["sill"] / exact["sill"] < 3


@pytest.mark.parametrize("method", [lw.Pairwise(), lw.Vecchia(5)], ids=repr)
def test_limits_counts_lists_and_batches(case, method):
    _, free, _, data = case
    z, plain = data.values, lw.fit(data, free, method)
    limits = lw.Data(COORDS, z.clip(low := np.quantile(z, 0.2)), time=TIME, below=z < low)
    counts = lw.Data(COORDS, np.random.default_rng(0).poisson(np.exp(4 + z)), time=TIME)
    for fit in (lw.fit(limits, free, method), lw.fit(counts, free, method, family="poisson")):
        assert fit.converged
        assert abs(fit.params["sill"] - plain.params["sill"]) < 2 * plain.stderr["sill"]
        assert (fit.predict(TARGETS, **LATER).variance > 0).all()
    assert lw.fit_many([data], free, method)[0].params == pytest.approx(plain.params)
    twice = lw.fit([data, data], free, method)
    assert abs(twice.params["sill"] - plain.params["sill"]) < plain.stderr["sill"]


@pytest.mark.parametrize("options", [{}, {"block": 0.1}, {"neighbors": 20}])
def test_conditional_fields_have_the_moments_of_kriging(case, options):
    truth, _, _, data = case
    exact = lw.krige(data, truth, TARGETS, **LATER, **options)
    fields = lw.simulate(truth, TARGETS, given=data, size=2000, seed=0, **LATER, **options)
    np.testing.assert_allclose((fields.mean(axis=0) - exact.mean) / exact.std, 0, atol=0.1)
    np.testing.assert_allclose(fields.var(axis=0), exact.variance, rtol=0.12)


def test_validation_and_forecasts_are_calibrated(case):
    truth, _, _, data = case
    checked = lw.cross_validate(data, truth)
    assert np.mean((checked.mean - data.values) ** 2 / checked.variance) == pytest.approx(
        1, abs=0.45
    )
    ahead = lw.forecast(data, truth, history=2)
    first = lw.krige(data._take(slice(10)), truth, ahead.sites, time=2)
    np.testing.assert_allclose([ahead.mean[2], ahead.variance[2]], [first.mean, first.variance])


def test_the_command_line_fits_and_predicts(case, tmp_path, monkeypatch, capsys):
    _, free, _, data = case
    monkeypatch.chdir(tmp_path)
    data.to_frame().to_csv("rows.csv", index=False)
    free.save("model.lw")
    text = "model.lw" if "Custom" in repr(free) else repr(free)
    columns = ["--coords", "x,y", "--value", "value", "--time", "time"]
    main(["fit", "rows.csv", *columns, "--model", text, "--save", "fit.lw"])
    fit = lw.load("fit.lw")
    assert fit.params == pytest.approx(lw.fit(data, free).params, rel=1e-5)
    capsys.readouterr()
    main(["predict", "fit.lw", "--at", "rows.csv", "--signal", "--json"])
    exact = fit.predict(COORDS, time=TIME, signal=True)
    assert json.loads(capsys.readouterr().out)["mean"] == pytest.approx(exact.mean)
