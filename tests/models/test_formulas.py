"""Each model against its formula, written out in NumPy."""

import numpy as np
import pytest
from scipy import special

import lagwise as lw

H = np.array([0.01, 0.3, 1.0, 1.9, 2.0, 7.0, 30.0])
U = np.array([0.0, 1.0, -2.0, 0.5, 3.0, 0.0, 1.0])
R = H / 2


@pytest.mark.parametrize(
    ("model", "correlation"),
    [
        (lw.Exponential(3, 2), np.exp(-R)),
        (lw.Gaussian(3, 2), np.exp(-(R**2))),
        (lw.Spherical(3, 2), np.where(R < 1, 1 - 1.5 * R + 0.5 * R**3, 0)),
        (lw.Wendland(3, 2), np.where(R < 1, (1 - R) ** 4 * (1 + 4 * R), 0)),
        (lw.Wave(3, 2), np.sin(R) / R),
        (lw.Stable(3, 2, 1.3), np.exp(-(R**1.3))),
        (lw.Cauchy(3, 2, 0.7), (1 + R**2) ** -0.7),
    ],
)
def test_isotropic_models(model, correlation):
    np.testing.assert_allclose(model.covariance(H), 3 * correlation, rtol=1e-12)
    np.testing.assert_allclose(model.variogram(H), 3 * (1 - correlation), rtol=1e-10)


@pytest.mark.parametrize("nu", [0.02, 0.3, 0.5, 1.0, 1.5, 2.0, 2.01, 3.7, 10.0, 30.0])
def test_matern_against_the_bessel_function(nu):
    r = np.geomspace(1e-14 if nu < 10 else 1e-3, 60, 3000)
    expected = 2 ** (1 - nu) / special.gamma(nu) * r**nu * special.kv(nu, r)
    np.testing.assert_allclose(lw.Matern(1, 1, nu).covariance(r), expected, rtol=2e-12)


def test_small_semivariances_keep_their_precision():
    r = np.geomspace(1e-15, 1e-9, 50)
    np.testing.assert_allclose(lw.Exponential(1, 1).variogram(r), r, rtol=1e-8)
    np.testing.assert_allclose(lw.Matern(1, 1, 2.5).variogram(r), r**2 / 6, rtol=1e-8)
    np.testing.assert_allclose(lw.Wave(1, 1).variogram(r), r**2 / 6, rtol=1e-8)


def test_nugget_and_power():
    model = lw.Nugget(0.5) + lw.Power(2, 1.5)
    np.testing.assert_allclose(model.variogram([0, 1e-300, 4]), [0, 0.5, 16.5])
    assert lw.Nugget(0.5).covariance([0, 1]).tolist() == [0.5, 0]
    with pytest.raises(lw.ModelError, match="no covariance"):
        model.covariance(1)


def test_doubly_geometric():
    found = lw.DoublyGeometric(2, 0.5, 0.2).covariance([[2, 0], [-1, 3]])
    np.testing.assert_allclose(found, [2 * 0.25, 2 * 0.5 * 0.008])


def test_the_azimuth_runs_clockwise_from_north():
    model = lw.Anisotropic(lw.Power(1, 1), azimuth=30, ratio=0.25)
    s, c = np.sin(np.radians(30)), np.cos(np.radians(30))
    np.testing.assert_allclose(model.variogram([[s, c], [c, -s]]), [1, 4])


def test_the_dip_rises_and_the_roll_tips_the_east_down():
    s, c = np.sin(np.radians(20)), np.cos(np.radians(20))
    dipping = lw.Anisotropic(lw.Power(1, 1), 90, 0.5, dip=20, roll=0, vertical_ratio=0.1)
    np.testing.assert_allclose(dipping.variogram([[c, 0, s], [0, 1, 0], [-s, 0, c]]), [1, 2, 10])
    rolled = lw.Anisotropic(lw.Power(1, 1), 0, 0.5, dip=0, roll=20, vertical_ratio=0.1)
    np.testing.assert_allclose(rolled.variogram([[0, 1, 0], [c, 0, -s], [s, 0, c]]), [1, 2, 10])


def test_a_half_turn_is_written_in_the_usual_form():
    h = np.random.default_rng(0).normal(size=(20, 3))
    turned = lw.Anisotropic(lw.Power(1, 1), 200, 0.5, 160, 130, 0.2)
    assert (turned.azimuth, turned.dip, turned.roll) == (20, 20, -50)
    raw = turned._filled(iter([1.0, 1.0, 200.0, 0.5, 160.0, 130.0, 0.2]))
    np.testing.assert_allclose(turned.variogram(h), raw.variogram(h))


def test_gneiting():
    psi = 1 + np.abs(U / 1.5) ** 1.4
    inner = np.exp(-(R**1.2) / psi**0.3)
    free = lw.Gneiting(3, 2, 1.5, 0.7, 0.6, 0.5)
    coupled = lw.Gneiting(3, 2, 1.5, 0.7, 0.6, 0.5, margin="coupled", dimension=3)
    np.testing.assert_allclose(free.covariance(H, U), 3 * inner / psi, rtol=1e-12)
    np.testing.assert_allclose(coupled.covariance(H, U), 3 * inner / psi**0.75, rtol=1e-12)


def test_the_four_kinds_of_gstat():
    space, time, joint = (
        lw.Exponential(3, 2),
        lw.Nugget(0.2) + lw.Gaussian(0.8, 4),
        lw.Exponential(2, 5),
    )
    cs, ct = 3 * np.exp(-R), 0.2 * (U == 0) + 0.8 * np.exp(-((U / 4) ** 2))
    cj = 2 * np.exp(-np.hypot(H, 1.7 * U) / 5)
    for model, expected in [
        (lw.Separable(space, time), cs * ct),
        (lw.ProductSum(space, time, 0.3), cs + ct + 0.3 * cs * ct),
        (lw.Metric(joint, 1.7), cj),
        (lw.SumMetric(space, time, joint, 1.7), cs + ct + cj),
    ]:
        np.testing.assert_allclose(model.covariance(H, U), expected, rtol=1e-12)


def test_advection_carries_the_field_downwind():
    model = lw.Advected(lw.Exponential(1, 1), velocity_x=2, velocity_y=0)
    np.testing.assert_allclose(model.covariance([[2, 0], [-2, 0]], 1), [1, np.exp(-4)])


def test_site_nugget():
    inner = lw.Gneiting(3, 2, 1.5, 0.7, 0.6, 0.5)
    model = lw.SiteNugget(inner, 0.25)
    np.testing.assert_allclose(model.covariance(H, U), 0.75 * inner.covariance(H, U))
    np.testing.assert_allclose(model.covariance(0, U), inner.covariance(0, U))
