import numpy as np
import pytest
from numpy.testing import assert_allclose

import lagwise as lw
from lagwise._descriptions.models.layout import Layout
from lagwise._estimation.variogram.curve import Curve
from lagwise._estimation.variogram.regression import Regression

SPHERICAL = lw.Nugget() + lw.Spherical()
GRID = np.indices((12, 12)).reshape(2, -1).T.astype(float)
TRUTH = lw.Nugget(1 / 3) + lw.Spherical(2 / 3, 3.5)


@pytest.mark.parametrize(
    ("row", "method"),
    [
        (0, lw.LeastSquares(bins=15, max_distance=1500)),
        (1, lw.LeastSquares("equal")),
        (2, lw.LeastSquares("pairs")),
    ],
)
def test_matches_gstat(gstat, zinc, row, method):
    fit = lw.fit(zinc, SPHERICAL, method)
    assert_allclose([*fit.params.values(), fit.objective], gstat["fits"][row], rtol=2e-4)
    assert fit.objective <= gstat["fits"][row, 3] * (1 + 1e-9)


@pytest.mark.parametrize("weights", ["cressie", "relative", "gls", "genton"])
def test_reweighting_solves_its_equations(zinc, weights):
    fit = lw.fit(zinc, lw.Nugget() + lw.Spherical(range=900), lw.LeastSquares(weights))
    v = lw.variogram(zinc)
    spread = fit.model.variogram(v.distance) / (1 if weights == "relative" else np.sqrt(v.count))
    white = v.covariance(lw.Nugget(1))
    scale = spread / np.sqrt(white.diagonal())
    full = {"gls": v.covariance(fit.model), "genton": white * np.outer(scale, scale)}
    x = np.c_[np.ones(15), lw.Spherical(1, 900).variogram(v.distance)]
    weighted = np.linalg.solve(full.get(weights, np.diag(spread**2)), x).T
    sills = np.linalg.solve(weighted @ x, weighted @ v.gamma)
    assert fit.converged
    assert_allclose([fit.params["nugget"], fit.params["sill"]], sills, rtol=1e-5)


def test_cressies_direct_minimum(zinc):
    fit = lw.fit(zinc, SPHERICAL, lw.LeastSquares("cressie-direct"))
    assert fit.params["range"] == pytest.approx(900.1, abs=0.06)


@pytest.mark.parametrize(
    ("weights", "variances"),
    [
        ("equal", [0.0245, 0.0841]),
        ("pairs", [0.0256, 0.0857]),
        ("pairs/distance2", [0.0134, 0.0612]),
        ("cressie", [0.0193, 0.0752]),
        ("relative", [0.0190, 0.0747]),
        ("gls", [0.0100, 0.0485]),
        (TRUTH, [0.0100, 0.0485]),
    ],
)
def test_errors_in_the_design_of_pelletier_and_others(weights, variances):
    """Narrow bounds pin the estimates to the truth, where the variances are known."""
    data = lw.Data(GRID, lw.simulate(TRUTH, GRID, seed=0))
    bounds = {name: (x, x + 1e-9) for name, x in [("nugget", 1 / 3), ("sill", 2 / 3)]}
    method = lw.LeastSquares(weights, bins="exact", max_distance=6)
    fit = lw.fit(data, lw.Nugget() + lw.Spherical(range=3.5), method, bounds=bounds)
    assert_allclose(fit.cov_params().diagonal(), variances, atol=6e-5)


def test_gradients_match_finite_differences(zinc):
    v = lw.variogram(zinc, azimuths=[0, 60, 120])
    curve = Curve.of(v, Layout.for_data(lw.Nugget() + lw.Anisotropic(lw.Exponential()), zinc))
    rng, k = np.random.default_rng(0), len(v)
    problem = lw.fit(zinc, curve.layout.model)._problem
    at = np.array([0.1, 0.6, 500, 40, 0.5])
    for criterion in [
        Regression(curve, v.gamma, rng.normal(size=(k, k))).evaluate,
        Regression(curve, v.gamma, v.count**0.5, np.maximum(np.arange(k), 1)).evaluate,
        lw.MIVQ().criterion(problem),
    ]:
        changes = [criterion(at + e)[0] - criterion(at - e)[0] for e in np.diag(1e-5 * at)]
        assert_allclose(criterion(at)[1], changes / (2e-5 * at), rtol=1e-5)


def test_finds_anisotropy_and_its_ellipse():
    sites = np.indices((90, 90)).reshape(2, -1).T.astype(float)
    truth = lw.Anisotropic(lw.Exponential(1, 3), 30, 0.4)
    data = lw.Data(sites, lw.simulate(truth, sites, seed=0))
    fit = lw.fit(data, lw.Anisotropic(lw.Exponential()), lw.LeastSquares(max_distance=9))
    ellipse = lw.variogram(data, azimuths=[0, 45, 90, 135], max_distance=9).ellipse()
    assert_allclose([fit.params["azimuth"], ellipse.azimuth], 30, atol=5)
    assert_allclose([fit.params["ratio"], ellipse.ratio], 0.4, atol=0.1)


def test_the_wind_blows_east():
    wind = lw.datasets.irish_wind_residuals()
    model = lw.SiteNugget(lw.Advected(lw.Gneiting(gamma=0.5, beta=0), velocity_y=0))
    method = lw.LeastSquares("cressie", time_lags=range(4), max_distance=450)
    fit = lw.fit(lw.Data.from_network(wind.sites, wind.values[:3650]), model, method)
    found = [fit.params[name] for name in ("sill", "range", "time_range", "velocity_x")]
    assert_allclose(found, [0.316597, 765.865, 1.17159, 89.492], rtol=0.05)  # the pairwise fit


