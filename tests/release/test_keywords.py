"""The keywords that the first release passed on through **options, which no signature can show."""

import numpy as np
import pytest

import lagwise as lw
from release.surface import USUAL, data

pytestmark = pytest.mark.filterwarnings("ignore::lagwise.FitWarning")

XY, Z = data().coords, data().values
KNOWN = lw.Nugget(0.1) + lw.Exponential(1, 0.2)
BINS = {"bins": 5, "max_distance": 0.6, "time_lags": None, "time_tolerance": None, "dips": None}
BINS |= {"azimuths": None, "tolerance": 30, "estimator": "matheron", "anisotropy": None}
NETWORK = lw.Data.from_network(XY[:3], Z.reshape(20, 3))


def one():
    return lw.fit(data(), USUAL)


def two():
    both = lw.Data(XY, np.column_stack([Z, Z + Z[::-1]]))
    return lw.fit_lmc(both, lw.Nugget() + lw.Exponential(range=0.2), trend="constant", **BINS)


@pytest.mark.parametrize("make", [one, two])
def test_a_fit_passes_keywords_on(make):
    fit, at = make(), XY[:4] + 0.01
    shared = {"time": None, "covariates": None, "neighbors": 9}
    for more in ({"signal": True}, {"block": (0.1, 0.1), "block_points": 2}, {"structure": 1}):
        options = shared | more | {"trend": "linear"}
        expected = lw.krige(fit.data, fit.model, at, **options)
        np.testing.assert_array_equal(fit.predict(at, **options).mean, expected.mean)
    options = {"folds": 3, "trend": "linear", "neighbors": 9, "level": 0.8, "seed": 2}
    expected = lw.cross_validate(fit.data, fit.model, **options)
    np.testing.assert_array_equal(fit.cross_validate(**options).coverage, expected.coverage)
    options = shared | {"given": fit.data, "trend": "linear", "size": 2, "seed": 1}
    options |= {"method": "auto", "neighbors": None} | ({"lonlat": False} if make is two else {})
    expected = lw.simulate(fit.model, at, **options)
    np.testing.assert_array_equal(fit.simulate(at, **options), expected)


def test_a_forecast_takes_its_keywords():
    fit, options = lw.fit(NETWORK, lw.Metric(KNOWN, 1)), {"history": 2, "horizon": 2, "trend": 0}
    expected = lw.forecast(NETWORK, fit.model, **options)
    np.testing.assert_array_equal(fit.forecast(**options).mean, expected.mean)


def test_compare_takes_the_keywords_of_uncertainty():
    fits = one(), lw.fit(data(), lw.Exponential())
    found = lw.compare(*fits, uncertainty="bootstrap", window=None, replicates=20, seed=1)
    assert len(found.values) == 2


@pytest.mark.parametrize(
    "options",
    [
        {"method": "pairwise", "max_distance": 4, "max_time": None, "neighbors": None},
        {"method": "pairwise", "kind": "marginal"},
        {"method": "likelihood", "azimuth": 0, "restricted": True, "stop_after": 2},
        {"method": "likelihood", "reference": "auto"},
        {"method": "lattice", "restricted": True, "reference": "auto", "stop_after": 2},
        {"method": "variogram", "lags": 2, "max_distance": 3, "azimuth": 0},
        {"method": "variogram", "reference": "simulation"},
    ],
)
def test_isotropy_tests_take_their_keywords(options):
    grid = lw.Data.from_grid(np.random.default_rng(0).normal(size=(7, 7)).cumsum(axis=1))
    assert 0 <= lw.isotropy_test(grid, replicates=5, trend="constant", **options).pvalue <= 1


def test_read_takes_its_keywords(tmp_path):
    (path := tmp_path / "soil.csv").write_text("survey\n0;0;1,5\n1;0;none\n2;1;-999\n3;1;2\n")
    options = {"sheet": None, "encoding": "utf-8", "delimiter": ";", "decimal": ","}
    options |= {"names": ["x", "y", "z"], "skip_lines": [1], "odd_rows": "skip", "dayfirst": True}
    options |= {"missing": ["none"], "not_missing": [-999], "date_format": None}
    assert lw.read(path, coords=["x", "y"], value="z", **options).values.tolist() == [1.5, -999, 2]


def test_plots_take_their_keywords():
    figure = pytest.importorskip("matplotlib.figure")
    fit, lmc = one(), two()
    forecast = lw.forecast(NETWORK, lw.Metric(KNOWN, 1), history=2)
    for result, options in [
        (fit, {"kind": "lags", "level": None} | BINS),
        (lmc, {"kind": "lags"}),
        (lw.variogram(data()), {"kind": "cloud"}),
        (lmc.predict(XY + 0.01), {"kind": "std", "variable": 1}),
        (lmc.cross_validate(), {"kind": "scatter", "variable": 1}),
        (forecast, {"site": 1, "last": 5, "level": 0.8}),
    ]:
        ax = figure.Figure().subplots()
        result.plot(ax, alpha=0.5, **options)
        assert any(axes.has_data() for axes in ax.figure.axes)
