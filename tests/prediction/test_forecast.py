"""Forecasts against the wind's known errors, and against kriging from each window."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lagwise as lw
from prediction.reference import check

RNG = np.random.default_rng(0)
SITES, VALUES = RNG.random((5, 2)), RNG.normal(size=(16, 5))
VALUES[RNG.random((16, 5)) < 0.25] = VALUES[6:9] = VALUES[-1] = np.nan
MODEL = lw.Nugget(0.1) + lw.Advected(lw.Gneiting(1, 0.5, 2, 0.8, 0.5, 0.6), 0.2, -0.1)


@pytest.mark.parametrize(
    ("model", "rmse"),
    [
        (
            lw.SiteNugget(lw.Gneiting(0.318887, 780.661, 1.11523, 0.871197, 0.5, 0), 0.033079),
            0.47135,
        ),
        (
            lw.SiteNugget(
                lw.Advected(lw.Gneiting(0.316597, 765.865, 1.17159, 0.855406, 0.5, 0), 89.492, 0),
                0.032913,
            ),
            0.46619,
        ),
    ],
)
def test_irish_wind(model, rmse):
    wind = lw.datasets.irish_wind_residuals()
    result = lw.forecast(lw.Data.from_network(wind.sites, wind.values), model, history=3, trend=0)
    errors = result.residuals[3650:]
    assert np.sqrt(np.mean(errors**2, axis=0)).mean() == pytest.approx(rmse, abs=5e-6)


@pytest.mark.parametrize("trend", [0.3, "constant"])
@pytest.mark.parametrize("errors", [None, RNG.random(5), RNG.random((16, 5))])
@pytest.mark.parametrize(
    ("horizon", "time"), [(1, np.arange(16) / 10), (3, RNG.integers(1, 3, 16).cumsum())]
)
def test_each_row_is_kriged_from_its_window(trend, errors, horizon, time):
    data = lw.Data.from_network(SITES, VALUES, time=time, error_variance=errors)
    result = lw.forecast(data, MODEL, history=3, horizon=horizon, trend=trend)
    expected = np.full((2, 16, 5), np.nan)
    for t in range(16):
        back = t - horizon - np.arange(16)[:, None]
        window = np.where((back >= 0) & (back < 3), VALUES, np.nan)
        if not np.isnan(window).all():
            past = lw.Data.from_network(SITES, window, time=time, error_variance=errors)
            kriged = lw.krige(past, MODEL, SITES, time=np.full(5, time[t]), trend=trend)
            expected[:, t] = kriged.mean, kriged.variance
    check(result, *expected)
    assert f"NaN forecasts: {horizon + 1} here" in result.notes[0]


def test_long_format_gives_the_same():
    values = np.random.default_rng(1).normal(size=(8, 5))
    values[3, 2] = np.nan
    wide = lw.forecast(lw.Data.from_network(SITES, values), MODEL, history=2)
    long = lw.Data(np.tile(SITES, (8, 1)), values.ravel(), time=np.arange(8).repeat(5))
    check(lw.forecast(long, MODEL, history=2), wide.mean, wide.variance)


@pytest.mark.parametrize("shape", [(5,), (16, 5)])
def test_covariates_are_honoured(shape):
    drift = np.random.default_rng(2).normal(size=shape)
    plain, steep = (
        lw.forecast(
            lw.Data.from_network(SITES, VALUES + b * drift, covariates=drift), MODEL, history=4
        )
        for b in (0, 50)
    )
    assert_allclose(steep.mean, plain.mean + 50 * drift, atol=1e-9)
    unknown = np.isnan(VALUES[1:]) & (len(shape) == 2)
    assert_array_equal(np.isnan(plain.mean[1:]), unknown)
    assert ("covariates are not known" in plain.notes[-1]) == unknown.any()


def test_refusals():
    data, rng = lw.Data.from_network(SITES, VALUES), np.random.default_rng(3)
    scattered = lw.Data(rng.random((900, 2)), rng.random(900), time=rng.random(900))
    repeated = lw.Data(SITES[[0, 1, 0]], [1, 2, 3], time=[0, 0, 0])
    for given, model, history, message in [
        (data, MODEL, 0, "history must be"),
        (data, lw.Nugget(1), 1, "ignores time"),
        (lw.Data(SITES, np.arange(5)), MODEL, 1, "data with times"),
        (scattered, MODEL, 1, "not a network"),
        (repeated, MODEL, 1, "rows 0 and 2 share"),
    ]:
        with pytest.raises((lw.DataError, lw.ModelError), match=message):
            lw.forecast(given, model, history=history)