@pytest.mark.parametrize("weights", ["pairs/distance2", "cressie", "cressie-direct", "gls"])
def test_replicates_inform_the_nugget(weights):
    sites = np.repeat(GRID, 2, axis=0)
    data = lw.Data(sites, lw.simulate(TRUTH, sites, seed=1))
    fit = lw.fit(data, lw.Nugget() + lw.Spherical(range=3.5), lw.LeastSquares(weights))
    assert abs(fit.params["nugget"] - 1 / 3) < 3 * fit.stderr["nugget"] < 0.25


def test_mivq_matches_dense_algebra(zinc):
    prior, n = lw.Nugget(0.2) + lw.Spherical(0.4, 900), len(zinc)
    fit = lw.fit(zinc, lw.Nugget() + lw.Spherical(range=900), lw.MIVQ(prior))
    lags = zinc.coords[:, None] - zinc.coords
    p = np.linalg.inv(prior.covariance(lags))
    p -= np.outer(p.sum(0), p.sum(0)) / p.sum()
    parts = [np.eye(n), lw.Spherical(1, 900).covariance(lags)]
    forms, c = [p @ a @ p for a in parts], fit.model.covariance(lags)
    inverse = np.linalg.inv([[np.sum(a * b) for b in parts] for a in forms])
    sills = inverse @ [zinc.values @ a @ zinc.values for a in forms]
    spread = [[2 * np.trace(a @ c @ b @ c) for b in forms] for a in forms]
    assert_allclose([fit.params["nugget"], fit.params["sill"]], sills, rtol=1e-5)
    assert_allclose(fit.cov_params(), inverse @ spread @ inverse, rtol=1e-6)


def test_reml_is_a_fixed_point_of_generalised_mivq(zinc):
    data = lw.Data(zinc.coords, zinc.values, covariates=np.sqrt(lw.datasets.meuse()["dist"]))
    nlme = lw.Nugget(0.048712) + lw.Exponential(0.149026, 192.51)
    fit = lw.fit(data, lw.Nugget() + lw.Exponential(), lw.MIVQ(nlme))
    assert fit.params == pytest.approx(nlme.params, rel=2e-4)


def test_refusals(zinc):
    with pytest.raises(lw.DataError, match="2 bins have pairs, and the model has 3"):
        lw.fit(zinc, SPHERICAL, lw.LeastSquares(bins=2))
    with pytest.raises(lw.ModelError, match="singular"):
        lw.fit(zinc, SPHERICAL, lw.LeastSquares("gls", azimuths=[0, 90], tolerance=90))
    with pytest.raises(lw.ModelError, match="cressie"):
        lw.LeastSquares("best")
    rng = np.random.default_rng(0)
    with pytest.raises(lw.DataError, match="Vecchia"):
        lw.fit(lw.Data(rng.random((50_000, 2)), rng.random(50_000)), SPHERICAL, lw.MIVQ())


@pytest.mark.parametrize("weights", ["pairs/distance2", "equal", "cressie"])
def test_replicates_need_a_nugget(weights):
    values = lw.simulate(TRUTH, GRID, seed=1)
    data = lw.Data(np.vstack([GRID, GRID[7]]), np.r_[values, values[7] + 1])
    with pytest.raises(lw.DataError, match=r"rows 7 and 144 share a site.*Nugget"):
        lw.fit(data, lw.Spherical(), lw.LeastSquares(weights))


@pytest.mark.filterwarnings("ignore:No s")
@pytest.mark.parametrize(
    ("weights", "trend"),
    [("gls", "constant"), ("gls", "linear"), ("equal", "constant"), ("relative", "constant")],
)
@pytest.mark.parametrize("place", [(30, 30), (3, 4)], ids=["far off", "at another site"])
def test_a_very_noisy_row_is_as_good_as_left_out(weights, trend, place):
    values, model = lw.simulate(TRUTH, GRID, seed=1), lw.Nugget() + lw.Spherical(range=3.5)
    errors = np.r_[np.zeros(144), 1e6]
    noisy = lw.Data(np.vstack([GRID, place]), np.r_[values, 1500], error_variance=errors)
    found, expected = (
        lw.fit(data, model, lw.LeastSquares(weights), trend=trend)
        for data in (noisy, lw.Data(GRID, values))
    )
    assert found.params == pytest.approx(expected.params, rel=2e-3)
    assert found.stderr == pytest.approx(expected.stderr, rel=2e-3)


def test_mivq_with_a_singular_prior(zinc):
    with pytest.warns(lw.FitWarning, match="singular to rounding"):
        lw.fit(zinc, lw.Gaussian(range=3000), lw.MIVQ())
    data = lw.Data(zinc.coords[[*range(155), 7]], np.r_[zinc.values, 6])
    with pytest.raises(lw.DataError, match=r"rows 7 and 155 share a site.*prior"):
        lw.fit(data, SPHERICAL, lw.MIVQ(lw.Spherical(0.6, 900)))


def test_simulated_errors_need_more_fields_than_parameters(zinc):
    fit = lw.fit(zinc, SPHERICAL, lw.LeastSquares())
    with pytest.raises(lw.ModelError, match="from 5 up"):
        fit.uncertainty("simulation", replicates=2)
