"""Whole fits: the global maximum, units, and hard or bad input."""

import pickle

import numpy as np
import pytest
from scipy.optimize import minimize

import lagwise as lw
from likelihood import by_hand

MODEL = lw.Nugget() + lw.Exponential()
XY = by_hand.scattered(70)
DATA = by_hand.field(lw.Nugget(0.2) + lw.Exponential(1, 0.2), XY, 2)


@pytest.mark.parametrize("seed", [0, 2])
def test_the_highest_of_the_spherical_maxima(seed):
    data = by_hand.field(lw.Nugget(0.1) + lw.Spherical(1, 0.5), XY, seed)
    profile = [
        lw.fit(data, lw.Nugget() + lw.Spherical(range=r), lw.ML()).objective
        for r in np.geomspace(0.2, 2, 30)
    ]
    assert lw.fit(data, lw.Nugget() + lw.Spherical(), lw.ML()).objective <= min(profile) + 1e-6


def test_power_against_a_general_optimiser():
    fit = lw.fit(DATA, lw.Power(), lw.REML())

    def objective(x):
        return by_hand.objective(DATA, lw.Power(np.exp(x[0]), x[1]), "constant", True)

    best = minimize(objective, [0, 1], bounds=[(-5, 5), (0.05, 1.9)])
    assert fit.objective == pytest.approx(best.fun, abs=1e-6)
    assert fit.params["exponent"] == pytest.approx(best.x[1], abs=1e-3)


def test_units_and_order():
    order = np.random.default_rng(0).permutation(70)
    moved = lw.Data(1e6 * XY[order] + 5e6, 1e-9 * DATA.values[order] + 1e-3)
    plain, other = (lw.fit(data, MODEL, lw.REML(), trend="linear") for data in (DATA, moved))
    for name, unit in {"nugget": 1e-18, "sill": 1e-18, "range": 1e6}.items():
        assert other.params[name] / unit == pytest.approx(plain.params[name], rel=1e-4)
        assert other.stderr[name] / unit == pytest.approx(plain.stderr[name], rel=1e-4)


def test_a_very_noisy_row_is_nearly_left_out():
    values, errors = DATA.values.copy(), np.zeros(70)
    values[0], errors[0] = 500.0, 1e6
    noisy = lw.fit(lw.Data(XY, values, error_variance=errors), MODEL, lw.REML())
    without = lw.fit(lw.Data(XY[1:], values[1:]), MODEL, lw.REML())
    assert noisy.params == pytest.approx(without.params, rel=5e-3)


def test_evaluating_starting_bounding_and_pickling():
    fit = lw.fit(DATA, MODEL, lw.ML())
    assert lw.fit(DATA, fit.model, lw.ML()).loglik == pytest.approx(fit.loglik)
    assert lw.fit(DATA, MODEL, lw.ML(), start={"range": 9}).loglik == pytest.approx(fit.loglik)
    assert lw.fit(DATA, MODEL, lw.ML(), bounds={"nugget": (0.6, 1)}).params["nugget"] == 0.6
    assert pickle.loads(pickle.dumps(fit)).stderr == fit.stderr


def test_a_lattice_far_too_large_for_a_dense_matrix():
    from scipy.signal import lfilter

    values = np.random.default_rng(0).standard_normal((260, 260))
    for axis, rho in enumerate([0.3, 0.7]):
        values = lfilter([(1 - rho**2) ** 0.5], [1, -rho], values, axis=axis)
    fit = lw.fit(lw.Data.from_grid(values[30:, 30:], spacing=2.0), lw.DoublyGeometric(), lw.REML())
    for name, truth in {"sill": 1, "rho_x": 0.7**0.5, "rho_y": 0.3**0.5}.items():
        assert abs(fit.params[name] - truth) < 3 * fit.stderr[name] < 0.05


def test_a_lattice_with_independent_columns_and_a_fine_spacing():
    data, model = lw.Data.from_grid(DATA.values.reshape(7, 10), spacing=0.05), lw.DoublyGeometric
    found = lw.fit(data, model(1, 0, 0.001), lw.ML()).objective
    assert found == pytest.approx(by_hand.objective(data, model(1, 0, 0.001), "constant", False))
    criterion = lw.ML().criterion(by_hand.problem_of(data, model(rho_x=0)))
    assert np.isfinite(criterion(np.array([1, 0.001]))[2]).all()


def test_white_noise_ends_with_a_note():
    with pytest.warns(lw.FitWarning, match="No spatial structure"):
        fit = lw.fit(by_hand.field(lw.Nugget(1), XY, 0), MODEL, lw.REML())
    assert np.isfinite(fit.objective)


def test_too_many_sites():
    xy = by_hand.scattered(50_000)
    with pytest.raises(lw.DataError, match=r"GB.*Vecchia.*Pairwise"):
        lw.fit(lw.Data(xy, xy[:, 0]), MODEL, lw.ML())


def test_repeated_sites():
    rows = np.r_[np.arange(70), 3]
    replicated = lw.Data(XY[rows], np.r_[DATA.values, 0.5])
    assert lw.fit(replicated, MODEL, lw.ML()).params["nugget"] > 0
    for model in (lw.Exponential(), lw.Exponential(range=0.2)):
        with pytest.raises(lw.DataError, match="rows 3 and 70 share a site"):
            lw.fit(replicated, model, lw.ML())


def test_a_singular_covariance():
    smooth = lw.Data(XY, np.sin(2 * XY[:, 0]) + XY[:, 1] ** 2)
    with pytest.raises(lw.ModelError, match="Nugget"):
        lw.fit(smooth, lw.Gaussian(1, 5), lw.ML())
    with pytest.warns(lw.FitWarning, match="nearly singular.*Nugget"):
        lw.fit(smooth, lw.Gaussian(), lw.ML())


def test_other_refusals():
    with pytest.raises(lw.ModelError, match="Use REML"):
        lw.fit(DATA, lw.Power(), lw.ML())
    with pytest.raises(lw.ModelError, match="cannot be known"):
        lw.fit(DATA, lw.Power(), lw.REML(), trend=0)
    with pytest.raises(lw.ModelError, match="'auto', 'exact' or 'bootstrap'"):
        lw.fit(DATA, MODEL, lw.ML()).uncertainty("subsample")
    with pytest.raises(lw.ModelError, match="only the sill is left out"):
        lw.unbiased_sills(DATA, MODEL)
    with pytest.raises(lw.DataError, match="longer range"):
        lw.unbiased_sills(DATA, lw.Nugget() + lw.Spherical(range=1e-4))
