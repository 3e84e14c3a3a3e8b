"""The tests by exact likelihood. Their sizes and power are measured in studies/mardia.py."""

import pickle

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import chi2, ks_2samp

import lagwise as lw
from lagwise._api.hypotheses import isotropy_likelihood, nugget
from lagwise._api.hypotheses.by_likelihood import Searched, null_problem
from lagwise._api.hypotheses.nugget_spectrum import HeldEigenvectors
from likelihood import by_hand

pytestmark = pytest.mark.filterwarnings("ignore::lagwise.FitWarning")

XY = by_hand.scattered(80)
MODEL = lw.Nugget() + lw.Exponential()
NOISY = by_hand.field(lw.Nugget(0.4) + lw.Exponential(1, 0.4), XY, 1)
STRETCHED = by_hand.field(lw.Nugget(0.02) + lw.Anisotropic(lw.Exponential(1, 0.6), 60, 0.15), XY, 1)
BY_CHI2 = {"method": "likelihood", "reference": "chi2"}


@pytest.mark.parametrize("method", [lw.ML(), lw.REML()], ids=repr)
def test_the_nugget_statistics(method):
    null, full = lw.fit(NOISY, lw.Exponential(), method), lw.fit(NOISY, MODEL, method)
    wald = (full.params["nugget"] / full.stderr["nugget"]) ** 2
    options = {"restricted": method == lw.REML(), "reference": "chi2"}
    for name, expected in {"ratio": null.objective - full.objective, "wald": wald}.items():
        test = lw.nugget_test(NOISY, lw.Exponential(), statistic=name, **options)
        assert test.statistic == pytest.approx(expected, rel=1e-3)
        assert test.pvalue == pytest.approx(chi2.sf(test.statistic, 1) / 2)


def test_a_nugget_is_found_and_its_absence_accepted():
    twins = np.vstack([XY[:30], XY[:30] + 0.002])
    noisy = by_hand.field(lw.Nugget(0.2) + lw.Exponential(1, 0.3), twins, 0)
    test = lw.nugget_test(noisy, lw.Exponential(), replicates=19)
    assert (test.pvalue, test.replicates) == (0.05, 19)
    assert 4 <= np.count_nonzero(test.null_statistics == 0) <= 17
    assert pickle.loads(pickle.dumps(test)).summary() == test.summary()
    smooth = by_hand.field(lw.Matern(1, 0.1, 1.5), XY, 0)
    for model in (lw.Exponential(), lw.Power(exponent=1)):
        test = lw.nugget_test(smooth, model, replicates=3)
        assert (test.statistic, test.pvalue) == (0, 1)


def test_walds_statistic_finds_no_nugget_in_white_noise():
    """The null is white noise too at range 0, so a fit that is all nugget is no evidence."""
    ties = 0
    for values in np.random.default_rng(0).standard_normal((12, 30)):
        ratio, wald = (
            lw.nugget_test(lw.Data(XY[:30], values), lw.Exponential(), statistic=name, replicates=3)
            for name in ("ratio", "wald")
        )
        assert wald.pvalue == ratio.pvalue
        if wald.full_fit.params["sill"] == 0:
            ties += 1
            assert wald.statistic == 0
    assert ties


def held_eigenvectors(data, model, restricted=False):
    null = Searched.of(*null_problem(data, model, "constant", restricted))
    return HeldEigenvectors(null), np.array(null.parameters)


@pytest.mark.parametrize("model", [lw.Exponential(range=0.3), lw.Power(exponent=1)], ids=repr)
def test_held_eigenvectors_are_exact_for_a_lone_sill(model):
    held = held_eigenvectors(NOISY, model, restricted=True)[0]
    full = lw.fit(NOISY, lw.Nugget() + model, lw.REML())
    assert held.value(np.array(list(full.params.values()))[:2]) == pytest.approx(full.objective)


def test_held_eigenvectors_follow_a_range_and_a_shape():
    data = by_hand.field(lw.Stable(1, 0.3, 1.2), XY, 0)
    held, centre = held_eigenvectors(data, lw.Stable())
    for moved in centre * (1 + np.diag([0.5, 0.3, 0.08])):
        rotated = held.vectors.T @ by_hand.covariance(data, lw.Stable(*moved)) @ held.vectors
        assert held.variances(moved)[0] == pytest.approx(rotated.diagonal(), rel=0.01)
    at = np.array([0.05, *1.1 * centre])
    slopes = [(held.value(at + e) - held.value(at - e)) / 2e-6 for e in 1e-6 * np.eye(4)]
    assert held(at)[1] == pytest.approx(slopes, rel=1e-5)


