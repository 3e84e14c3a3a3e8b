"""Stein and Corsten's tables, with the misprints in their coefficient matrices put right."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lagwise as lw
from nested.designs import TABLE_2, staggered


@pytest.mark.parametrize("method", ["reml", "ems", "mspd"])
def test_table_1(method):
    bits = np.indices((2, 2, 2, 2)).reshape(4, 16)
    fit = lw.fit_nested([8, 3, 1, 0.1] @ bits, list(bits), method=method)
    assert_allclose(fit.gamma, [0.005, 0.5025, 4.7525, 34.5025], rtol=1e-9)
    assert_allclose(fit.gamma_variance, [0, 0.125, 20.281, 2053.09], rtol=3e-5, atol=5e-5)
    assert fit.mean == pytest.approx(6.05)


@pytest.mark.parametrize(
    ("method", "gamma", "variance"),
    [
        ("mspd", [0.8, 8.75, 42.7667], [0.3328, 86.418, 2982.69]),
        ("ems", [0.75, 7.9732, 43.1976], [0.28125, 62.460, 3105.35]),
        ("reml", [0.7439, 7.1128, 36.1498], [0.2766, 46.280, 2115.92]),
    ],
)
def test_table_2(method, gamma, variance):
    fit = lw.fit_nested(*TABLE_2, method=method)
    assert_allclose(fit.gamma, gamma, atol=5e-5)
    assert (abs(fit.gamma_variance - variance) <= [5e-5, 5e-4, 5e-3]).all()


def test_variances_of_table_3():
    def variances(gamma):
        return lw.plan_nested(staggered(18, 6), np.diff(gamma, prepend=0)).gamma_variance

    last_digit = np.array([1e-4, 1e-3, 1e-3, 1e-3, 1e-3, 1e-2])
    moments = variances([1.132, 9.767, 12.264, 32.597, 40.846, 103.314])
    expected = [0.1424, 10.003, 11.639, 94.283, 128.050, 811.04]
    assert (abs(moments["ems"] - expected) <= last_digit / 2).all()
    assert_allclose(moments["mspd"], moments["ems"], rtol=1e-12)
    reml = variances([1.143, 9.150, 14.593, 30.290, 40.602, 104.509])["reml"]
    assert (abs(reml - [0.1451, 8.631, 16.885, 73.863, 114.558, 757.40]) <= last_digit / 2).all()


@pytest.mark.parametrize("method", ["ems", "mspd"])
def test_coefficients_of_the_balanced_design(method):
    a = lw.plan_nested([2, 2, 2, 2], np.ones(4)).coefficients[method]
    assert_allclose(a[0], np.diag([0.25, 0, 0, 0]))
    assert_allclose(a[1, :2, :2], [[0.1875, 0.25], [0.25, 0.5]])
    assert_allclose(a[2, :3, :3], [[0.15625, 0.1875, 0.25], [0.1875, 0.375, 0.5], [0.25, 0.5, 1]])
    assert_allclose(a[3, 0], [0.141, 0.156, 0.188, 0.25], atol=5.1e-4)
    assert_allclose(a[3, 3], [0.25, 0.5, 1, 2])


def test_coefficients_of_the_unbalanced_design():
    a = lw.plan_nested(TABLE_2[1], np.ones(3)).coefficients
    printed = {
        "mspd": ([0.406, 0.5625, 1.25], [0.333, 0.409, 0.533, 0.827, 1.075, 2]),
        "ems": ([0.395, 0.535, 1.082], [0.321, 0.401, 0.533, 0.8397, 1.075, 2]),
    }
    assert_allclose([a["mspd"][0, 0, 0], a["ems"][0, 0, 0]], [0.52, 0.5])
    for method, (second, third) in printed.items():
        assert_allclose(a[method][1][np.triu_indices(2)], second, atol=1e-3)
        assert_allclose(a[method][2][np.triu_indices(3)], third, atol=1e-3)
