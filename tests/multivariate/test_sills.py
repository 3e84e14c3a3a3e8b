"""The sills are the constrained minimum, under weights that are those of the paper."""

import numpy as np
import pytest
from scipy.optimize import minimize

import lagwise as lw
from lagwise._gaussian import quadratic
from multivariate.dense import EXACT, GRID, THREE, TWO, Dense, draw, truth

NAMES = ["equal", "pairs", "pairs/distance2", "cressie", "relative", "gls", "genton"]
SITES = 9 * np.random.default_rng(0).random((70, 2))


def by_general_solver(criterion, shape):
    """BFGS on factors L of the sills L L', which needs no constraint."""

    def of_factors(flat):
        factors = flat.reshape(shape)
        value, gradient = criterion(factors @ factors.swapaxes(1, 2))
        return value, (2 * gradient @ factors).ravel()

    start = np.broadcast_to(0.5 * np.eye(shape[1]), shape).ravel()
    found = minimize(of_factors, start, jac=True, method="BFGS", options={"gtol": 1e-9})
    factors = found.x.reshape(shape)
    return found.fun, factors @ factors.swapaxes(1, 2)


@pytest.mark.parametrize("weights", [*NAMES, truth(THREE, 3)], ids=[*NAMES, "known"])
@pytest.mark.parametrize("gaps", [False, True])
def test_the_same_optimum_as_a_general_solver(weights, gaps):
    values = draw(truth(THREE, 3), SITES, 1)[0]
    if gaps:
        values[:20, 1] = values[10:25, 2] = np.nan
        values /= np.nanstd(values, axis=0)
    fit = lw.fit_lmc(lw.Data(SITES, values), THREE, weights=weights, bins=8, max_distance=6)
    value, sills = by_general_solver(Dense(fit).criterion(), fit.sills.shape)
    assert fit.converged
    assert np.linalg.eigvalsh(fit.sills).min() == pytest.approx(0, abs=1e-12)
    assert fit.objective == pytest.approx(value, rel=1e-7)
    np.testing.assert_allclose(fit.sills, sills, atol=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_the_conditions_for_a_minimum_with_many_close_structures(seed):
    structures = lw.Nugget() + sum(lw.Exponential(range=r) for r in (1, 1.5, 2.5))
    data = lw.Data(SITES, draw(truth(TWO, 5), SITES, seed)[0])
    fit = lw.fit_lmc(data, structures, weights="cressie", bins=10)
    gradient = Dense(fit).criterion()(fit.sills)[1]
    assert fit.converged
    assert np.linalg.eigvalsh(gradient).min() > -1e-5
    assert np.abs(gradient @ fit.sills).max() < 1e-5


@pytest.mark.parametrize(
    ("weights", "variances"),
    [
        ("equal", [0.0245, 0.0841]),
        ("pairs", [0.0256, 0.0857]),
        ("pairs/distance2", [0.0134, 0.0612]),
        ("cressie", [0.0193, 0.0752]),
        ("relative", [0.0190, 0.0747]),
        ("gls", [0.0100, 0.0485]),
    ],
)
def test_the_variances_on_the_grid_of_the_paper(weights, variances):
    fit = lw.fit_lmc(lw.Data(GRID, draw(truth(), GRID, 0)[0]), TWO, weights=weights, **EXACT)
    vars(fit)["sills"] = np.array([np.eye(2) / 3, 2 * np.eye(2) / 3])
    assert fit.stderr[:, 0, 0] ** 2 == pytest.approx(variances, abs=5e-5)


def test_clipping_is_exact_only_if_all_variograms_share_their_weights():
    variogram = lw.variogram(lw.Data(GRID, draw(truth(THREE, 4), GRID, 2)[0]), **EXACT)
    exact, clipped = (
        [lw.fit_lmc(variogram, THREE, weights=w, algorithm=a) for w in ("pairs", truth(THREE, 4))]
        for a in ("exact", "clipping")
    )
    np.testing.assert_allclose(clipped[0].sills, exact[0].sills, atol=1e-6)
    assert clipped[1].objective > 1.0001 * exact[1].objective


def test_clipping_ends_at_a_fixed_point_of_the_papers_steps():
    data = lw.Data(SITES, draw(truth(THREE, 3), SITES, 1)[0])
    fit = lw.fit_lmc(data, THREE, algorithm="clipping", bins=8)
    dense, stepped = Dense(fit), np.empty_like(fit.sills)
    for e, (i, j) in enumerate(dense.entries):
        pulls = np.linalg.solve(dense.sigma(e), dense.basis[e]).T
        move = pulls @ (dense.gamma[e] - dense.basis[e] @ fit.sills[:, i, j])
        stepped[:, i, j] = stepped[:, j, i] = fit.sills[:, i, j] + move / np.diag(
            pulls @ dense.basis[e]
        )
    sizes, axes = np.linalg.eigh(stepped)
    assert sizes.min() < -1e-3
    clipped = axes * np.maximum(sizes, 0)[:, None] @ axes.swapaxes(1, 2)
    np.testing.assert_allclose(clipped, fit.sills, atol=1e-7)


def test_an_iteration_that_does_not_end_is_reported():
    close = lw.Nugget() + lw.Exponential(range=2) + lw.Exponential(range=2.1)
    data = lw.Data(GRID, draw(truth(), GRID, 0)[0])
    with pytest.warns(lw.FitWarning, match="did not converge in 5,000 iterations"):
        fit = lw.fit_lmc(data, close, weights="equal", algorithm="clipping", **EXACT)
    assert not fit.converged
    assert lw.fit_lmc(data, close, weights="equal", **EXACT).converged


@pytest.mark.parametrize("weights", ["pairs", "gls"])
def test_units_and_order_do_not_matter(weights):
    values, units = draw(truth(THREE, 3), SITES, 3)[0], np.array([1e-9, 1, 1e6])
    order = np.random.default_rng(0).permutation(len(SITES))
    moved = lw.Data(1e3 * SITES[order] + 5e6, ((values + 1e3) * units)[order, ::-1])
    plain = lw.fit_lmc(lw.Data(SITES, values), TWO, weights=weights)
    fit = lw.fit_lmc(moved, lw.Nugget() + lw.Spherical(range=3500), weights=weights)
    for ours, theirs in [(fit.sills, plain.sills), (fit.stderr, plain.stderr)]:
        np.testing.assert_allclose(ours[:, ::-1, ::-1] / np.outer(units, units), theirs, atol=1e-7)


def test_traces_are_computed_once_for_a_design(monkeypatch):
    calls, compute, sites = [], quadratic.class_traces, SITES + 0.123
    monkeypatch.setattr(quadratic, "class_traces", lambda *a: calls.append(a) or compute(*a))
    for values in draw(truth(TWO, 3), sites, 4, size=3):
        lw.fit_lmc(lw.Data(sites, values), TWO).stderr  # noqa: B018
    lw.fit_lmc(lw.Data(sites, values[:, :2]), TWO)
    assert len(calls) == 1
    lw.fit_lmc(lw.Data(1.01 * sites, values), TWO)
    assert len(calls) == 2


@pytest.mark.parametrize("weights", ["pairs/distance2", "gls"])
def test_one_variable_gets_the_fit_of_least_squares(weights):
    data = lw.Data(GRID, draw(truth(), GRID, 5)[0, :, 0])
    fit = lw.fit_lmc(data, lw.Nugget() + lw.Exponential(), weights=weights, **EXACT)
    single = lw.fit(data, lw.Nugget() + lw.Exponential(), lw.LeastSquares(weights, **EXACT))
    assert fit.model.marginal(0).params == pytest.approx(single.params, rel=1e-4)
    errors = [*fit.stderr.ravel(), fit.params_stderr["range"]]
    assert errors == pytest.approx(list(single.stderr.values()), rel=1e-3)
