"""Each route's value, gradient and information against the definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lagwise as lw
from lagwise._estimation.likelihood import dense
from lagwise._estimation.likelihood.dense import Dense
from lagwise._estimation.likelihood.lattice import OnLattice
from lagwise._estimation.likelihood.spectral import Spectral
from likelihood import by_hand

RNG = np.random.default_rng(1)
N = 45
XY, Z = RNG.random((N, 2)), RNG.standard_normal(N)
PLAIN = lw.Data(XY, Z)
RICH = lw.Data(XY, Z, covariates=3 * RNG.random(N), error_variance=0.2 * RNG.random(N))
EVEN_ERRORS = lw.Data(XY, Z, error_variance=0.1)
TIMED = lw.Data.from_network(XY[:6], Z[:42].reshape(7, 6))
LINES = np.array([(x, y) for x in (0, 0.5, 2, 2.5, 4) for y in (0, 1, 3, 3.25)])
LATTICE = lw.Data(RNG.permutation(LINES), Z[:20], covariates=XY[:20, 0])
ROW = lw.Data.from_grid(Z[None, :9])

CASES = [
    (Dense, PLAIN, lw.Nugget() + lw.Exponential(), [0.2, 1.0, 0.3]),
    (Dense, RICH, lw.Nugget(0.1) + lw.Matern(), [1.0, 0.1, 1.3]),
    (Dense, RICH, lw.Nugget() + lw.Exponential(range=0.2), [0.3, 0.8]),
    (Dense, PLAIN, lw.Exponential(sill=0.5) + lw.Cauchy(decay=1), [0.1, 0.7, 0.2]),
    (Dense, PLAIN, lw.Nugget() + lw.Anisotropic(lw.Wendland()), [0.2, 1.0, 0.5, 30.0, 0.6]),
    (Dense, TIMED, lw.Advected(lw.Gneiting(gamma=0.5)), [1.0, 0.5, 2.0, 0.7, 0.4, 0.2, -0.1]),
    (Dense, TIMED, lw.ProductSum(lw.Exponential(), lw.Exponential()), [1, 0.5, 0.7, 2, 0.4]),
    (Spectral, PLAIN, lw.Nugget() + lw.Spherical(range=0.4), [0.2, 1.0]),
    (Spectral, EVEN_ERRORS, lw.Nugget(0.2) + lw.Exponential(range=0.4), [0.7]),
    (Spectral, PLAIN, lw.Nugget() + lw.Exponential(1, 0.4) + lw.Gaussian(1, 0.1), [0.7]),
    (OnLattice, LATTICE, lw.DoublyGeometric(), [1.3, 0.6, 0.3]),
    (OnLattice, LATTICE, lw.DoublyGeometric(rho_x=0.2), [1.3, 0.8]),
    (OnLattice, ROW, lw.DoublyGeometric(rho_y=0.2), [1.3, 0.8]),
]
INTRINSIC = [
    (Dense, RICH, lw.Nugget() + lw.Power(), [0.2, 1.0, 1.9]),
    (Dense, PLAIN, lw.Exponential() + lw.Power(), [0.5, 0.1, 1.0, 0.7]),
    (Spectral, PLAIN, lw.Nugget() + lw.Power(exponent=1.5), [0.2, 1.0]),
]


@pytest.fixture(autouse=True)
def _several_strips_and_tiles(monkeypatch):
    monkeypatch.setattr(dense, "STRIP", 1)
    monkeypatch.setattr(dense, "TILE", 20)


def check(route, data, model, free, method, trend):
    problem, free = by_hand.problem_of(data, model, trend), np.array(free, dtype=float)
    criterion, restricted = method.criterion(problem), method == lw.REML()
    assert type(criterion) is route

    def objective(values):
        return by_hand.objective(data, problem.layout.filled(values), trend, restricted)

    value, gradient, _ = criterion(free)
    assert value == pytest.approx(objective(free), rel=1e-10)
    assert_allclose(gradient, by_hand.slopes(objective, free), rtol=2e-6, atol=1e-6)
    expected = by_hand.information(problem, free, restricted)
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    assert_allclose(criterion.information(free) / scale, expected / scale, atol=1e-6)


@pytest.mark.parametrize("case", CASES, ids=lambda case: repr(case[2]))
@pytest.mark.parametrize("method", [lw.ML(), lw.REML()], ids=repr)
def test_against_the_definitions(case, method):
    check(*case, method, "constant" if case[1] is ROW else "linear")


@pytest.mark.parametrize("case", [CASES[0], CASES[7], CASES[10]], ids=lambda c: c[0].__name__)
def test_with_a_known_mean(case):
    check(*case, lw.REML(), 0.3)


@pytest.mark.parametrize("case", INTRINSIC, ids=lambda case: repr(case[2]))
def test_without_a_sill(case):
    check(*case, lw.REML(), "constant")


def test_the_average_information_has_the_expected_one_as_its_mean():
    model, free = lw.Nugget() + lw.Exponential(), np.array([0.2, 1.0, 0.3])
    truth = lw.Data(XY[:12], Z[:12])
    root = np.linalg.cholesky(by_hand.covariance(truth, lw.Nugget(0.2) + lw.Exponential(1, 0.3)))
    # It is quadratic in the values, so its mean is its sum over the columns of a root.
    criteria = [Dense(by_hand.problem_of(lw.Data(XY[:12], z), model), True) for z in root.T]
    assert_allclose(sum(c(free)[2] for c in criteria), criteria[0].information(free), rtol=1e-9)
