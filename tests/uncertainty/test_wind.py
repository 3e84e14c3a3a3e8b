"""The Irish wind, against a plain NumPy calculation of the same errors."""

import numpy as np
import pytest

import lagwise as lw

SEPARABLE = lw.SiteNugget(lw.Gneiting(gamma=0.5, beta=0))
ADVECTED = lw.SiteNugget(lw.Advected(lw.Gneiting(gamma=0.5, beta=0), velocity_y=0))
ERRORS = {
    SEPARABLE: [0.010391, 36.59, 0.04554, 0.05117, 0.005267],
    ADVECTED: [0.010638, 38.64, 0.05259, 0.05268, 7.773, 0.005211],
}
CLIC = {SEPARABLE: [-932975.1, -932522.9], ADVECTED: [-933855.3, -933409.5]}


@pytest.fixture(scope="module")
def fits():
    wind = lw.datasets.irish_wind_residuals()
    data = lw.Data.from_network(wind.sites, wind.values[:3650])
    return {model: lw.fit(data, model, lw.Pairwise(max_time=3)) for model in ERRORS}


@pytest.mark.parametrize("model", ERRORS)
def test_errors_and_clic(fits, model):
    short, long = (fits[model].uncertainty("subsample", window=m) for m in (4, 30))
    assert list(long.stderr.values()) == pytest.approx(ERRORS[model], rel=2e-4)
    assert [short.clic, long.clic] == pytest.approx(CLIC[model], abs=0.06)


def test_the_default_subsamples_with_a_long_window_that_it_reports(fits):
    found = fits[ADVECTED].uncertainty()
    assert found.method == "subsample"
    assert 30 <= found.window <= 300
    assert f"length {found.window:g}" in fits[ADVECTED].summary()
    assert fits[ADVECTED].uncertainty(window=found.window).stderr == fits[ADVECTED].stderr


def test_exact_errors_of_a_long_series_are_of_the_same_size(fits):
    exact, windows = fits[SEPARABLE].uncertainty("exact"), fits[SEPARABLE].uncertainty(window=4)
    ratios = np.divide(list(exact.stderr.values()), list(windows.stderr.values()))
    assert np.all((ratios > 0.5) & (ratios < 1.5))


def test_clic_picks_the_advected_model(fits):
    assert lw.compare(*fits.values()).best is fits[ADVECTED]
    ranked = lw.compare(*fits.values(), window=4)
    assert ranked.values == pytest.approx([CLIC[ADVECTED][0], CLIC[SEPARABLE][0]], abs=0.06)