def test_quick_refits_give_the_distribution_that_exact_ones_do(monkeypatch):
    """With the range held the statistic is a pivot, and a grid of shares finds it."""
    monkeypatch.setattr(nugget, "SMALL", 0)
    monkeypatch.setattr(nugget, "AFFORDABLE", 0)
    test = lw.nugget_test(NOISY, lw.Exponential(range=0.3), trend=0)
    assert "eigenvectors" in test.reference
    spectrum = np.linalg.eigvalsh(by_hand.covariance(NOISY, lw.Exponential(1, 0.3)))
    variances = spectrum + np.r_[0, np.geomspace(1e-4, 10, 100)][:, None]
    squares = spectrum * np.random.default_rng(1).chisquare(1, (5000, 80))
    objectives = 80 * np.log(squares @ (1 / variances.T)) + np.log(variances).sum(axis=1)
    exact = objectives[:, 0] - objectives.min(axis=1)
    assert ks_2samp(exact.round(2), test.null_statistics.round(2)).pvalue > 0.01


def test_many_rows_get_a_simulated_p_value_by_default():
    data = by_hand.field(lw.Nugget(0.2) + lw.Exponential(1, 0.2), by_hand.scattered(301), 0)
    test = lw.nugget_test(data, lw.Exponential(), statistic="wald", replicates=19)
    assert (test.pvalue, "eigenvectors" in test.reference) == (0.05, True)


def test_a_simulation_stops_once_enough_replicates_reach_the_statistic():
    data = by_hand.field(lw.DoublyGeometric(1, 0.5, 0.5), by_hand.grid(5, 5), 0)
    whole = lw.isotropy_test(data, method="lattice", replicates=39)
    early = lw.isotropy_test(data, method="lattice", replicates=39, stop_after=2)
    count = np.flatnonzero(whole.null_statistics >= whole.statistic)[1] + 1
    assert np.array_equal(early.null_statistics, whole.null_statistics[:count])
    assert early.pvalue == 3 / (1 + count)
    with pytest.raises(lw.ModelError, match="stop_after must be a whole number from 1"):
        lw.isotropy_test(data, method="lattice", stop_after=0)


def test_the_ratio_for_any_axes_and_for_known_ones():
    null = lw.fit(STRETCHED, MODEL, lw.ML())
    for azimuth, major, df in [(None, None, 2), (60, 60, 1), (150, 60, 1)]:
        full = lw.fit(STRETCHED, lw.Anisotropic(MODEL, major), lw.ML())
        test = lw.isotropy_test(STRETCHED, azimuth=azimuth, **BY_CHI2)
        assert test.statistic == pytest.approx(null.objective - full.objective, abs=1e-5)
        assert test.pvalue == pytest.approx(chi2.sf(test.statistic, df))
        assert test.estimates["azimuth"] == pytest.approx(60, abs=8)
    assert lw.isotropy_test(STRETCHED, method="likelihood", replicates=9).pvalue == 0.1


def test_in_three_dimensions_and_on_the_sphere():
    solid = by_hand.field(lw.Exponential(1, 0.4), by_hand.scattered(50, d=3), 0)
    assert lw.isotropy_test(solid, lw.Exponential(), **BY_CHI2).df == 5
    flat, curved = (
        lw.isotropy_test(lw.Data(XY - 0.5, STRETCHED.values, lonlat=lonlat), **BY_CHI2)
        for lonlat in (False, True)
    )
    assert curved.statistic == pytest.approx(flat.statistic, rel=1e-3)


def test_one_step_is_the_printed_formula_when_all_else_is_known():
    """(3.6), (3.8) and (3.9), for the covariance exp(−a d²)."""
    xy, a = by_hand.grid(6, 6), 0.8
    data = by_hand.field(lw.Gaussian(1, a**-0.5), xy, 3)
    c, z = by_hand.covariance(data, lw.Gaussian(1, a**-0.5)), data.values
    inverse, dy2 = np.linalg.inv(c), np.subtract.outer(xy[:, 1], xy[:, 1]) ** 2
    v1, v2 = inverse @ (-a * dy2 * c), inverse @ (a**2 * dy2**2 * c / 2)
    b1 = v1.trace() - z @ v1 @ inverse @ z
    b2 = v2.trace() - (v1 @ v1).trace() / 2 - z @ (v2 - v1 @ v1) @ inverse @ z
    test = lw.isotropy_test(data, lw.Gaussian(1, a**-0.5), statistic="one-step", trend=0, **BY_CHI2)
    assert test.estimates["phi"] == pytest.approx(b1 / (2 * b2), rel=1e-5)
    assert test.statistic == pytest.approx(b1**2 / (4 * b2), rel=1e-5)


def test_one_step_follows_the_profile_when_the_rest_is_estimated():
    xy = by_hand.grid(10, 10)
    data = by_hand.field(lw.Nugget(0.1) + lw.Anisotropic(lw.Exponential(1, 3), 0, 0.8), xy, 0)

    def profile(phi):
        return lw.fit(lw.Data(xy * [1, (1 - phi) ** 0.5], data.values), MODEL, lw.ML()).objective

    low, middle, high = map(profile, (-0.02, 0, 0.02))
    b1, b2 = (low - high) / 0.04, (low - 2 * middle + high) / 0.0008
    test = lw.isotropy_test(data, statistic="one-step", **BY_CHI2)
    assert test.statistic == pytest.approx(b1**2 / (4 * b2), rel=5e-3)


