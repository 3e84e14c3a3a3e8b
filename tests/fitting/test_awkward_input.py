"""Input that is awkward or bad, and what a fit says about it."""

import numpy as np
import pytest

import lagwise as lw
from support import gaussian_field, scattered

XY, Z = scattered(300)
MODEL = lw.Nugget() + lw.Exponential()
PLAIN = lw.fit(lw.Data(XY, Z), MODEL)


def test_a_sound_fit_has_nothing_to_note():
    assert PLAIN.converged
    assert PLAIN.notes == []


def test_replicates_give_the_nugget_without_bias():
    field, rng = np.tile(gaussian_field(lw.Exponential(1, 0.02), XY), 4), np.random.default_rng(1)
    sets = [lw.Data(np.tile(XY, (4, 1)), field + rng.normal(0, 0.5, 1200)) for _ in range(20)]
    nuggets = [lw.fit(data, MODEL).params["nugget"] for data in sets]
    assert np.mean(nuggets) == pytest.approx(0.25, abs=3 * np.std(nuggets) / np.sqrt(20))
    assert np.std(nuggets) < 0.02


def test_a_repeated_site_without_a_nugget_names_the_callers_rows():
    data = lw.Data(np.vstack([XY, XY[7]]), np.r_[np.nan, Z[1:], 3])
    with pytest.raises(lw.DataError, match=r"rows 7 and 300 share a site.*Nugget"):
        lw.fit(data, lw.Exponential())


def test_repeated_rows_cannot_drive_the_nugget_to_zero_unnoticed():
    with pytest.raises(lw.DataError, match=r"rows 0 and 300.*very same value"):
        lw.fit(lw.Data(np.tile(XY, (2, 1)), np.tile(Z, 2)), MODEL)


def test_missing_values_are_left_out_and_counted():
    fit = lw.fit(lw.Data(np.vstack([XY, XY[:2] + 1]), np.r_[Z, np.nan, np.nan]), MODEL)
    assert fit.params == PLAIN.params
    assert fit.notes == ["2 missing values were left out."]


@pytest.mark.parametrize(
    ("data", "method", "message"),
    [
        (lw.Data(XY[:2], Z[:2]), lw.Pairwise(), "at least 3 usable rows, and there are 2"),
        (lw.Data(XY, np.full(300, 0.1)), lw.Pairwise(), "no variance"),
        (
            lw.Data.from_grid(Z.reshape(15, 20), spacing=5),
            lw.Pairwise(2),
            "smallest distance.* is 5",
        ),
        (lw.Data(XY, Z), lw.Pairwise(max_time=1), "needs data with times"),
        (lw.Data(XY, np.c_[Z, Z]), lw.Pairwise(), "one variable"),
        (
            lw.Data(XY, Z, covariates={"a": XY[:, 0], "b": 1 - XY[:, 0]}),
            lw.Pairwise(),
            "'b' is collinear",
        ),
        (XY, lw.Pairwise(), r"lw\.Data"),
    ],
)
def test_unusable_data_are_refused(data, method, message):
    with pytest.raises(lw.DataError, match=message):
        lw.fit(data, MODEL, method)


@pytest.mark.parametrize(
    ("stretch", "shift", "factor", "offset"),
    [(1e6, 0, 1, 0), (1, 5e6, 1, 0), (1, 0, 1e-9, 0), (1, 0, 1, 1e9), (1e-4, 0, 1e7, 0)],
)
@pytest.mark.parametrize("part", [lw.Exponential(), lw.Anisotropic(lw.Spherical()), lw.Power()])
def test_units_and_order_do_not_matter(part, stretch, shift, factor, offset):
    order = np.random.default_rng(0).permutation(300)
    moved = lw.Data(XY[order] * stretch + shift, Z[order] * factor + offset)
    plain, found = (lw.fit(data, lw.Nugget() + part).model for data in (lw.Data(XY, Z), moved))
    expected = factor**2 * plain.variogram(XY[:20] - 0.5)
    np.testing.assert_allclose(found.variogram((XY[:20] - 0.5) * stretch), expected, rtol=1e-5)


@pytest.mark.parametrize(
    "method", [lw.Pairwise(), lw.Pairwise(np.inf), lw.Pairwise(kind="marginal")]
)
@pytest.mark.parametrize("seed", range(5))
def test_white_noise_is_called_so(method, seed):
    with pytest.warns(lw.FitWarning, match="No spatial structure"):
        fit = lw.fit(lw.Data(XY, np.random.default_rng(seed).normal(size=300)), MODEL, method)
    assert fit.converged


