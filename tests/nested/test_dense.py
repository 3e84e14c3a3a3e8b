"""The sums along the tree against n x n matrices, on random unbalanced designs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lagwise as lw
from lagwise._core import nested as core
from nested.designs import Dense, draw, random_design


@pytest.fixture(params=range(24))
def case(request):
    rng = np.random.default_rng(request.param)
    stages = 2 + request.param % 4
    levels, components = random_design(rng, stages), rng.lognormal(size=stages)
    return draw(rng, levels, components), levels, components, Dense(levels)


@pytest.mark.parametrize("method", ["ems", "mspd"])
def test_quadratic_estimators(case, method):
    y, levels, _, dense = case
    fit = lw.fit_nested(y, levels, method=method)
    assert_allclose(fit.gamma, dense.gamma_forms(method) @ y @ y, rtol=1e-10)
    assert_allclose(fit.anova.sum_squares, dense.projections @ y @ y, rtol=1e-10)
    assert_allclose(fit.anova.coefficients, dense.k, atol=1e-10)
    assert_allclose(fit.anova.df, dense.k[:, 0])
    assert_allclose(fit.n_pairs, np.diff(dense.same.sum(axis=(1, 2))) / 2)
    notes, raised = " ".join(fit.notes), np.maximum(fit.components, 0)
    used = raised if "all the errors" in notes else fit.components
    assert_allclose(fit.gamma_cov, dense.gamma_cov(method, used), rtol=1e-9, atol=1e-12)
    used = raised if "taken as zero" in notes else fit.components
    assert_allclose((fit.mean, fit.mean_stderr), dense.gls(y, used), rtol=1e-9)


def test_plan(case):
    y, levels, components, dense = case
    plan = lw.plan_nested(levels, components)
    assert_allclose(
        plan.components_cov["reml"] @ dense.reml(y, components)[2], np.eye(dense.h), atol=1e-9
    )
    for method in ("ems", "mspd"):
        expected = dense.gamma_cov(method, components)
        assert_allclose(plan.gamma_cov[method], expected, rtol=1e-9, atol=1e-12)
        assert_allclose(plan.coefficients[method] @ components @ components, np.diag(expected))
        assert (plan.gamma_variance["reml"] <= np.diag(expected) * (1 + 1e-9)).all()


def test_likelihood_and_its_gradient(case):
    y, levels, components, dense = case
    tree = core.Design(levels)
    sample = core.Sample(tree, y if tree.order() is None else y[tree.order()])
    value, gradient = sample.criterion(components)
    assert -value == pytest.approx(dense.reml(y, components)[0], rel=1e-11)
    steps = 1e-5 * np.diag(components)
    rises = [
        sample.criterion(components + s)[0] - sample.criterion(components - s)[0] for s in steps
    ]
    assert_allclose(gradient, rises / (2 * np.diag(steps)), rtol=1e-6, atol=1e-7)


def test_reml_ends_at_a_peak(case):
    y, levels, _, dense = case
    fit = lw.fit_nested(y, levels)
    loglik, score, information = dense.reml(y, fit.components)
    score /= np.sqrt(np.diag(information))
    assert fit.converged
    assert np.where(fit.components > 0, abs(score), score).max() < 1e-5
    assert fit.loglik == pytest.approx(loglik, rel=1e-11)
    assert_allclose(fit.components_cov @ information, np.eye(dense.h), atol=1e-9)
    assert_allclose((fit.mean, fit.mean_stderr), dense.gls(y, fit.components), rtol=1e-9)