def test_with_many_rows_one_step_takes_its_p_value_from_the_score(monkeypatch):
    monkeypatch.setattr(isotropy_likelihood, "SMALL", 0)
    xy = by_hand.grid(10, 10)
    data = by_hand.field(lw.Anisotropic(lw.Exponential(1, 3), 0, 0.7), xy, 0)
    test = lw.isotropy_test(
        data, lw.Exponential(range=2), method="likelihood", statistic="one-step", trend=0
    )
    dx, dy = (np.subtract.outer(x, x) for x in xy.T)
    distance = np.hypot(dx, dy)
    c = test.null_fit.params["sill"] * np.exp(-distance / 2)
    v = np.linalg.solve(c, c * dy**2 / np.maximum(distance, 1) / 4)
    score = data.values @ v @ np.linalg.solve(c, data.values) - v.trace()
    variance = 2 * (np.sum(v * v.T) - v.trace() ** 2 / 100)
    assert test.pvalue == pytest.approx(chi2.sf(score**2 / variance, 1), rel=1e-3)


def test_one_step_falls_back_on_the_expected_curvature():
    test = lw.isotropy_test(NOISY, statistic="one-step", **BY_CHI2)
    assert test.statistic > 0
    assert any("expected" in note for note in test.notes)


@pytest.mark.parametrize(("rho_x", "rho_y", "dy"), [(0.6, 0.2, 1), (-0.4, 0.3, 1), (0.6, 0.5, 2)])
def test_the_lattice_statistics_against_a_dense_likelihood(rho_x, rho_y, dy):
    xy = by_hand.grid(8, 6) * [1, dy]
    lags = np.abs(xy[:, None] - xy).astype(int)

    def correlation(rho):
        return np.prod(np.broadcast_to(rho, 2) ** lags, axis=2)

    z = np.linalg.cholesky(correlation([rho_x, rho_y])) @ np.random.default_rng(1).normal(size=48)

    def objective(rho):
        inverse = np.linalg.inv(correlation(rho))
        r = z - (inverse @ z).sum() / inverse.sum()
        return 48 * np.log(r @ inverse @ r) - np.linalg.slogdet(inverse)[1]

    null, full = (minimize(objective, [0.3] * k, bounds=[(-0.95, 0.95)] * k) for k in (1, 2))
    options = {"method": "lattice", "reference": "chi2"}
    test = lw.isotropy_test(lw.Data(xy, z), **options)
    assert test.statistic == pytest.approx(null.fun - full.fun, abs=1e-5)
    full.x[1] = full.x[1] if dy == 1 else abs(full.x[1])  # even lags hide the sign
    assert list(test.estimates.values()) == pytest.approx([*full.x, *null.x], abs=1e-4)
    if dy == 1:
        test = lw.isotropy_test(lw.Data(xy, z), statistic="arcsine", **options)
        assert test.statistic == pytest.approx(24 * np.diff(np.arcsin(full.x))[0] ** 2, rel=1e-3)


def test_the_lattice_ratio_is_near_chi_square_under_the_null():
    data = by_hand.field(lw.DoublyGeometric(1, 0.5, 0.5), by_hand.grid(12, 10), 0)
    test = lw.isotropy_test(data, method="lattice", reference="simulation", replicates=49)
    assert test.null_statistics.mean() == pytest.approx(1, abs=3 * (2 / 49) ** 0.5)


def test_refusals():
    holed = np.random.default_rng(0).random((5, 5))
    oblong = lw.Data.from_grid(holed, spacing=(1, 2))
    holed[2, 2] = np.nan
    for data, options, message in [
        (NOISY, {"method": "lattice"}, "do not form one. Use method='likelihood'"),
        (lw.Data.from_grid(holed), {"method": "lattice"}, "values are missing"),
        (oblong, {"method": "lattice", "statistic": "arcsine"}, "one spacing"),
        (lw.Data(XY[:, [0, 0]], NOISY.values), {"method": "likelihood"}, "on one line"),
    ]:
        with pytest.raises(lw.DataError, match=message):
            lw.isotropy_test(data, **options)
    for model in (lw.Nugget(), lw.Anisotropic(lw.Exponential())):
        with pytest.raises(lw.ModelError, match="must be an isotropic model"):
            lw.isotropy_test(NOISY, model, method="likelihood")
    for method in ("pairwise", "likelihood", "lattice", "variogram"):
        with pytest.raises(lw.ModelError, match=r"no option 'angle'\. It takes .*trend"):
            lw.isotropy_test(NOISY, method=method, angle=30)
        with pytest.raises(lw.ModelError, match="seed must be a whole number"):
            lw.isotropy_test(NOISY, method=method, seed=-1)
    with pytest.raises(lw.ModelError, match="without its nugget"):
        lw.nugget_test(NOISY, MODEL)
    with pytest.raises(lw.ModelError, match="'ratio' or 'wald'"):
        lw.nugget_test(NOISY, lw.Exponential(), statistic="score")
    with pytest.raises(lw.DataError, match="rows 0 and 3 share a site"):
        lw.nugget_test(lw.Data(XY[[0, 1, 2, 0]], [1, 2, 3, 4]), lw.Exponential())