@pytest.mark.parametrize("part", [lw.Exponential(), lw.Spherical(), lw.Gaussian(), lw.Matern()])
def test_a_pure_trend_has_no_sill(part):
    with pytest.warns(lw.FitWarning, match="No sill"):
        lw.fit(lw.Data(XY, 5 * XY[:, 0] + 0.01 * Z), lw.Nugget() + part)


@pytest.mark.parametrize("kind", ["marginal", "conditional"])
def test_a_pure_trend_has_no_sill_by_the_other_kinds(kind):
    fit = lw.fit(lw.Data(XY, 5 * XY[:, 0] + 0.01 * Z), MODEL, lw.Pairwise(kind=kind))
    assert any(note.startswith("No sill") for note in fit.notes)


def test_with_a_linear_trend_the_slope_does_not_matter():
    flat, steep = (lw.fit(lw.Data(XY, Z + b * XY[:, 0]), MODEL, trend="linear") for b in (0, 500))
    assert steep.params == pytest.approx(flat.params, rel=1e-6)


def test_covariates_join_the_trend():
    by_name = lw.fit(lw.Data(XY, Z), MODEL, trend="linear")
    assert lw.fit(lw.Data(XY, Z, covariates=XY), MODEL).params == pytest.approx(by_name.params)


def test_parameters_that_cannot_be_told_apart_are_named():
    with pytest.warns(lw.FitWarning, match="nugget_1 and nugget_2 cannot be told apart"):
        lw.fit(lw.Data(XY, Z), lw.Nugget() + MODEL)
    with pytest.warns(lw.FitWarning, match="cannot identify azimuth"):
        lw.fit(lw.Data(XY, Z), lw.Nugget() + lw.Anisotropic(lw.Exponential(), ratio=1))


@pytest.mark.parametrize("kind", ["difference", "marginal"])
def test_a_huge_error_variance_all_but_removes_a_row(kind):
    method = lw.Pairwise(0.3, kind=kind)
    noisy = lw.Data(XY, np.r_[800, Z[1:]], error_variance=np.r_[1e6, np.zeros(299)])
    if kind == "marginal":  # each of its pairs still holds the other row, so compare two values
        without = lw.Data(XY, Z, error_variance=noisy.error_variance)
    else:
        without = lw.Data(XY[1:], Z[1:])
    expected = lw.fit(without, MODEL, method).params
    assert lw.fit(noisy, MODEL, method).params == pytest.approx(expected, rel=2e-3)


def test_longitudes_may_cross_the_date_line():
    lonlat = XY * 8 + [176, 40]
    wrapped = np.c_[(lonlat[:, 0] + 180) % 360 - 180, lonlat[:, 1]]
    for part in (lw.Exponential(), lw.Anisotropic(lw.Exponential())):
        a, b = (lw.fit(lw.Data(c, Z, lonlat=True), lw.Nugget() + part) for c in (lonlat, wrapped))
        assert a.params == pytest.approx(b.params, rel=1e-6)
        assert 0.5 < a.params["range"] / (PLAIN.params["range"] * 8 * 95) < 2
    with pytest.raises(lw.ModelError, match="local plane"):
        lw.fit(lw.Data(XY * 80, Z, lonlat=True), lw.Anisotropic(lw.Exponential()))


def test_the_constructor_does_not_change_the_fit():
    wind = lw.datasets.irish_wind_residuals()
    dates = np.datetime64("1961-01-01") + np.arange(200)
    network = lw.Data.from_network(wind.sites, wind.values[:200], time=dates)
    order = np.random.default_rng(0).permutation(len(network))
    rows = lw.Data(network.coords[order], network.values[order], time=np.repeat(dates, 11)[order])
    a, b = (lw.fit(data, lw.SiteNugget(lw.Gneiting(gamma=0.5, beta=0))) for data in (network, rows))
    assert a.params == pytest.approx(b.params, rel=1e-9)
    line = next(x for x in a.summary(errors=False).splitlines() if x.startswith("time_range"))
    assert line.endswith("days")


def test_a_notebook_gets_a_table():
    html = PLAIN.summary(errors=False)._repr_html_()
    assert f"<td>sill</td><td>{PLAIN.params['sill']:.6g}</td>" in html
