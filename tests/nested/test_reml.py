"""REML against lme4, and at the bound."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lagwise as lw
from nested.designs import Dense

# From lme4_reference.R: the components from the finest up, the mean, its error, the log likelihood.
LME4 = {
    0.8: [0.536221116, 0.512714776, 0.345486446, 2.53808744, 0.087035156, 0.552893678, -412.787513],
    0: [0.536416395, 0.51491226, 0.156684407, 2.23879385, -0.0458088292, 0.514890357, -408.971416],
}


@pytest.mark.parametrize("strength", LME4)
def test_lme4(strength):
    i = np.arange(300)
    a, b, c = i // 37, i * i % 7 // 2, i * 5 % 11 // 4
    waves = np.sin(np.array([a, 4 * a + b + 50, 12 * a + 3 * b + c, i]) ** 2 + 1)
    fit = lw.fit_nested([2, strength, 1, 1] @ waves, [a, b, c])
    found = [*fit.components, fit.mean, fit.mean_stderr, fit.loglik]
    assert_allclose(found, LME4[strength], rtol=2e-6)


@pytest.mark.parametrize("component", [1e-6, 1e-3, -1e-6])
def test_a_weak_group_effect_is_zero_only_if_it_should_be(component):
    """The mean square within is 2, and the group means are spread to give this component."""
    means = np.arange(50.0)
    means *= np.sqrt((1 + component) / means.var(ddof=1))
    fit = lw.fit_nested(np.r_[means - 1, means + 1], [np.tile(np.arange(50), 2)])
    assert fit.components[1] == pytest.approx(max(component, 0), rel=1e-5, abs=0)


@pytest.mark.parametrize("outlier", [-6, -7.5, -8, -8.2, -8.5, -10])
def test_the_higher_of_two_peaks(outlier):
    """Near -8 the likelihood peaks both at zero and above it, and the two change places."""
    y, levels = (
        np.array([-1, 3, -3, -2, -2, 2, -1, -4, outlier, 1]),
        [np.repeat(range(4), [4, 4, 1, 1])],
    )
    fit, dense = lw.fit_nested(y, levels), Dense(levels)
    profile = []
    for ratio in np.linspace(0, 3, 151):
        v, residuals = dense.covariance([1, ratio]), y - dense.gls(y, [1, ratio])[0]
        scale = residuals @ np.linalg.solve(v, residuals) / 9
        profile.append(dense.reml(y, [scale, scale * ratio])[0])
    assert max(profile) - 1e-9 < fit.loglik < max(profile) + 1e-3
    assert (fit.components[1] == 0) == (np.argmax(profile) == 0) == (outlier >= -8)


def test_free_components_that_reach_the_edge_of_validity():
    """The large class would need a mean of negative variance."""
    y, levels = [-3, 3, -2, 2, -1, 1, 0.1, -0.1], [[0, 0, 0, 0, 0, 0, 1, 2]]
    with pytest.warns(lw.FitWarning, match="did not converge"):
        fit = lw.fit_nested(y, levels, nonnegative=False)
    assert not fit.converged
    assert fit.components[1] == pytest.approx(-fit.components[0] / 6, rel=1e-4)
    assert np.isfinite([*fit.gamma_variance, fit.mean]).all()
